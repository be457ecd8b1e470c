"""What the kernels that fire chains are told. Python fills these records, and machine code reads them."""

from ...native import Address, Integer, Record, RecordAddress
from ...numbers import Floats

CACHE_LINE_BYTES = 64  # which is also the size of the widest vector


class Chain(Record):
    """A row of `Layout.chains`."""

    cell_count = Integer()
    first_cell = Integer()
    offsets = Address("int64")  # one for each of `Shape.places`
    constants = Address("float64")  # what `constants_of` gives for its program


class Call(Record):
    """A call of a strip kernel, which takes one chain, or of a band kernel, which takes several."""

    kernel = Integer()  # its address
    chain_count = Integer()
    chains = RecordAddress(Chain)
    leaders = RecordAddress(Chain)  # of a band only: one for each lane, whether the lane has a chain or not


class CallList(Record):
    """The calls that take rows through all the cells."""

    calls = RecordAddress(Call)
    call_count = Integer()
    row_stride = Integer()  # the slots from one row of a block to the next


class Workspace(Record):
    """The memory that firings change. These are parameters of every kernel that fires cells."""

    block = Address("number")  # the slots of some rows
    # These three are laid out as one channel of `State.registers` is.
    registers = Address("number")
    lowest = Address("number")
    highest = Address("number")
    overflows = Address("float64")  # by cell


def workspace_arrays(block: Floats, registers: Floats, ranges: Floats | None, overflows: Floats) -> dict[str, Floats]:
    """The arguments for a `Workspace`."""
    # A kernel that keeps no ranges never uses their addresses, so any will do.
    lowest, highest = (registers, registers) if ranges is None else ranges
    return {"block": block, "registers": registers, "lowest": lowest, "highest": highest, "overflows": overflows}


class ChainParameters(Workspace):
    """The parameters of a strip kernel and of a band kernel. Each returns whether no firing broke down."""

    call = RecordAddress(Call)
    row_count = Integer()
    row_stride = Integer()
