"""A run, its check and its trace."""

from ._check import Check, Verdict, with_verdicts
from ._display import html_table
from ._host import Host, Triangle
from ._notation import FactorPlacement, Notation, Symbol, Symbols
from ._pickles import Picklable
from ._recorder import refuse_large_trace
from ._run import Run, refuse_late_step, step_range
from ._schedule import RunSchedule, steps_by_schedule
from ._trace import Firing, Trace, TracedCell, Wire
from ._warnings import arithmetic_warnings, overflow_warnings, warnings_of, with_lost_digits

__all__ = [
    "Check", "FactorPlacement", "Firing", "Host", "Notation", "Picklable", "Run", "RunSchedule", "Symbol", "Symbols",
    "Trace", "TracedCell", "Triangle", "Verdict", "Wire", "arithmetic_warnings", "html_table", "overflow_warnings",
    "refuse_large_trace", "refuse_late_step", "step_range", "steps_by_schedule", "warnings_of", "with_lost_digits",
    "with_verdicts",
]  # fmt: skip
