"""The arithmetic of a firing as a table of instructions, for a run that is too short to repay compiling its programs.

Each value of an operation becomes an *instruction*: the address of a small kernel that does that kind of arithmetic,
and where its operands lie in some scratch memory. A strip kernel then only walks through the table. The small
kernels serve every program, so a new program costs no compiling.

The firings take about 10 times as long as compiled ones. But 48 complex rows through `cordic` at n = 16, in a new
format, take a twentieth of the time that compiling would.

The scratch memory is a row of *vectors*. A number or a condition takes one, and an exact sum one for each term.
Tables name a vector by its index in that row.
"""

from __future__ import annotations

import itertools
from collections.abc import Mapping
from functools import cache
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ...model import CONDITIONS, Operation, Program, Value
from ...native import Kernel, address, kernel_of
from ...numbers import PARAMETERS, Floats, Format, Rules
from .._source import expression_of, is_arithmetic, namespace_for
from .evaluation import CountOverflows, Evaluation
from .recipe import Recipe
from .records import Instruction, InstructionParameters, InstructionTable

if TYPE_CHECKING:
    from ...native import Code, RecordArray, Word

INSTRUCTION_LANES = 8
# The indices of the first vectors in the scratch memory.
_OVERFLOWS = 0
_ZERO = 1
_FIRST_OPERAND = 2  # the program's registers start here, and its inputs follow them
# The scratch memory's size is a multiple of so many vectors, so that similar programs share a strip kernel.
_SCRATCH_STEP = 64
# The name by which an instruction's expression reads `Instruction.constant`.
_CONSTANT = "constant"


class _Form(NamedTuple):
    """How a value lies in the scratch memory."""

    is_condition: bool = False  # which is kept as 0 or 1
    terms: int = 0  # of an exact sum; 0 for any other value

    @property
    def vector_count(self) -> int:
        return self.terms or 1


class _Kind(NamedTuple):
    """All that the code of an instruction's kernel depends on."""

    expression: str  # in the variables that `_operand_variable` names
    operands: tuple[_Form, ...]
    gives_condition: bool
    rules: Rules | None  # None if the expression is no arithmetic, and so gives a bare value
    counts_overflows: bool


class _Routine(NamedTuple):
    kernel: Kernel
    result: _Form


def _operand_variable(position: int) -> str:
    return f"operand{position}"


@cache
def _routine(kind: _Kind) -> _Routine:
    """Compile the kernel for one kind of instruction."""
    # Only `write` finds out whether the result is an exact sum. It always runs, even if the kernel is in the cache.
    result_form = _Form(is_condition=kind.gives_condition)

    def write(code: Code, parameters: InstructionParameters) -> int:
        nonlocal result_form
        instruction = parameters.instruction[0]
        scratch = parameters.scratch
        positions = itertools.count()

        def next_offset() -> Word:
            """Where the instruction's next vector starts. It lists those of its operands, and then of its result."""
            return instruction.vectors[next(positions)] * INSTRUCTION_LANES

        def loaded(form: _Form) -> Word | tuple[Word, ...]:
            words = tuple(scratch.load_lanes(next_offset(), INSTRUCTION_LANES) for _ in range(form.vector_count))
            if form.terms:
                return words
            return words[0] != 0 if form.is_condition else words[0]

        rules = [] if kind.rules is None else [kind.rules]
        format_parameters = [instruction.parameters[k] for k in range(len(rules) * PARAMETERS)]
        namespace = namespace_for(code.primitives, rules, format_parameters)
        namespace[_CONSTANT] = instruction.constant
        for position, form in enumerate(kind.operands):
            namespace[_operand_variable(position)] = loaded(form)

        outcome = eval(kind.expression, namespace)
        result, overflowed = (outcome, False) if kind.rules is None else outcome
        if isinstance(result, tuple):
            result_form = _Form(terms=len(result))
        for word in result if result_form.terms else [result]:
            scratch.store_lanes(next_offset(), code.word(word, code.number, INSTRUCTION_LANES))
        if kind.counts_overflows:
            offset = _OVERFLOWS * INSTRUCTION_LANES
            count = scratch.load_lanes(offset, INSTRUCTION_LANES)
            scratch.store_lanes(offset, count + code.word(overflowed, code.number))
        return 0

    kernel = kernel_of(InstructionParameters, write)
    return _Routine(kernel, result_form)


class _Stored(NamedTuple):
    """Where a value is in the scratch memory."""

    form: _Form
    vectors: list[int]


