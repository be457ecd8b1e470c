"""Which words the host gives and sees, and which firing, cell or place in memory each belongs to."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from ...engines import Machine
from ...model import Datapath, Indices, Passes, Stream, Wave, part_names
from ...results import Host
from .ranges import Ranges


class PlacedWord(NamedTuple):
    """One real number on a port of the top module, or in a register or the memory. A complex number is two words."""

    name: str  # of the cell's port or register
    # For a stream, the number of the firing that reads or writes it. For a register, the number of the cell.
    # For the memory, the address.
    place: int


class MemoryAccess(NamedTuple):
    """A firing of a pass reads or writes a word of the memory."""

    flag: int
    firing: int
    word: PlacedWord


class HostWords(NamedTuple):
    """The words of the top module's ports, by the name from which each port's name is made."""

    inputs: Mapping[str, list[PlacedWord]]  # a row: words of streams or, with passes, words of registers
    outputs: Mapping[str, list[PlacedWord]]  # words of streams; there are none with passes
    state: Mapping[str, list[PlacedWord]]  # what is kept: words of registers or, with passes, words of the memory


class Memory(NamedTuple):
    """The memory that holds the factor of an array that makes passes."""

    start: Mapping[PlacedWord, int]  # each word's units after a reset, in the order of the port that shows them
    reads: list[MemoryAccess]
    writes: list[MemoryAccess]


def words_of_streams(machine: Machine, host: Host, wave: Wave, register_words: list[PlacedWord]) -> HostWords:
    """Return the words of an array whose rows overlap. The registers that make up a factor share the port `r`."""
    datapath = machine.datapath
    state: dict[str, list[PlacedWord]] = {}
    for word in register_words:
        register = datapath.whole(word.name)
        state.setdefault("r" if register in host.factor else register, []).append(word)
    return HostWords(
        inputs=_stream_words(datapath, datapath.source.inputs, wave.inputs),
        outputs=_stream_words(datapath, datapath.source.outputs, wave.outputs),
        state=state,
    )


def _stream_words(
    datapath: Datapath, streams: Mapping[str, Stream], firings: Mapping[str, Indices]
) -> dict[str, list[PlacedWord]]:
    """Return the words of one row of each stream. A stream that no firing uses is left out."""
    words = {}
    for name, stream in streams.items():
        if numbers := _firings_of(datapath, name, stream, firings):
            words[name] = [PlacedWord(part, number) for number in numbers for part in datapath.parts(stream.port)]
    return words


def _firings_of(datapath: Datapath, name: str, stream: Stream, firings: Mapping[str, Indices]) -> list[int]:
    """Return the firing for each column of a stream. The two parts of a complex stream have the same firings."""
    first_part, *_ = part_names(name, stream.port in datapath.complex)
    numbers: list[int] = firings[first_part].tolist()
    return numbers


def words_of_passes(machine: Machine, passes: Passes, memory: Memory) -> HostWords:
    """Return the words of an array that makes passes: a row goes into the cells' registers, and `r` is the memory."""
    parts = machine.datapath.parts(passes.register)
    row = [PlacedWord(part, cell) for cell in range(len(machine.design.names)) for part in parts]
    return HostWords(inputs={passes.register: row}, outputs={}, state={"r": list(memory.start)})


def memory_of(machine: Machine, host: Host, ranges: Ranges) -> Memory:
    """Return the memory of an array that makes passes."""
    assert host.passes is not None
    assert host.memory is not None
    datapath = machine.datapath
    reads: list[MemoryAccess] = []
    writes: list[MemoryAccess] = []
    for flag, addresses in host.passes.places.items():
        wave = machine.run_clock.clock(flag).wave
        reads += _accesses(datapath, flag, datapath.source.inputs, wave.inputs, addresses)
        writes += _accesses(datapath, flag, datapath.source.outputs, wave.outputs, addresses)

    start = {}
    for word in sorted({write.word for write in writes}, key=_address_and_part):
        port = datapath.whole(word.name)
        parts, _ = machine.converted(port, host.memory[[word.place]], "The factor")
        part = parts[datapath.parts(port).index(word.name)]
        start[word] = ranges.units(word.name, part.item())
    return Memory(start, reads, writes)


def _accesses(
    datapath: Datapath,
    flag: int,
    streams: Mapping[str, Stream],
    firings: Mapping[str, Indices],
    addresses: Mapping[str, Indices],
) -> Iterator[MemoryAccess]:
    for name, stream in streams.items():
        numbers = _firings_of(datapath, name, stream, firings)
        for number, address in zip(numbers, addresses[name].tolist(), strict=True):
            for part in datapath.parts(stream.port):
                yield MemoryAccess(flag, number, PlacedWord(part, address))


def _address_and_part(word: PlacedWord) -> tuple[int, bool]:
    """Order words by address, with a real part before its imaginary part."""
    return word.place, word.name.endswith("_im")
