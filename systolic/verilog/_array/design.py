"""The design's file: a header that explains it, the top module, the cells' modules, and the parts that they use."""

from collections.abc import Sequence

from ...errors import counted
from ...numbers import Format
from .._text import Module, comments, part_definitions
from .plan import HardwarePlan
from .ports import Ports

_OPENING = (
    "/* verilator lint_off TIMESCALEMOD */  // nothing here depends on a time unit, so the user's own is left alone\n"
    "/* verilator lint_off DECLFILENAME */  // one file holds all the modules\n"
    "`default_nettype none\n"
)
_CLOSING = "`default_nettype wire\n"


def file_text(header: Sequence[str], modules: Sequence[str]) -> str:
    """Return a design's file, given the paragraphs of its header and the text of each module."""
    return "\n".join([*comments(header), "", _OPENING, *modules, _CLOSING])


def header_notes(plan: HardwarePlan, ports: Ports) -> list[str]:
    return [
        f"{plan.design.title}.",
        "Written by systolic from a run, which it matches bit for bit.",
        "",
        *_format_notes(plan),
        "",
        *_timing_notes(plan),
        "",
        "Ports:",
        *(f"    {note}" for note in ports.notes),
    ]


def module_texts(plan: HardwarePlan, top: Module) -> list[str]:
    """Return the top module, the cells' modules, and the parts that any of them uses."""
    texts = [top.text()]
    parts_used = set(top.parts_used)
    for cell_module in plan.modules.values():
        texts.append(cell_module.text())
        parts_used |= cell_module.module.parts_used
    return texts + part_definitions(plan.name, parts_used)


def _format_notes(plan: HardwarePlan) -> list[str]:
    notes = [
        "Numbers are two's complement. qI.F has I integer bits, the sign among them, and F fraction bits.",
        _format_note("arithmetic", plan.machine.format),
    ]
    for signal, number_format in plan.machine.datapath.signals.items():
        notes.append(_format_note(signal, number_format))
    for program, cell_module in plan.modules.items():
        if program.format is not None:
            notes.append(_format_note(f"arithmetic of {cell_module.title}", program.format))
    return notes


def _format_note(subject: str, number_format: Format) -> str:
    rounding = "truncates" if number_format.truncate else "rounds to nearest, ties to even"
    return f"    {subject}: q{number_format.width}.{number_format.fraction}; {rounding}; {number_format.overflow}s"


def _timing_notes(plan: HardwarePlan) -> list[str]:
    notes = ["A step of the simulator is a clock cycle."]
    for flag, pace in plan.paces.items():
        row = "A row" if flag is None else f"A row with flag {flag:+}"
        duration = counted(pace.row_steps, "cycle")
        notes.append(f"    {row} takes {duration}. Cycles from one row to the next: {pace.period}.")
    if plan.schedule is not None:
        processors = counted(plan.schedule.processor_count, "processor")
        notes.append(
            f"    The cells share {processors}, named p1, p2 and so on. Each has a table, whose comments say in which "
            "step it serves which cell, and where that cell's inputs come from. "
            "Step 1 follows the edge that takes a row."
        )
    if latencies := plan.machine.timing.operators:
        stages = ", ".join(f"{operator} {steps}" for operator, steps in latencies.items())
        notes.append(f"    Pipeline stages: {stages}.")
    if plan.channels > 1:
        notes.append(f"    Rows go to channels 0 to {plan.channels - 1} in turn, however the host pauses.")
    if plan.host.restart_after is not None:
        downdates = counted(plan.host.restart_after, "downdate")
        notes.append(f"Restart a channel after {downdates}: on data like the run's, rounding has then worn it out.")
    return notes
