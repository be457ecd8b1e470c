"""The cells and wires of a trace: the array as the user wired it, before anything happens in it."""

from ..engines import Machine
from ..model import Design, Indices, Wave, programs_in
from ._trace import TracedCell, Wire


def processors_of(machine: Machine, wave: Wave) -> Indices:
    """The processor of each firing of a wave, counted from 1."""
    if machine.processors is not None:
        return machine.processors[wave.cell] + 1
    schedule = machine.run_clock.clock(wave.flag).schedule
    return 1 + (wave.cell if schedule is None else schedule.processor)


def traced_cells(machine: Machine, wave: Wave) -> tuple[TracedCell, ...]:
    """The cells, each with the processor that it has in this wave."""
    design = machine.datapath.source
    processor_by_cell: dict[int, int] = {}
    if machine.processors is not None:
        processor_by_cell = dict(enumerate((machine.processors + 1).tolist()))
    elif machine.timing.scheduling is not None:
        for cell, processor in zip(wave.cell.tolist(), processors_of(machine, wave).tolist(), strict=True):
            processor_by_cell.setdefault(cell, processor)
    cells = []
    for index, name in enumerate(design.names):
        programs = programs_in(design.scripts[index])
        kinds = dict.fromkeys(program.kind for program in programs)
        registers = dict.fromkeys(register for program in programs for register in program.registers)
        cells.append(
            TracedCell(name, design.positions[index], tuple(kinds), tuple(registers), processor_by_cell.get(index))
        )
    return tuple(cells)


def wires_of(design: Design) -> tuple[Wire, ...]:
    """The links between cells, then the wires from the host, then those to the host."""
    wires = []
    for source, target, link in design.graph.edges(data=True):
        for output, port in link["ports"]:
            wires.append(Wire(source, output, target, port, delay=link["delay"], initial=link["initial"]))
    for name, stream in design.inputs.items():
        for index in stream.cells:
            wires.append(
                Wire(source=None, output=name, target=design.names[index], input=stream.port, side=stream.side)
            )
    for name, stream in design.outputs.items():
        for index in stream.cells:
            wires.append(
                Wire(source=design.names[index], output=stream.port, target=None, input=name, side=stream.side)
            )
    return tuple(wires)
