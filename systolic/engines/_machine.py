"""The hardware that the options of a run make of a design."""

from __future__ import annotations

from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..model import FLAG, Datapath, Design, Indices, Wave, datapath_of, part_names
from ..numbers import Floats, Format, joined
from ..timing import RunClock, Timing, assign_processors, timing_of
from ._options import RunOptions

# By the name of a stream: its values, by row and then in the order of the firings that read or write them.
Streams = Mapping[str, Floats]


@dataclass(frozen=True)
class Machine:
    """All that an engine, or any other consumer of a run's model, needs to know."""

    datapath: Datapath
    run_clock: RunClock
    threads: int | None  # of the compiled engine; None for as many as pay off
    processor_count: int
    processors: Indices | None  # of each cell, if processors choose their work; None also on a schedule

    @classmethod
    def of(cls, source: Design, options: RunOptions, given: Collection[str] = ()) -> Machine:
        """`given` names the ports and registers that get complex data."""
        datapath = datapath_of(source, options.format, options.signal_formats, given)
        design = datapath.design
        timing = timing_of(design, options.timing)
        run_clock = RunClock(timing)
        if timing.scheduling is not None:
            # Making the schedules now refuses an impossible one before any row is fed.
            for flag in run_clock.waves:
                run_clock.clock(flag)
        if options.processors is None:
            return cls(datapath, run_clock, options.threads, processor_count=len(design.names), processors=None)
        steps_by_cell = np.zeros(len(design.names), np.intp)
        for wave in run_clock.waves.values():
            intervals = wave.per_firing([timing.interval(program) for program in wave.programs])
            np.add.at(steps_by_cell, wave.cell, intervals)
        processors = assign_processors(design, steps_by_cell, options.processors, options.mapping)
        return cls(datapath, run_clock, options.threads, processor_count=options.processors, processors=processors)

    def __deepcopy__(self, memo: dict[int, object]) -> Machine:
        # It never changes, and the programs of its waves must stay those of its design, which is not copied either.
        return self

    @property
    def design(self) -> Design:
        """The design as the engines run it, in which every value is real. The user's is `datapath.source`."""
        return self.datapath.design

    @property
    def format(self) -> Format:
        return self.datapath.format

    @property
    def timing(self) -> Timing:
        return self.run_clock.timing

    @property
    def waves(self) -> Mapping[int | None, Wave]:
        return self.run_clock.waves

    def is_flag(self, port: str) -> bool:
        """Whether a port carries the flag that picks a program's operation. A flag is never rounded."""
        return port == FLAG and any(program.switches for program in self.design.programs)

    def converted(self, name: str, values: Floats, what: str = "The input") -> tuple[list[Floats], int]:
        """Round values for a port or register. Return their real and any imaginary part, and how many overflowed.

        An error calls the values `what`.
        """
        parts = self.datapath.parts(name)
        is_real = len(parts) == 1
        if is_real:
            values = values.real
        overflows = 0
        if self._rounds_inputs and not self.is_flag(name):
            values, overflows = self.datapath.format_of(parts[0]).convert(values, what)
        return [values] if is_real else [values.real, values.imag], overflows

    def engine_inputs(self, inputs: Streams, rows: slice) -> tuple[Streams, int]:
        """Return some rows of the inputs, rounded and split into real streams, and how many values overflowed."""
        if not self._rounds_inputs and not self.datapath.complex:
            return {name: values[rows] for name, values in inputs.items()}, 0
        streams: dict[str, Floats] = {}
        total_overflows = 0
        for name, values in inputs.items():
            port = self.datapath.source.inputs[name].port
            parts, overflows = self.converted(port, values[rows])
            streams.update(zip(part_names(name, len(parts) > 1), parts, strict=True))
            total_overflows += overflows
        return streams, total_overflows

    def design_outputs(self, outputs: Streams) -> Streams:
        """Join an engine's real streams into the outputs and probes of the user's design."""
        if not self.datapath.complex:
            return outputs
        source = self.datapath.source
        streams = {}
        for name, stream in (*source.outputs.items(), *source.probes.items()):
            if stream.port in self.datapath.complex:
                real, imaginary = part_names(name, True)
                streams[name] = joined(outputs[real], outputs[imaginary])
            else:
                streams[name] = outputs[name]
        return streams

    @cached_property
    def _rounds_inputs(self) -> bool:
        return self.format.name != "float64" or bool(self.datapath.signals)
