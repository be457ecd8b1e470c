"""The same formulas in a plain compiled loop, so that the check keeps up with long runs."""

from __future__ import annotations

import math
from functools import lru_cache, partial
from itertools import chain
from typing import TYPE_CHECKING, Any

from systolic.native import Kernel, kernel_of

from .._method import Method
from ._formulas import Stage
from ._numbers import Workbench
from ._sweep import Sweeps

if TYPE_CHECKING:
    from systolic.native import Code, Word

_LANES = 8


@lru_cache(maxsize=64)
def serial_kernel(method: Method, parts: int, weight: float, single: bool) -> Kernel:
    """It makes `factor` from `start` and changes the rows, with a plane for each part, and says whether all passed.

    If `strict`, a start that is not upper triangular with a non-negative diagonal does not pass either.
    """

    def write(code: Code) -> Word:
        n, pivots, count, strict, start, factor, rows, flags = code.arguments
        sweeps = Sweeps(Workbench(method, parts > 1, code.primitives, code.word), weight)

        def require(condition: Any) -> None:
            with code.when(~code.word(condition), likely=False):
                code.finish(0)

        def sweep(x: list[Word], stage: Stage, first: dict[str, Any], upwards: bool) -> dict[str, Any]:
            carried = {name: code.variable(value) for name, value in first.items()}
            with code.loop(0, pivots) as i:
                k = pivots - 1 - i if upwards else i
                r = [factor.offset((part * n + k) * n) for part in range(parts)]
                found = stage.pivot(r[0][k], tuple(part[k] for part in x), **{a: b.value for a, b in carried.items()})
                require(found.sound)
                r[0][k] = found.r
                for part, value in zip(x, found.x or (), strict=False):
                    part[k] = value
                for name, value in found.carried.items():
                    carried[name].value = value
                # Lanes keep their columns from pivot to pivot, so that a load finds what the last store left.
                with code.loop((k + 1) & -_LANES, n, _LANES) as j:
                    mask = code.within(j - k - 1, n - k - 1, _LANES)
                    new = stage.rest(*(tuple(part.load(j, mask) for part in each) for each in (r, x)), **found.rotation)
                    for part, value in zip((*r, *x), chain(*new), strict=True):
                        part.store(j, mask, value)
            return {name: variable.value for name, variable in carried.items()}

        # Adding +0 clears the negative zeros, and adding −0 changes nothing.
        zero, odd = code.where(strict != 0, 0.0, -0.0), code.variable(code.word(False, lanes=_LANES))
        with code.loop(0, n) as k, code.loop(0, n, _LANES) as j:
            mask = code.within(j, n, _LANES)
            for at in ((part * n + k) * n + j for part in range(parts)):
                factor.store(at, mask, (values := start.load(at, mask)) + zero)
                odd.value |= (values != 0) & code.within(j, k, _LANES) | (values < 0) & code.within(j, k + 1, _LANES)
        require((strict == 0) | ~odd.value.any())
        with code.loop(0, count) as t:
            x = [rows.offset((part * count + t) * n) for part in range(parts)]
            for update in code.either(flags[t] > 0):
                sweeps.apply(1 if update else -1, partial(sweep, x), require)
        odd.value = False
        with code.loop(0, n) as k, code.loop(k & -_LANES, n, _LANES) as j:
            for at in ((part * n + k) * n + j for part in range(parts)):
                odd.value |= ~(abs(factor.load(at, code.within(j, n, _LANES))) < math.inf)
        return code.word(~odd.value.any())

    return kernel_of("iiii FFF I", write, single=single)
