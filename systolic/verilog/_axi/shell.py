"""The hand-written modules in the folder `parts`. There, each has a file, and is named `PREFIX_<file>`."""

import re
from collections.abc import Mapping
from importlib.resources import files

from .._text import Module, Range, Signal


def _source(part: str) -> str:
    return files(__package__).joinpath("parts", f"{part}.v").read_text(encoding="ascii")


class Shell:
    """Instantiates the hand-written modules, and remembers which of them the file needs."""

    def __init__(self, prefix: str) -> None:
        self.prefix = prefix
        self._used: set[str] = set()

    def instance(
        self,
        module: Module,
        part: str,
        parameters: Mapping[str, int],
        *,
        inputs: Mapping[str, Signal | str],
        outputs: Mapping[str, Signal],
        label: str = "",
    ) -> None:
        """Instantiate the hand-written module `part` in `module`, whose clock and reset it gets."""
        # These are the part itself, and those that it instantiates.
        self._used.update(re.findall(r"PREFIX_(\w+)", _source(part)))
        values = ", ".join(f".{parameter}({value})" for parameter, value in parameters.items())
        connections = {"clk": str(module.clk), "rst": str(module.rst)}
        connections |= {port: str(value) for port, value in inputs.items()}
        connections |= {port: wire.name for port, wire in outputs.items()}
        module.instance(f"{self.prefix}_{part} #({values})", label or part, connections)

    def fifo(self, module: Module, label: str, newest: Signal, *, depth: int, push: Signal, pop: Signal) -> Signal:
        """Instantiate a FIFO for at least `depth` words, and return the wire that has its oldest."""
        oldest = module.wire(f"oldest_{newest.name}", newest.range, signed=False)
        parameters = {"WIDTH": newest.width, "BITS": max(1, (depth - 1).bit_length())}
        inputs = {"push": push, "newest": newest, "pop": pop}
        self.instance(module, "fifo", parameters, inputs=inputs, outputs={"oldest": oldest}, label=label)
        return oldest

    def turns(self, module: Module, label: str, row_comes: Signal, channels: int) -> tuple[Signal, Signal]:
        """Count rows. Return the wires that have a row's channel, and that say whether it is that channel's first."""
        channel = module.wire(f"{label}_channel", Range.of_index(channels), signed=False)
        first_round = module.wire(f"{label}_first_round")
        self.instance(
            module,
            "turns",
            {"CHANNELS": channels, "CHANNEL": channel.width},
            inputs={"row_comes": row_comes},
            outputs={"channel": channel, "first_round": first_round},
            label=f"{label}_turns",
        )
        return channel, first_round

    def texts(self) -> list[str]:
        """Return the text of each module that has been instantiated."""
        return [_source(part).replace("PREFIX", self.prefix) for part in sorted(self._used)]
