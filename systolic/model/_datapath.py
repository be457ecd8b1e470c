"""The datapath: a design rewritten for one run, so that it has only real numbers and states every rounding.

A design as its author wrote it leaves open which signals are complex, and which formats they have. A run settles
both. Complex signals are then split into parts (`_complex.py`), formats are written into the programs
(`_precision.py`), and the design is wired again with those programs and parts. No later layer needs to know of either.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

from ..errors import DesignError, InputError, one_of
from ..numbers import Format
from ._complex import in_parts, part_names, without_part_suffix
from ._constants import Constant, changed_constants
from ._design import Design, Discard, Links, Number, Script, Stream, Tie, programs_in
from ._precision import carried, with_formats
from ._program import FLAG, Program


@dataclass(frozen=True, eq=False)
class Datapath:
    """A design as it was written and as it runs, with the means to translate names and values between the two."""

    source: Design  # as it was written
    design: Design  # as it runs; it has the same cells, and is `source` itself if no program had to change
    format: Format  # the run's, which every signal has that is not in `signals`
    signals: Mapping[str, Format]  # the signals of `design` that have a format of their own
    complex: frozenset[str]  # the signals of `source` that are complex
    programs: Mapping[Program, Program]  # for each program of `design`, the program of `source` that it was made from
    changed_constants: tuple[Constant, ...]  # those that their formats change by more than 1%

    def __deepcopy__(self, memo: dict[int, Any]) -> Datapath:
        # It never changes, and its programs must stay those of its designs, which are not copied either.
        return self

    def format_of(self, name: str) -> Format:
        """The format of a signal of `design`."""
        return self.signals.get(name, self.format)

    def parts(self, name: str) -> tuple[str, ...]:
        """The signals of `design` that a signal of `source` has become."""
        return part_names(name, name in self.complex)

    def whole(self, part: str) -> str:
        """The signal of `source` that a signal of `design` belongs to."""
        name = without_part_suffix(part)
        return name if name in self.complex else part

    def joined(self, name: str, values: Mapping[str, float]) -> Any:
        """The value of a signal of `source`, put together from its parts. `values` has the signals of `design`."""
        if name not in self.complex:
            return values[name]
        real_name, imaginary_name = self.parts(name)
        return complex(values[real_name], values[imaginary_name])

    def rounded(self, port: str, value: Number) -> float:
        """A tie or an initial value of `design`, in its port's format. A flag is no number, and is never rounded."""
        if port == FLAG:
            return value.real
        return self.format_of(port).constant(value.real)

    @property
    def is_float64(self) -> bool:
        """Whether every signal and all arithmetic is in float64."""
        formats = [self.format, *self.signals.values(), *(program.format for program in self.source.programs)]
        return all(number_format is None or number_format.name == "float64" for number_format in formats)


def without_formats(source: Design) -> Design:
    """The design with no program in a format of its own, so that all its arithmetic is in the run's format."""
    if not any(program.format for program in source.programs):
        return source

    def make() -> Design:
        programs = {program: replace(program, format=None) for program in source.programs}
        return _Rewiring(source, programs, complex_signals=frozenset()).new_design()

    return source.derived("without formats", make)


def datapath_of(
    source: Design, run_format: Format, signal_formats: Mapping[str, Format], complex_data: Collection[str]
) -> Datapath:
    """The datapath of a run. Runs of one design with the same arguments share it.

    `complex_data` names the input ports and registers to which the run gives complex values.
    """
    key = ("datapath", run_format, frozenset(signal_formats.items()), frozenset(complex_data))
    return source.derived(key, lambda: _build(source, run_format, signal_formats, complex_data))


