"""The top module with the streams' ports. It joins the shell's modules, the core and the solver."""

from __future__ import annotations

from .._core import Core
from .._text import Case, Module, Range, Signal
from .beats import Beat
from .factor import Factor, Reading, index_range
from .shell import Shell
from .solver import Solver

_USER_BITS = Range.of_bits(2)


def row_beat(core: Core) -> Beat:
    """Return the layout of the beats that carry the core's rows."""
    parts = core.plan.machine.datapath.parts("x")
    return Beat(core.plan.ranges.of(parts[0]).width, len(parts))


class Top:
    """Writes the module. Without a `solver`, its result is the factor."""

    def __init__(self, core: Core, factor: Factor, solver: Solver | None, shell: Shell) -> None:
        self._core = core
        self._factor = factor
        self._shell = shell
        self.row_beat = row_beat(core)
        self.result_beat = factor.beat if solver is None else solver.beat
        self.result_entries = factor.entries if solver is None else solver.unknowns

        module = Module(shell.prefix, prefix=shell.prefix)
        self.module = module
        self._declare_ports()
        self._core_wires = self._instantiate_core()
        module.heading("The state of the shell")
        drained = module.wire("drained")
        sent = module.wire("sent")
        input_overflow = module.wire("input_overflow")
        self._feed_core(drained=drained, sent=sent, input_overflow=input_overflow)

        ports = core.top.ports
        assert ports.overflow is not None
        broken = [self._at(ports.breakdown)]
        overflowed = [input_overflow, self._at(ports.overflow)]
        address = module.wire("address", index_range(factor.entries), signed=False)
        reading = factor.read(module, address, self._core_wires)
        if solver is None:
            self._send(reading, address=address, start=drained, sent=sent)
        else:
            solved = self._instantiate_solver(solver, start=drained, address=address, entry=reading.entry)
            broken.append(solved["singular"])
            overflowed.append(solved["overflow"])
            coefficients = Reading(solved["coefficient"], solver.READ_LATENCY)
            self._send(coefficients, address=solved["index"], start=solved["done"], sent=sent)

        module.heading("The flags stand still during a result, since no row enters the core then.")
        flags = f"{{{' || '.join(map(str, overflowed))}, {' || '.join(map(str, broken))}}}"
        module.clocked(self._result_flags, [Case(None, flags)])

    def _declare_ports(self) -> None:
        """Declare the ports. AXI names the clock and the reset, so `clk` and `rst` become wires."""
        module = self.module
        module.ports.clear()
        clock = module.input("aclk", note="rising edge")
        reset = module.input("aresetn", note="synchronous, active low")
        module.add(f"wire {module.clk.name} = {clock};")
        module.add(f"wire {module.rst.name} = !{reset};")
        row_data = Range.of_bits(self.row_beat.data_width)
        self._row_stream = {
            "tvalid": module.input("s_axis_tvalid"),
            "tready": module.output("s_axis_tready"),
            "tdata": module.input("s_axis_tdata", row_data, note="an entry of a row"),
            "tuser": module.input("s_axis_tuser", _USER_BITS, note="with a row's first entry: {restart, downdate}"),
            "tlast": module.input("s_axis_tlast", note="with a row's last entry: send the result"),
        }
        result_data = Range.of_bits(self.result_beat.data_width)
        self._result_stream = {
            "tvalid": module.output("m_axis_tvalid"),
            "tready": module.input("m_axis_tready"),
            "tdata": module.output("m_axis_tdata", result_data, note="an entry of the result"),
            "tlast": module.output("m_axis_tlast", note="with the result's last entry"),
        }
        self._result_flags = module.output("m_axis_tuser", _USER_BITS, registered=True, note="{overflow, breakdown}")

    def _instantiate(self, inner: Module, label: str, given: dict[str, Signal]) -> dict[str, Signal]:
        """Instantiate a generated module, with a new wire for each port that is not `given`. Return all by port."""
        wires = dict(given)
        connections = {}
        for port in inner.ports:
            name = port.signal.name
            if name not in wires:
                wires[name] = self.module.wire(f"{label}_{name}", port.signal.range, signed=False)
            connections[name] = str(wires[name]) if port.is_input else wires[name].name
        self.module.instance(inner.name, label, connections)
        return wires

    def _instantiate_core(self) -> dict[str, Signal]:
        self.module.heading("The core")
        return self._instantiate(self._core.top.module, "core", {"clk": self.module.clk})

    def _instantiate_solver(self, solver: Solver, **given: Signal) -> dict[str, Signal]:
        self.module.heading("The solver")
        return self._instantiate(solver.module, "solver", {"clk": self.module.clk, "rst": self.module.rst, **given})

    def _at(self, core_port: Signal) -> Signal:
        """Return the wire at a port of the core."""
        return self._core_wires[core_port.name]

    def _feed_core(self, *, drained: Signal, sent: Signal, input_overflow: Signal) -> None:
        """Collect each row, and give it to the core."""
        module = self.module
        plan = self._core.plan
        ports = self._core.top.ports
        about_row = {name: module.wire(name) for name in ("full", "restart", "asks", "clipped")}
        taken = module.wire("taken")
        stream = dict(self._row_stream)
        ready = stream.pop("tready")
        x_format = plan.machine.datapath.format_of(plan.machine.datapath.parts("x")[0])
        self._shell.instance(
            module,
            "rows",
            {"ENTRIES": self._factor.order, **self.row_beat.parameters, "WRAPS": int(x_format.overflow == "wrap")},
            inputs={**stream, "taken": taken},
            outputs={
                "tready": ready,
                "row": self._at(ports.inputs["x"].port),
                "downdate": self._at(ports.inputs["flag"].port),
                **about_row,
            },
        )
        self._shell.instance(
            module,
            "control",
            {"SETTLING": plan.settling_cycles},
            inputs={**about_row, "in_ready": self._at(ports.in_ready), "busy": self._at(ports.busy), "sent": sent},
            outputs={
                "taken": taken,
                "core_rst": self._core_wires["rst"],
                "in_valid": self._at(ports.in_valid),
                "input_overflow": input_overflow,
                "drained": drained,
            },
        )

    def _send(self, reading: Reading, *, address: Signal, start: Signal, sent: Signal) -> None:
        """Send the entries that `reading` gives for the addresses from 0 on."""
        self.module.heading("The result")
        stream = dict(self._result_stream)
        ready = stream.pop("tready")
        sizes = {"ENTRIES": self.result_entries, "ADDRESS": address.width, "LATENCY": reading.latency}
        self._shell.instance(
            self.module,
            "results",
            sizes | self.result_beat.parameters,
            inputs={"start": start, "entry": reading.entry, "tready": ready},
            outputs={**stream, "address": address, "sent": sent},
        )
