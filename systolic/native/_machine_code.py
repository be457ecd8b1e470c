"""Compiles a function in LLVM's language, loads it into this process, and keeps it on disk for the next."""

from __future__ import annotations

import hashlib
import os
import threading
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from ..errors import InputError

if TYPE_CHECKING:
    from llvmlite.binding import TargetMachine

CACHE_LINE_BYTES = 64  # which is also the size of the widest vector
_DIGEST_BYTES = hashlib.sha256().digest_size
_KEY_LENGTH = 32

# Nothing is ever unloaded, so the address of a function stays valid.
_loaded: dict[str, MachineCode] = {}
# LLVM's context is not safe for threads.
_COMPILING = threading.Lock()


class MachineCode:
    """A function that is loaded at `address`, ready to run."""

    def __init__(self, object_code: bytes, function_name: str, *, from_disk: bool) -> None:
        import llvmlite.binding as llvm

        self.from_disk = from_disk
        self._loader = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _target())
        self._loader.add_object_file(llvm.ObjectFileRef.from_data(object_code))
        self._loader.finalize_object()
        self.address: int = self._loader.get_function_address(function_name)


def can_run_machine_code() -> bool:
    """Whether this process may make memory executable. A hardened service may not, and can forbid it at any time."""
    import llvmlite.binding as llvm

    try:
        llvm.check_jit_execution()
    except OSError:
        return False
    return True


def machine_code_of(text: str, function_name: str) -> MachineCode:
    """Load a function from the text of an LLVM module. It is compiled unless this processor's code is cached."""
    with _COMPILING:
        key = hashlib.sha256((text + repr(_host())).encode()).hexdigest()[:_KEY_LENGTH]
        if key not in _loaded:
            if not can_run_machine_code():
                raise InputError(
                    "The compiled engine cannot run here, since this process may not make memory executable. "
                    "Use the engine auto or event, which give the same results more slowly."
                )
            object_code = _read_cache(key)
            from_disk = object_code is not None
            if object_code is None:
                object_code = _compile(text)
                _write_cache(key, object_code)
            _loaded[key] = MachineCode(object_code, function_name, from_disk=from_disk)
        return _loaded[key]


class _Host(NamedTuple):
    """All that machine code depends on besides its source."""

    triple: str
    cpu: str
    features: str
    llvm_version: tuple[int, ...]


@cache
def _host() -> _Host:
    import llvmlite.binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:
        features = ""
    return _Host(llvm.get_process_triple(), llvm.get_host_cpu_name(), features, llvm.llvm_version_info)


def vector_bytes() -> int:
    """The size of this processor's widest vectors."""
    features = _host().features.split(",")
    if "+avx512f" in features:
        return 64
    return 32 if "+avx" in features else 16


def rounds_to_half() -> bool:
    """Whether this processor converts between float32 and float16 by itself."""
    return "+f16c" in _host().features.split(",")


def _target() -> TargetMachine:
    import llvmlite.binding as llvm

    host = _host()
    return llvm.Target.from_triple(host.triple).create_target_machine(host.cpu, host.features, opt=2, jit=True)


def _compile(text: str) -> bytes:
    import llvmlite.binding as llvm

    target = _target()
    module = llvm.parse_assembly(text)
    module.triple = target.triple
    module.data_layout = str(target.target_data)
    tuning = llvm.create_pipeline_tuning_options(speed_level=1)
    pass_builder = llvm.create_pass_builder(target, tuning)
    pass_builder.getModulePassManager().run(module, pass_builder)
    return bytes(target.emit_object(module))


def _cache_path(key: str) -> Path:
    """Raises OSError if there is nowhere to keep a cache."""
    return Path(os.environ.get("SYSTOLIC_CACHE") or _users_cache_folder()) / f"{key}.kernel"


def _users_cache_folder() -> Path:
    from platformdirs import user_cache_path

    # Without a home folder, platformdirs raises an error or, in its older versions, leaves the ~ in the path.
    with suppress(RuntimeError, KeyError):
        folder = user_cache_path("systolic")
        if folder.is_absolute():
            return folder
    raise FileNotFoundError("There is no home folder.")


def _digest(key: str, object_code: bytes) -> bytes:
    return hashlib.sha256(key.encode() + object_code).digest()


def _read_cache(key: str) -> bytes | None:
    """Damaged machine code would crash, so a file counts only if it matches the digest that it starts with."""
    try:
        content = _cache_path(key).read_bytes()
    except OSError:
        return None
    object_code = content[_DIGEST_BYTES:]
    if content[:_DIGEST_BYTES] != _digest(key, object_code):
        return None
    return object_code


def _write_cache(key: str, object_code: bytes) -> None:
    # A cache that cannot be written only costs time.
    with suppress(OSError):
        path = _cache_path(key)
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        path.write_bytes(_digest(key, object_code) + object_code)
