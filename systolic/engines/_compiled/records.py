"""What the kernels that fire chains are told. Python fills these records, and machine code reads them."""

from ...native import Address, Float64, Integer, Record, RecordAddress
from ...numbers import Floats


class Instruction(Record):
    """The working out of one value, as `instructions.py` describes."""

    kernel = Integer()  # its address
    vectors = Address("int64")  # those of the scratch memory that hold the operands, and then those for the result
    constant = Float64()  # the value of a constant, or the power of two of a shift
    parameters = Address("float64")  # of the value's format


class InstructionParameters(Record):
    """The parameters of an instruction's kernel."""

    instruction = RecordAddress(Instruction)
    scratch = Address("float64")


class InstructionTable(Record):
    """The instructions of one operation, and the vectors of the scratch memory in which they leave what they find."""

    instructions = RecordAddress(Instruction)
    instruction_count = Integer()
    results = Address("int64")  # for each register, and then for each computed port
    requirements = Address("int64")
    requirement_count = Integer()


class Chain(Record):
    """A row of `MemoryLayout.chains`. Its cells and offsets are multiplied by the lanes of a group of channels."""

    cell_count = Integer()
    first_cell = Integer()
    offsets = Address("int64")  # one for each of `Shape.places`
    constants = Address("float64")  # what `constants_of` gives for its program
    tables = RecordAddress(InstructionTable)  # one for each of its program's operations, if it runs by tables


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
    row_stride = Integer()  # the numbers from one row of a block to the next


class HostArray(Record):
    """A numpy array with a row for each row of a batch, and a column for each of some slots."""

    start = Integer()  # its address
    row_bytes = Integer()  # from one row to the next
    column_bytes = Integer()
    slots = Address("int64")  # by column
    column_count = Integer()


class Workspace(Record):
    """The memory that firings change. These are parameters of every kernel that fires cells."""

    block = Address("number")  # the slots of some rows
    # These three are laid out as one channel of `State.registers` is, with the lanes of a group in each entry.
    registers = Address("number")
    lowest = Address("number")
    highest = Address("number")
    overflows = Address("float64")  # by cell


def workspace_arrays(block: Floats, registers: Floats, ranges: Floats | None, overflows: Floats) -> dict[str, Floats]:
    """The arguments for a `Workspace`."""
    # A kernel that keeps no ranges never uses their addresses, so any will do.
    lowest, highest = (registers, registers) if ranges is None else (ranges[0], ranges[1])
    return {"block": block, "registers": registers, "lowest": lowest, "highest": highest, "overflows": overflows}


class ChainParameters(Workspace):
    """The parameters of a strip kernel and of a band kernel. Each returns whether no firing broke down."""

    call = RecordAddress(Call)
    row_count = Integer()
    live_channels = Integer()  # the first so many lanes of the group have a channel
    row_stride = Integer()
