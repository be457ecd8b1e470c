"""Explains a breakdown. A kernel knows only which row broke down, so that row is interpreted to find the rest."""

from collections.abc import Iterator
from typing import NamedTuple

from ...model import Datapath, Indices, Wave
from ...numbers import Floats
from .._interface import Fault
from .._interpret import Interpreter
from .layout import MemoryLayout
from .shape import Place, Role


class _PlacedFiring(NamedTuple):
    program: int
    cell: int
    offsets: dict[Place, int]


def first_fault(
    wave: Wave,
    layout: MemoryLayout,
    datapath: Datapath,
    *,
    row: int,
    inputs: Floats,
    registers: Floats,
    starts: Indices,
) -> Fault:
    """Find the firing that breaks down in the earliest step, and among several the one in the first cell.

    `inputs` are the row's, `registers` are as they were before it, and `starts` has the step of each of its firings.
    """
    interpreters = [Interpreter(program, datapath) for program in wave.programs]
    # An interpreter keeps a cell's count of overflows after its registers.
    cell_registers = [[*values, 0] for values in registers.T.tolist()]
    slots = dict(zip(layout.input_slots.tolist(), inputs.tolist(), strict=True))
    fault = None
    fault_moment = None
    for firing, step in zip(_in_running_order(layout), starts[layout.order].tolist(), strict=True):
        moment = (step, firing.cell)
        # This also passes over every firing that waits for a value of the firing that broke down.
        if fault_moment is not None and moment > fault_moment:
            continue
        shape = layout.shapes[firing.program]
        interpreter = interpreters[firing.program]
        arguments = [slots[firing.offsets[Place(Role.INPUT, port)]] for port in shape.inputs]
        outputs = interpreter.fire(cell_registers[firing.cell], *arguments)
        if outputs is None:
            name = wave.design.names[firing.cell]
            fault = interpreter.fault(cell_registers[firing.cell], arguments, row=row, step=step, cell=name)
            fault_moment = moment
            continue
        for port, value in zip(interpreter.program.outputs, outputs, strict=True):
            if port in shape.computed:
                slots[firing.offsets[shape.place_of_output(port)]] = value
    assert fault is not None, "the kernels and the interpreter disagree on a breakdown"
    return fault


def _in_running_order(layout: MemoryLayout) -> Iterator[_PlacedFiring]:
    chains = layout.chains
    for chain, program in enumerate(chains.program.tolist()):
        shape = layout.shapes[program]
        first_cell = int(chains.first_cell[chain])
        first_offsets = dict(zip(shape.places, chains.offsets[chain].tolist(), strict=False))
        for k in range(chains.cell_count[chain]):
            offsets = {place: offset + k * shape.spacing(place) for place, offset in first_offsets.items()}
            yield _PlacedFiring(program, first_cell + k, offsets)