def _build(
    source: Design, run_format: Format, signal_formats: Mapping[str, Format], complex_data: Collection[str]
) -> Datapath:
    _check_formats_name_signals(source, signal_formats)
    complex_signals = _complex_signals(source, complex_data)
    mixes_formats = bool(signal_formats) or any(program.format for program in source.programs)
    if mixes_formats:
        run_format = carried(run_format)

    part_formats = _formats_of_parts(run_format, signal_formats, complex_signals)
    narrower_ports = _narrower_input_ports(source, run_format, signal_formats)
    rounded_inputs = frozenset(part for port in narrower_ports for part in part_names(port, port in complex_signals))

    new_programs = {}
    for program in source.programs:
        # Both rewrites get only what concerns this program, and return the same program if nothing does.
        fixed = (program.format or run_format).fixed
        real_program = in_parts(program, complex_signals.intersection(program.signals), fixed=fixed).program
        own_formats = frozenset((name, part_formats[name]) for name in real_program.signals if name in part_formats)
        own_rounded_inputs = rounded_inputs.intersection(real_program.inputs)
        new_programs[program] = with_formats(real_program, run_format, own_formats, own_rounded_inputs)

    design = source
    if any(new is not old for old, new in new_programs.items()):
        # Datapaths with the same programs share one design, and so its waves and its compiled code.
        key = ("rewired", complex_signals, *new_programs.values())
        rewiring = _Rewiring(source, new_programs, complex_signals)
        design = source.derived(key, rewiring.new_design)
    return Datapath(
        source=source,
        design=design,
        format=run_format,
        signals=part_formats,
        complex=complex_signals,
        programs={new: old for old, new in new_programs.items()},
        changed_constants=changed_constants(
            source, design, run_format, lambda port: signal_formats.get(port, run_format)
        ),
    )


def _check_formats_name_signals(design: Design, signal_formats: Mapping[str, Format]) -> None:
    number_signals = tuple(name for name in design.signals if name != FLAG)
    for name in signal_formats:
        one_of(name, number_signals, "port or register")


def _formats_of_parts(
    run_format: Format, signal_formats: Mapping[str, Format], complex_signals: frozenset[str]
) -> dict[str, Format]:
    """The formats that differ from the run's, by the names that signals have once complex ones are split."""
    part_formats = {}
    for name, given_format in signal_formats.items():
        own_format = carried(given_format)
        if own_format != run_format:
            for part in part_names(name, name in complex_signals):
                part_formats[part] = own_format
    return part_formats


def _narrower_input_ports(design: Design, run_format: Format, signal_formats: Mapping[str, Format]) -> set[str]:
    """The input ports that must round what they read, since a link may bring numbers that their format lacks."""
    ports = set()
    for links in design.links:
        for output, port in links.ports:
            written_format = signal_formats.get(output, run_format)
            read_format = signal_formats.get(port, run_format)
            if not read_format.holds(written_format):
                ports.add(port)
    return ports


def _complex_signals(design: Design, complex_data: Collection[str]) -> frozenset[str]:
    """The signals that complex data, ties, initial values or constants reach.

    A name is complex in every cell or in none.
    """
    names = set(complex_data)
    names.update(tie.port for tie in design.ties if tie.value.imag)
    names.update(initial.port for initial in design.initial if initial.value.imag)
    # Being complex spreads along links and through programs, until no name is added.
    while added := _reached_by(design, names) - names:
        names |= added

    streams = [*design.inputs.items(), *design.outputs.items(), *design.probes.items()]
    stream_ports = {name: stream.port for name, stream in streams}
    complex_streams = [name for name, port in stream_ports.items() if port in names]
    _check_part_names_are_free(sorted(names), names_in_use=design.signals)
    _check_part_names_are_free(complex_streams, names_in_use=stream_ports.keys())
    if FLAG in names:
        raise InputError("A flag cannot be complex. Use +1 and -1.")
    return frozenset(names.intersection(design.signals))


