"""What all the logic of the block's top module is connected to: the module itself, and the core in it."""

from __future__ import annotations

from collections.abc import Mapping

from .._core import Core
from .._text import BIT, Module, Signal, unsigned
from .shell import Shell


class BlockWiring:
    """Instantiates the core in `module`. `ports` are the core's, and `taken` is high as the core takes a row."""

    def __init__(self, module: Module, shell: Shell, core: Core) -> None:
        ports = core.top.ports
        assert core.plan.host.triangle is not None
        assert ports.tracking is not None
        self.module = module
        self.shell = shell
        self.plan = core.plan
        self.triangle = core.plan.host.triangle
        self.ports = ports
        self.tracking = ports.tracking

        module.heading("The core")
        self._core_wires = self.instantiate(core.top.module, "core", {})
        # The shell reads only snapshots, and never the registers themselves.
        unused = [ports.show_channel] if ports.read is None else [ports.read.address, ports.read.channel]
        for port in unused:
            if port is not None:
                module.assign(self.at(port), unsigned(0, port.width))
        self.taken = module.wire("taken", BIT, f"{self.at(ports.in_valid)} && {self.at(ports.in_ready)}")

    def at(self, core_port: Signal) -> Signal:
        """Return the wire at a port of the core."""
        return self._core_wires[core_port.name]

    def instantiate(self, inner: Module, label: str, given: Mapping[str, Signal]) -> dict[str, Signal]:
        """Instantiate a generated module, with a new wire for each port that is not `given`. Return all by port."""
        wires = {"clk": self.module.clk, "rst": self.module.rst, **given}
        connections = {}
        for port in inner.ports:
            name = port.signal.name
            if name not in wires:
                wires[name] = self.module.wire(f"{label}_{name}", port.signal.range, signed=False)
            connections[name] = str(wires[name]) if port.is_input else wires[name].name
        self.module.instance(inner.name, label, connections)
        return wires
