"""The options of a run: as the user writes them, and checked, as the layers pass them on."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, TypedDict

from ..errors import InputError, one_of, whole_number
from ..numbers import Format, parse_format, parse_signal_formats
from ..timing import MAPPINGS, ScheduleOptions, TimingOptions

ENGINES = ("auto", "event", "compiled")
_MOST_THREADS = 256
_MOST_PROCESSORS = 10**7

# The name of a rule in MAPPINGS, or the user's function from a cell's name to its processor.
ProcessorMapping = str | Callable[[Any], int]


class CommonOptions(TypedDict, total=False):
    """The keywords that both a run and a fit take."""

    engine: str
    format: str
    signal_formats: Mapping[str, str] | None
    op_latency: Mapping[str, int] | None
    latency: Mapping[str, int] | None
    interval: Mapping[str, int] | None
    period: int | str | None
    projection: Sequence[int] | None
    schedule: Sequence[int] | None
    threads: int | None
    progress: Callable[[int], None] | None


class Options(CommonOptions, total=False):
    """The keywords that any run takes. `RunOptions.of` checks them."""

    channels: int | None
    processors: int | None
    mapping: ProcessorMapping


@dataclass(frozen=True)
class RunOptions:
    """The checked options of a run. Use `dataclasses.replace` to vary them.

    The names of ports, registers and kinds of cell in them are compared with a design when a `Machine` is made.
    """

    engine: str = "auto"  # one of `ENGINES`, or for a second simulation the first one's `Engines.way`
    format: Format = field(default_factory=lambda: parse_format("float64"))
    signal_formats: Mapping[str, Format] = field(default_factory=dict)  # by the name of a port or register
    timing: TimingOptions = field(default_factory=TimingOptions)
    threads: int | None = None  # of the compiled engine; None for as many as pay off
    processors: int | None = None  # how many the cells share; None for a processor per cell
    mapping: ProcessorMapping = "balanced"
    progress: Callable[[int], None] | None = None  # called with the number of rows done since its last call

    @classmethod
    def of(cls, keywords: Options | CommonOptions) -> RunOptions:
        """Check the user's keywords. The caller refuses unknown ones, since it may take more than a run does."""
        given: Options = {**keywords}
        threads = given.get("threads")
        if threads is not None:
            threads = whole_number(threads, "The number of threads", 1, _MOST_THREADS)
        processors = given.get("processors")
        if processors is not None:
            processors = whole_number(processors, "The number of processors", 1, _MOST_PROCESSORS)
        mapping = given.get("mapping", "balanced")
        if not callable(mapping):
            one_of(mapping, MAPPINGS, "mapping")
        if processors is None and mapping != "balanced":
            raise InputError("A mapping shares processors among the cells. Give their number too.")
        scheduling = ScheduleOptions.of(
            period=given.get("period"), projection=given.get("projection"), schedule=given.get("schedule")
        )
        if scheduling is not None and processors is not None:
            raise InputError(
                "A schedule decides how many processors there are, so it cannot be combined with a number of "
                "processors. Keep the period or the projection for a fixed schedule, or the processors to let each "
                "choose its work as it goes."
            )
        return cls(
            engine=one_of(given.get("engine", "auto"), ENGINES, "engine"),
            format=parse_format(given.get("format", "float64")),
            signal_formats=parse_signal_formats(given.get("signal_formats")),
            timing=TimingOptions.of(
                latency=given.get("latency"),
                interval=given.get("interval"),
                op_latency=given.get("op_latency"),
                channels=given.get("channels"),
                scheduling=scheduling,
            ),
            threads=threads,
            processors=processors,
            mapping=mapping,
            progress=given.get("progress"),
        )
