"""Gives each value of one row a number, and finds the value that each firing reads."""

from collections.abc import Iterable

import numpy as np

from ...model import Indices, Wave


def concatenated(parts: list[Indices]) -> Indices:
    """As `np.concatenate`, but there may be no parts."""
    return np.concatenate([np.empty(0, np.intp), *parts])


class Values:
    """The numbers of one row's values.

    The row's inputs come first: the input streams, then the ties, then what feeds back from earlier rows. After
    them, each output port and each probed register has a number for every firing, whether it writes there or not.
    A value that cells only pass on keeps the number that it started with.
    """

    def __init__(self, wave: Wave) -> None:
        self._wave = wave
        design = wave.design
        stream_count = sum(len(readers) for readers in wave.inputs.values())
        feedback_count = sum(len(transfers.readers) for transfers in wave.feedback)
        self.input_count = stream_count + len(design.ties) + feedback_count

        self.count = self.input_count
        self._first_of_port = {port: self._reserve() for port in wave.names("outputs")}
        probed_registers = dict.fromkeys(stream.port for stream in design.probes.values())
        self._first_of_probe = {register: self._reserve() for register in probed_registers}

        on_links = self._read_from_links()
        origin = self._origins(on_links)
        # By input port and firing. The entry of a firing without that port has no meaning.
        self.read = {port: origin[numbers] for port, numbers in on_links.items()}
        # The row's outputs: the output streams, then the probes, then what feeds back to later rows.
        self.outputs = origin[self._collected()]

    def written(self, port: str, firings: Indices) -> Indices:
        """The values that some firings write to an output port."""
        return self._first_of_port[port] + firings

    def probed(self, register: str, firings: Indices) -> Indices:
        """The values that some firings leave in a probed register."""
        return self._first_of_probe[register] + firings

    def writers(self, numbers: Indices) -> Indices:
        """The firings that write some values, none of which may be an input of the row."""
        return (numbers - self.input_count) % self._wave.size

    def followed(self, pointers: Indices, ports: Iterable[str]) -> Indices:
        """Follow each value's pointer to a value that points at itself. The array is changed in place, and returned.

        Only a value that is written to one of the `ports` may point elsewhere, and only at one that its firing reads.
        """
        firsts = np.array([self._first_of_port[port] for port in ports], np.intp)[:, np.newaxis]
        # What a front reads was written in earlier fronts, whose pointers have been followed already.
        for front in self._wave.fronts:
            written = firsts + front
            pointers[written] = pointers[pointers[written]]
        return pointers

    def _reserve(self) -> int:
        """Reserve a number for each firing, and return the first."""
        first = self.count
        self.count += self._wave.size
        return first

    def _read_from_links(self) -> dict[str, Indices]:
        """By input port and firing: the input of the row, or the neighbour's output, that arrives there."""
        wave = self._wave
        read = {port: np.zeros(wave.size, np.intp) for port in wave.names("inputs")}
        next_input = 0
        for name, readers in wave.inputs.items():
            if len(readers):
                read[wave.design.inputs[name].port][readers] = next_input + np.arange(len(readers))
            next_input += len(readers)
        for cell, port, _ in wave.design.ties:
            if port in read:
                readers = wave.port("inputs", port).of(np.array([cell]))
                read[port][readers] = next_input
            next_input += 1
        for transfers in wave.feedback:
            read[transfers.input][transfers.readers] = next_input + np.arange(len(transfers.readers))
            next_input += len(transfers.readers)
        for transfers in wave.transfers:
            if len(transfers.readers):
                read[transfers.input][transfers.readers] = self.written(transfers.output, transfers.writers)
        return read

    def _origins(self, read: dict[str, Indices]) -> Indices:
        """For each value, the value that it is a passed-on copy of, or else itself."""
        origin = np.arange(self.count)
        for port in self._wave.names("forwarded"):
            firings = self._wave.port("forwarded", port).firings
            origin[self.written(port, firings)] = read[port][firings]
        return self.followed(origin, self._wave.names("forwarded"))

    def _collected(self) -> Indices:
        wave = self._wave
        parts = []
        for name, firings in wave.outputs.items():
            # A stream may be unused under this wave's flag, and its port then has no numbers.
            if len(firings):
                parts.append(self.written(wave.design.outputs[name].port, firings))
        for name, firings in wave.probes.items():
            parts.append(self.probed(wave.design.probes[name].port, firings))
        for transfers in wave.feedback:
            parts.append(self.written(transfers.output, transfers.writers))
        return concatenated(parts)
