"""The cells and wires of a trace: the array as the user wired it, before anything happens in it."""

from ..engines import Machine
from ..model import Design, programs_in
from ._trace import TracedCell, Wire


def traced_cells(machine: Machine) -> tuple[TracedCell, ...]:
    design = machine.datapath.source
    cells = []
    for index, name in enumerate(design.names):
        programs = programs_in(design.scripts[index])
        kinds = dict.fromkeys(program.kind for program in programs)
        registers = dict.fromkeys(register for program in programs for register in program.registers)
        processor = None if machine.processors is None else int(machine.processors[index]) + 1
        cells.append(TracedCell(name, design.positions[index], tuple(kinds), tuple(registers), processor))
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
