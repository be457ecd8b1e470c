"""The loop that sets a run's period: a sentence about it, and the cells and links to mark."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from systolic import Run
from systolic.errors import counted

from .._flow import Link


class LimitingLoop(NamedTuple):
    """`cells` and `links` are indices. Both are empty where the loop is not worth marking."""

    text: str
    cells: list[int]
    links: list[int]


def limiting_loop(run: Run, links: Sequence[Link]) -> LimitingLoop:
    if run.schedule is not None:
        return LimitingLoop(f"The schedule takes {counted(run.schedule.period, 'step')} a row.", cells=[], links=[])
    period = run.pipeline.period
    loop = run.pipeline.loop
    shares_processors = run.machine.processors is not None

    pace = counted(period, "step") if isinstance(period, int) else f"{period:.4g} steps"
    if shares_processors:
        pace = f"With a processor for each cell, {pace}"
    if period == 1:
        # Nothing is gained by shortening a loop that already lets a row in with every step.
        loop = replace(loop, equation="")
    text = f"{pace} a row. The limiting loop is {loop}."
    if not loop.signals or period == 1 or shares_processors:
        return LimitingLoop(text, cells=[], links=[])

    cells = [run.machine.design.index[name] for name in loop.cells]
    marked_links = [index for index, link in enumerate(links) if _is_on_loop(link, cells, loop.signals)]
    return LimitingLoop(text, cells, marked_links)


def _is_on_loop(link: Link, cells: Sequence[int], signals: Sequence[str]) -> bool:
    if link.source not in cells or link.target not in cells:
        return False
    if link.source == link.target and len(cells) > 1:
        return False  # a link from a cell to itself is a loop of its own
    return not link.ports.isdisjoint(signals)
