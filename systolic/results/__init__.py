"""A run, its check and its trace."""

from ._check import Check, Verdict, with_verdicts
from ._display import html_table
from ._host import Host
from ._recorder import refuse_large_trace
from ._run import Run, refuse_late_step, step_range
from ._schedule import RunSchedule, steps_by_schedule
from ._trace import Firing, Trace, TracedCell, Wire
from ._warnings import overflow_warnings, warnings_of

__all__ = [
    "Check", "Firing", "Host", "Run", "RunSchedule", "Trace", "TracedCell", "Verdict", "Wire", "html_table",
    "overflow_warnings", "refuse_large_trace", "refuse_late_step", "step_range", "steps_by_schedule", "warnings_of",
    "with_verdicts",
]  # fmt: skip
