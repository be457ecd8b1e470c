"""The builder of machine code: Python functions write a kernel, and LLVM compiles it. It knows nothing of arrays."""

from typing import TYPE_CHECKING

from ._kernel import Kernel, address, kernel_of

if TYPE_CHECKING:
    # Importing these loads llvmlite, which a run on the event engine should not wait for.
    from ._words import Code as Code
    from ._words import Variable as Variable
    from ._words import Word as Word

__all__ = ["Kernel", "address", "kernel_of"]
