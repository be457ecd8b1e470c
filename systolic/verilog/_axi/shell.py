"""The hand-written modules of `shell.v`. There, each is named `PREFIX_<piece>`, and a blank line lies between two."""

import re
from collections.abc import Mapping
from importlib.resources import files

from .._text import Module, Signal

_SOURCE = files(__package__).joinpath("shell.v").read_text(encoding="ascii")
_NAMES: list[str] = re.findall(r"^module PREFIX_(\w+)", _SOURCE, re.MULTILINE)
_DEFINITIONS = dict(zip(_NAMES, _SOURCE.strip().split("\n\n"), strict=True))


class Shell:
    """Instantiates the hand-written modules, and remembers which of them the file needs."""

    def __init__(self, prefix: str) -> None:
        self.prefix = prefix
        self._used: set[str] = set()

    def instance(
        self,
        module: Module,
        name: str,
        parameters: Mapping[str, int],
        *,
        inputs: Mapping[str, Signal | str],
        outputs: Mapping[str, Signal],
    ) -> None:
        """Instantiate the hand-written module `name` in `module`, whose clock and reset it gets."""
        self._used.add(name)
        values = ", ".join(f".{parameter}({value})" for parameter, value in parameters.items())
        connections = {"clk": str(module.clk), "rst": str(module.rst)}
        connections |= {port: str(value) for port, value in inputs.items()}
        connections |= {port: wire.name for port, wire in outputs.items()}
        module.instance(f"{self.prefix}_{name} #({values})", name, connections)

    def texts(self) -> list[str]:
        """Return the text of each module that has been instantiated."""
        return [text.replace("PREFIX", self.prefix) + "\n" for name, text in _DEFINITIONS.items() if name in self._used]