class _Assembler:
    """Lists the instructions of one operation. A vector is used again once its value has had its last use."""

    def __init__(self, program: Program, operation: Operation, run_format: Format, constants: Floats) -> None:
        self._program = program
        self._run_format = run_format
        self._constants = constants
        self._operand_vectors = {name: _FIRST_OPERAND + k for k, name in enumerate(program.registers + program.inputs)}
        self.vector_count = _FIRST_OPERAND + len(self._operand_vectors)
        self._free_vectors: list[int] = []
        self._stored: dict[Value, _Stored] = {}

        computed = [value for value in operation.values if value.op != "input"]
        for value in operation.values:
            if value.op == "input":
                self._stored[value] = _Stored(_Form(), [self._operand_vectors[value.name]])
        conditions = [condition for condition, _ in operation.requirements]
        last_users = {operand: value for value in computed for operand in value.operands if operand.op != "input"}
        for wanted in [*operation.results.values(), *conditions]:
            last_users.pop(wanted, None)

        self.instructions = np.zeros(len(computed), Instruction.dtype)
        vectors: list[int] = []
        first_vectors = []
        kernels = []
        for value in computed:
            first_vectors.append(len(vectors))
            for operand in value.operands:
                vectors += self._stored[operand].vectors
            # A kernel loads all its operands before it stores, so the result may take the place of one.
            for operand in dict.fromkeys(value.operands):
                if last_users.get(operand) is value:
                    self._free_vectors += self._stored[operand].vectors
            routine = _routine(self._kind_of(value))
            kernels.append(routine.kernel.address)
            result_vectors = [self._new_vector() for _ in range(routine.result.vector_count)]
            self._stored[value] = _Stored(routine.result, result_vectors)
            vectors += self._stored[value].vectors

        self._vectors = np.array(vectors, np.int64)
        self.instructions["kernel"] = kernels
        self.instructions["vectors"] = address(self._vectors) + self._vectors.itemsize * np.array(first_vectors)
        self.instructions["constant"] = [self._constant_of(value) for value in computed]
        self.instructions["parameters"] = [self._parameters_of(value) for value in computed]

        results = [self._result_vector(operation, name) for name in program.registers + program.computed]
        self.results = np.array(results, np.int64)
        self.requirements = np.array([self._stored[condition].vectors[0] for condition in conditions], np.int64)

    def _new_vector(self) -> int:
        if self._free_vectors:
            return self._free_vectors.pop()
        self.vector_count += 1
        return self.vector_count - 1

    def _kind_of(self, value: Value) -> _Kind:
        forms = tuple(self._stored[operand].form for operand in value.operands)
        variables = [_operand_variable(position) for position in range(len(forms))]
        # An instruction knows only its own format, which is therefore the first in its kernel.
        expression = expression_of(value, variables, constant=_CONSTANT, format_number=0)
        if not is_arithmetic(value):
            return _Kind(expression, forms, gives_condition=value.op in CONDITIONS, rules=None, counts_overflows=False)
        number_format = value.format or self._run_format
        return _Kind(
            expression, forms, gives_condition=False, rules=number_format.rules, counts_overflows=number_format.bounded
        )

    def _constant_of(self, value: Value) -> float:
        """A constant in its format, or the power of two of a shift."""
        if value.op == "constant":
            return (value.format or self._run_format).constant(value.constant)
        return float(value.constant)

    def _parameters_of(self, value: Value) -> int:
        return address(self._constants[self._program.formats.index(value.format) * PARAMETERS :])

    def _result_vector(self, operation: Operation, name: str) -> int:
        """The vector that holds what the operation leaves in a register or writes to a port."""
        if name in operation.results:
            return self._stored[operation.results[name]].vectors[0]
        return self._operand_vectors.get(name, _ZERO)


class InstructionTables:
    """The tables of one program's operations. The addresses in `records` are valid for as long as this object lives."""

    def __init__(self, program: Program, run_format: Format, constants: Floats) -> None:
        """`constants` are what `constants_of` gives for the program."""
        self._assemblers = [
            _Assembler(program, operation, run_format, constants) for operation in program.operations.values()
        ]
        self.records = np.zeros(len(self._assemblers), InstructionTable.dtype)
        for record, assembler in zip(self.records, self._assemblers, strict=True):
            record["instructions"] = address(assembler.instructions)
            record["instruction_count"] = len(assembler.instructions)
            record["results"] = address(assembler.results)
            record["requirements"] = address(assembler.requirements)
            record["requirement_count"] = len(assembler.requirements)
        most_vectors = max(assembler.vector_count for assembler in self._assemblers)
        self.scratch_vectors = -(-most_vectors // _SCRATCH_STEP) * _SCRATCH_STEP


class TableEvaluator:
    """The `Evaluator` that walks through tables, for up to `INSTRUCTION_LANES` lanes, or with 0 for a single cell."""

    def __init__(self, code: Code, recipe: Recipe, tables: RecordArray[InstructionTable], lanes: int) -> None:
        self._code = code
        self._shape = recipe.shape
        self._tables = tables
        self._lanes = lanes
        self._scratch = code.memory(recipe.scratch_vectors * INSTRUCTION_LANES)

    def evaluate(self, flag: int | None, operands: Mapping[str, Word], count: CountOverflows) -> Evaluation:
        code = self._code
        shape = self._shape
        table = self._tables[shape.flags.index(flag)]
        self._store(_OVERFLOWS, 0.0)
        self._store(_ZERO, 0.0)
        for k, name in enumerate(shape.registers + shape.inputs):
            self._store(_FIRST_OPERAND + k, operands[name])

        instructions = table.instructions
        with code.loop(0, table.instruction_count) as number:
            instruction = instructions[number]
            code.call(instruction.kernel, InstructionParameters, instruction=instruction, scratch=self._scratch)

        count(self._load(_OVERFLOWS))
        requirements_met = code.variable(code.word(True, lanes=self._lanes))
        with code.loop(0, table.requirement_count) as number:
            requirements_met.value &= self._load(table.requirements[number]) != 0
        results = {name: self._load(table.results[k]) for k, name in enumerate(shape.registers + shape.computed)}
        # The kernel serves many programs, so it checks every result. Copies of inputs and constants are always finite.
        return Evaluation(results, requirements_met.value, worked_out=tuple(results))

    def _store(self, vector: int, value: Word | float) -> None:
        """A lone cell's value is repeated to fill the lanes."""
        self._scratch.store_lanes(vector * INSTRUCTION_LANES, self._code.word(value).repeated(INSTRUCTION_LANES))

    def _load(self, vector: Word | int) -> Word:
        return self._code.word(self._scratch.load_lanes(vector * INSTRUCTION_LANES, self._lanes), self._code.number)
