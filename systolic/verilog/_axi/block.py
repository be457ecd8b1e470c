"""The block with the streams' ports: its core, its modules, and its proof."""

from __future__ import annotations

from importlib.resources import files
from string import Template

from ...results import Run
from .._array import Tracking
from .._cells import CellModule
from .._core import build_core
from .._files import DESIGN_FILE, VECTORS_FILE
from .._text import Range, Signal, part_definitions
from .factor import FactorCells
from .model import BlockModel, options_like
from .options import StreamOptions
from .rates import rates_of, row_period
from .shell import Shell
from .solver import SolverModule
from .top import BlockTop
from .traffic import LineKind, StreamTraffic
from .vectors import StreamVectors


class StreamBlock:
    """The module `<name>_axi` around the core of `run`, which must be what `options.run_to_build` gave."""

    def __init__(self, run: Run, options: StreamOptions, *, name: str, multiplier: str) -> None:
        triangle = run.host.triangle
        assert triangle is not None
        self._options = options
        self._window = triangle.window
        self._factor = FactorCells(triangle)
        # There are snapshots for two requests, and at least one for each channel, so that all can ask in one round.
        group = options.group(run.channels)
        snapshot_bits = Range.of_index(max(2 * group, run.channels)).width
        tracking = Tracking(snapshot_bits, self._factor.reads(solve=options.solve), blanks=options.dma)
        self.core = build_core(run, name, overflow=True, tracking=tracking, multiplier=multiplier)
        plan = self.core.plan

        self._shell = Shell(f"{name}_axi")
        self._substitution = None
        self._solver = None
        if options.solve:
            self._substitution = triangle.substitution(options_like(plan.machine), "x" in plan.machine.datapath.complex)
            self._solver = SolverModule(self._substitution.machine, self._factor, self.core, self._shell, group=group)
        period = row_period(plan, triangle.order)
        self._top = BlockTop(self.core, options, self._solver, self._shell, period=period)
        self.module = self._top.module

        self.rates = rates_of(self.core, self._top, self._solver, period)

    def instance_modules(self) -> list[CellModule]:
        """Return the module of each instance of a cell's program that the block adds to the core's."""
        return [] if self._solver is None else self._solver.cells

    def notes(self) -> list[str]:
        """Return the paragraphs that the file's header gains."""
        top = self._top
        if self._solver is None:
            result = self.core.plan.host.note or "the factor, row by row"
        else:
            order = "target by target" if self._factor.targets > 1 else "in order"
            result = f"the least-squares coefficients in {self._solver.coefficient_range}, {order}"
        notes = [
            f"{self.module.name} is that core with AXI4-Stream ports. Cycles from one row to the next: "
            f"{self.rates.period}.",
            f"    Rows from one request to the next, if no row is to wait: {self.rates.result_period}.",
            f"    s_axis: an entry of a row in each beat: {top.rows.beat}.",
            f"    m_axis: {result}. An entry in each beat: {top.results.beat}.",
        ]
        if top.residuals is not None:
            plan = self.core.plan
            values = plan.ranges.of(plan.machine.datapath.parts("residual")[0])
            notes.append(
                f"    m_axis_residual: each sample's residuals in {values}, one in each beat: {top.residuals.beat}."
            )
            if self._window is not None:
                notes.append(f"    After {self._window} updates since a restart, only the downdates give residuals.")
        if self._options.dma:
            notes.append("    A header comes before the rows of a packet, and a status after the entries of a result.")
        if self._options.max_downdates is not None:
            limit = self._options.max_downdates
            notes.append(f"    A result has the breakdown bit after more than {limit} downdates since its restart.")
        return notes

    def module_texts(self) -> list[str]:
        """Return the text of every module that the block adds to the core's."""
        texts = [self.module.text()]
        parts_used = set(self.module.parts_used)
        if self._solver is not None:
            texts += self._solver.texts()
            parts_used |= self._solver.parts_used
        return texts + self._shell.texts() + part_definitions(self._shell.prefix, parts_used)

    def testbench_text(self) -> str:
        template = Template(files(__package__).joinpath("testbench.v").read_text(encoding="ascii"))
        ports = {port.signal.name: port.signal for port in self.module.ports}
        sinks = {"m_axis": LineKind.RESULT, "m_axis_residual": LineKind.RESIDUAL}
        connections = [f".{name}({_testbench_wire(port, sinks)})" for name, port in ports.items()]
        ties = [tie for stream, sink in sinks.items() for tie in _ties(stream, sink, ports)]
        return template.substitute(
            name=self.module.name,
            design=DESIGN_FILE,
            vectors=VECTORS_FILE,
            orders=", ".join(f"{order.name} = {order.value}" for order in LineKind),
            patience=self.rates.patience,
            connections=",\n".join(f"        {connection}" for connection in connections),
            ties="\n".join(f"    {tie}" for tie in ties),
        )

    def vectors(self) -> StreamVectors:
        model = BlockModel(self.core, self._options, self._factor, self._substitution)
        traffic = StreamTraffic(self._top, self.core.plan.machine, model, self.rates)
        return StreamVectors(self.core, self._top, traffic, self.rates, max_downdates=self._options.max_downdates)


# The widths of the testbench's wires for an output stream, each of which is an array with a word for each sink.
_SINK_WIDTHS = {"tvalid": 1, "tlast": 1, "tuser": 2, "tid": 32, "tkeep": 16, "tdata": 128}


def _testbench_wire(port: Signal, sinks: dict[str, LineKind]) -> str:
    """Return what the testbench connects to a port of the block."""
    stream, _, signal = port.name.rpartition("_")
    if stream in sinks:
        wire = f"m_{signal}[{sinks[stream].name}]"
        return wire if signal in ("tvalid", "tready", "tlast") else f"{wire}[{port.width - 1}:0]"
    if stream == "s_axis":
        return f"s_{signal}[{port.width - 1}:0]" if signal == "tdata" else f"s_{signal}"
    return port.name


def _ties(stream: str, sink: LineKind, ports: dict[str, Signal]) -> list[str]:
    """Return the statements that drive those bits of a sink's wires for which the block has no port."""
    ties = []
    for signal, width in _SINK_WIDTHS.items():
        port = ports.get(f"{stream}_{signal}")
        used = 0 if port is None else port.width
        if used < width:
            bits = "" if port is None else f"[{width - 1}:{used}]"
            value = f"~{width - used}'b0" if signal == "tkeep" else "0"
            ties.append(f"assign m_{signal}[{sink.name}]{bits} = {value};")
    return ties
