"""The builder of machine code: Python functions write a kernel, and LLVM compiles it. It knows nothing of arrays.

A kernel's parameters, and any data that it shares with Python, are declared once as a `Record`:

    class Scaling(Record):
        count = Integer()
        factor = Float64()
        values = Address("float64")

    def write(code: Code, scaling: Scaling) -> int:
        with code.loop(0, scaling.count) as k:
            scaling.values[k] *= scaling.factor
        return 0

    scale = kernel_of(Scaling, write)
    scale(count=len(values), factor=2.0, values=values)

Where `can_run_machine_code()` is false, `kernel_of` raises an InputError. Whoever has another way asks first.
"""

from typing import TYPE_CHECKING

from ._kernel import Kernel, kernel_of
from ._machine_code import CACHE_LINE_BYTES, can_run_machine_code, vector_bytes
from ._record import (
    Address,
    Float64,
    HostValue,
    Integer,
    Packed,
    Record,
    RecordAddress,
    RecordArray,
    address,
    addresses_of_rows,
    aligned_empty,
    aligned_zeros,
)

if TYPE_CHECKING:
    # Importing these loads llvmlite, which a run on the event engine should not wait for.
    from ._code import Code as Code
    from ._code import Variable as Variable
    from ._word import Word as Word

__all__ = [
    "CACHE_LINE_BYTES", "Address", "Float64", "HostValue", "Integer", "Kernel", "Packed", "Record", "RecordAddress",
    "RecordArray", "address", "addresses_of_rows", "aligned_empty", "aligned_zeros", "can_run_machine_code",
    "kernel_of", "vector_bytes",
]  # fmt: skip
