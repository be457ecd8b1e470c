"""Turns a function for LLVM into machine code, and keeps that on disk."""

from __future__ import annotations

import ctypes
import hashlib
import os
import threading
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from ._words import Code

_loaded: dict[str, Kernel] = {}
# LLVM's context is not safe for threads.
_COMPILING = threading.Lock()


class Kernel:
    """Call it with integers and contiguous arrays. Other threads run meanwhile."""

    def __init__(self, machine_code: bytes, arguments: int, *, from_disk: bool) -> None:
        import llvmlite.binding as llvm

        self.from_disk = from_disk
        self._owner = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _target())
        self._owner.add_object_file(llvm.ObjectFileRef.from_data(machine_code))
        self._owner.finalize_object()
        self.address: int = self._owner.get_function_address("kernel")
        self._entry = ctypes.CFUNCTYPE(ctypes.c_int64, *[ctypes.c_int64] * arguments)(self.address)

    def __call__(self, *arguments: Any) -> int:
        return int(self._entry(*[address(each) if type(each) is np.ndarray else each for each in arguments]))


def address(array: NDArray[Any]) -> int:
    try:
        # Several times quicker than numpy's way, but only for a writable array in C order.
        return ctypes.addressof(ctypes.c_char.from_buffer(array.data))
    except (TypeError, ValueError):
        return array.ctypes.data


def kernel_of(signature: str, write: Callable[[Code], object], *, single: bool = False) -> Kernel:
    """`write` fills a `Code` of this signature, and gives its result."""
    from ._words import Code

    code = Code(signature, single=single)
    code.finish(write(code))
    text = str(code.module)
    with _COMPILING:
        name = hashlib.sha256((text + repr(_host())).encode()).hexdigest()[:32]
        if name not in _loaded:
            stored = _stored(name)
            _loaded[name] = Kernel(stored or _store(name, _compiled(text)), len(code.arguments), from_disk=bool(stored))
        return _loaded[name]


@cache
def _host() -> tuple[str, str, str, object]:
    import llvmlite.binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:
        features = ""
    return llvm.get_process_triple(), llvm.get_host_cpu_name(), features, llvm.llvm_version_info


def _target() -> Any:
    import llvmlite.binding as llvm

    triple, cpu, features, _ = _host()
    return llvm.Target.from_triple(triple).create_target_machine(cpu, features, opt=2, jit=True)


def _compiled(text: str) -> bytes:
    import llvmlite.binding as llvm

    module, target = llvm.parse_assembly(text), _target()
    module.triple, module.data_layout = target.triple, str(target.target_data)
    tuning = llvm.create_pipeline_tuning_options(speed_level=1)
    builder = llvm.create_pass_builder(target, tuning)
    builder.getModulePassManager().run(module, builder)
    return bytes(target.emit_object(module))


def _path(name: str) -> Path:
    from platformdirs import user_cache_path

    return Path(os.environ.get("SYSTOLIC_CACHE") or user_cache_path("systolic")) / f"{name}.kernel"


def _digest(name: str, machine_code: bytes) -> bytes:
    return hashlib.sha256(name.encode() + machine_code).digest()


def _stored(name: str) -> bytes | None:
    """Damaged machine code would crash, so a file counts only if it matches the digest that it starts with."""
    try:
        content = _path(name).read_bytes()
    except OSError:
        return None
    return content[32:] if content[:32] == _digest(name, content[32:]) else None


def _store(name: str, machine_code: bytes) -> bytes:
    # A cache that cannot be written only costs time.
    with suppress(OSError):
        _path(name).parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        _path(name).write_bytes(_digest(name, machine_code) + machine_code)
    return machine_code