def _reached_by(design: Design, complex_signals: set[str]) -> set[str]:
    """These signals, the ports that links join to them, and the results that programs compute from all of those."""
    linked = set(complex_signals)
    for links in design.links:
        for ends in links.ports:
            if complex_signals.intersection(ends):
                linked.update(ends)
    reached = set(linked)
    for program in design.programs:
        # Whatever is complex in fixed point is complex with floats too, so one answer serves every format.
        reached |= in_parts(program, frozenset(linked.intersection(program.signals)), fixed=False).complex_results
    return reached


def _check_part_names_are_free(complex_names: Iterable[str], names_in_use: Collection[str]) -> None:
    for name in complex_names:
        for part in part_names(name, is_complex=True):
            if part in names_in_use:
                raise DesignError(f"{name!r} is complex in this run, and one of its parts is {part!r}. Rename that.")


@dataclass(frozen=True)
class _Rewiring:
    """Wires a design again, with new programs and with two ports in place of each complex port."""

    source: Design
    new_programs: Mapping[Program, Program]  # by the program of `source` that each replaces
    complex_signals: frozenset[str]

    def new_design(self) -> Design:
        return replace(
            self.source,
            scripts=self._scripts(),
            links=tuple(self._links()),
            inputs=self._streams(self.source.inputs),
            outputs=self._streams(self.source.outputs),
            probes=self._streams(self.source.probes),
            ties=tuple(self._ties()),
            discards=(*self._discards(), *self._discards_of_rounded_ports()),
        )

    def _parts(self, name: str) -> tuple[str, ...]:
        return part_names(name, name in self.complex_signals)

    def _scripts(self) -> tuple[Script, ...]:
        """Each cell's new script. Cells that shared a script object still do."""
        new_scripts = [
            {flag: tuple(self.new_programs[program] for program in programs) for flag, programs in script.items()}
            for script in self.source.distinct_scripts
        ]
        return tuple(map(new_scripts.__getitem__, self.source.script_numbers.tolist()))

    def _links(self) -> Iterator[Links]:
        """The imaginary parts get links of their own, because all the ports of a link share its initial values."""
        for links in self.source.links:
            real_ports = []
            imaginary_ports = []
            for output, port in links.ports:
                pairs = list(zip(self._parts(output), self._parts(port), strict=True))
                real_ports.append(pairs[0])
                if port in self.complex_signals:
                    imaginary_ports.append(pairs[1])
            yield links._replace(ports=tuple(real_ports), initial=tuple(value.real for value in links.initial))
            if imaginary_ports:
                yield links._replace(ports=tuple(imaginary_ports), initial=tuple(value.imag for value in links.initial))

    def _streams(self, streams: Mapping[str, Stream]) -> dict[str, Stream]:
        """A stream at a complex port becomes two streams, whose names get the suffixes that the port's parts have."""
        new_streams = {}
        for name, stream in streams.items():
            names = part_names(name, stream.port in self.complex_signals)
            for part_name, port in zip(names, self._parts(stream.port), strict=True):
                new_streams[part_name] = stream._replace(port=port)
        return new_streams

    def _ties(self) -> Iterator[Tie]:
        for tie in self.source.ties:
            # A real port has one part, and so takes only the real value.
            for port, value in zip(self._parts(tie.port), (tie.value.real, tie.value.imag), strict=False):
                yield Tie(tie.cell, port, value)

    def _discards(self) -> Iterator[Discard]:
        for discard in self.source.discards:
            for port in self._parts(discard.port):
                yield Discard(discard.cell, port)

    def _discards_of_rounded_ports(self) -> Iterator[Discard]:
        """Discard the ports that a program only passed on, and that its new program rounds.

        The author was free to leave such a port open. Rounding makes it a computed port, and the wiring checks refuse
        one of those that is open, unless it is discarded.
        """
        for old, new in self.new_programs.items():
            now_computed = [part for port in old.forwarded for part in self._parts(port) if part in new.computed]
            if not now_computed:
                continue
            for cell, script in enumerate(self.source.scripts):
                if old in programs_in(script):
                    yield from (Discard(cell, port) for port in now_computed)
