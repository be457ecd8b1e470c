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

Streams = Mapping[str, Floats]


@dataclass(frozen=True)
class Machine:
    """All that an engine, or any other consumer of a run's model, needs to know."""

    datapath: Datapath
    run_clock: RunClock
    threads: int | None  # of the compiled engine; None for as many as pay off
    processor_count: int
    processors: Indices | None  # of each cell; None where every cell has its own

    @classmethod
    def of(cls, source: Design, options: RunOptions, given: Collection[str] = ()) -> Machine:
        """`given` names the ports and registers that get complex data."""
        datapath = datapath_of(source, options.format, options.signal_formats, given)
        design = datapath.design
        timing = timing_of(design, options.timing)
        run_clock = RunClock(timing)
        if options.processors is None:
            return cls(datapath, run_clock, options.threads, len(design.names), None)
        work = np.zeros(len(design.names), np.intp)
        for wave in run_clock.waves.values():
            np.add.at(work, wave.cell, wave.per_firing([timing.interval(p) for p in wave.programs]))
        assigned = assign_processors(design, work, options.processors, options.mapping)
        return cls(datapath, run_clock, options.threads, options.processors, assigned)

    @property
    def design(self) -> Design:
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

    def taken(self, inputs: Streams, rows: slice) -> tuple[dict[str, Floats], int]:
        """Some rows of the inputs as the ports take them, and how many values overflowed."""
        if self._exact and not self.datapath.complex:
            return {name: values[rows] for name, values in inputs.items()}, 0
        batch, overflows = dict[str, Floats](), 0
        for name, values in inputs.items():
            port = self.datapath.source.inputs[name].port
            parts, lost = self.converted(port, values[rows])
            batch |= dict(zip(part_names(name, len(parts) > 1), parts, strict=True))
            overflows += lost
        return batch, overflows

    def converted(self, name: str, values: Floats, what: str = "The input") -> tuple[list[Floats], int]:
        """The parts of values for a port or register, in its format, and how many overflowed."""
        parts, lost = self.datapath.parts(name), 0
        values = values.real if len(parts) == 1 else values
        if not self._exact and not self.is_flag(name):
            values, lost = self.datapath.format_of(parts[0]).convert(values, what)
        return [values] if len(parts) == 1 else [values.real, values.imag], lost

    @cached_property
    def _exact(self) -> bool:
        return self.format.name == "float64" and not self.datapath.signals

    def is_flag(self, port: str) -> bool:
        return port == FLAG and any(program.switches for program in self.design.programs)

    def given(self, outputs: Streams) -> Streams:
        """An engine's outputs under the names that the design gave them."""
        source = self.datapath.source
        if not self.datapath.complex:
            return outputs
        return {
            name: joined(*(outputs[part] for part in part_names(name, True)))
            if stream.port in self.datapath.complex
            else outputs[name]
            for name, stream in (*source.outputs.items(), *source.probes.items())
        }
