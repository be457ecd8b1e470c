"""Kernels: functions in machine code that Python calls with named arguments."""

from __future__ import annotations

import ctypes
from collections.abc import Callable
from typing import TYPE_CHECKING, TypeVar

from ._machine_code import MachineCode, machine_code_of
from ._record import Encoder, HostValue, Record

if TYPE_CHECKING:
    from ._code import Code
    from ._word import Word

R = TypeVar("R", bound=Record)


class Kernel:
    """Call it with a keyword for each parameter. It returns an integer, and other threads run meanwhile."""

    def __init__(self, parameters: type[Record], machine_code: MachineCode) -> None:
        self.address = machine_code.address
        self.from_disk = machine_code.from_disk
        self._encoder = Encoder(parameters)
        argument_types = [ctypes.c_int64] * len(parameters.fields)
        self._function: Callable[..., int] = ctypes.CFUNCTYPE(ctypes.c_int64, *argument_types)(self.address)

    def __call__(self, **arguments: HostValue) -> int:
        return self._function(*self._encoder.encode(arguments))

    def bound(self, **arguments: HostValue) -> Callable[[], int]:
        """Return a call that can be made many times, and that converts its arguments only once."""
        return _BoundCall(self.address, self._encoder.encode(arguments), keep_alive=arguments)


class _BoundCall:
    def __init__(self, address: int, words: list[int], keep_alive: object) -> None:
        # Without declared argument types, ctypes passes its own integers on as they are.
        self._function: Callable[..., int] = ctypes.CFUNCTYPE(ctypes.c_int64)(address)
        self._words = [ctypes.c_int64(word) for word in words]
        self._keep_alive = keep_alive

    def __call__(self) -> int:
        return self._function(*self._words)


def kernel_of(parameters: type[R], write: Callable[[Code, R], Word | int], *, single: bool = False) -> Kernel:
    """Compile the kernel that `write` writes, or take it from the cache.

    `write` gets the parameters as a record, and returns the kernel's result: an integer or a condition. If
    `single`, the kernel's type "number" is float32, and otherwise float64.
    """
    from ._code import Code

    code = Code(len(parameters.fields), single=single)
    code.finish(write(code, parameters(code.arguments)))
    return Kernel(parameters, machine_code_of(code.text(), code.FUNCTION_NAME))
