"""The host's loops over the lines of a fit, in machine code. In numpy they would cost more than the arrays."""

from __future__ import annotations

import math
from functools import cache
from typing import TYPE_CHECKING, Any

from systolic.native import Kernel, kernel_of

if TYPE_CHECKING:
    from systolic.native import Code, Word

_LANES = 4
# Beyond these a column's squares may have left the range.
SHORTEST, LONGEST = 1e-140, 1e140


@cache
def measuring_loop(parts: int) -> Kernel:
    """Fills a table that has a column for each factor, and says whether any factor needs a closer look.

    The table's rows are the norms, which may be `given`, and then the three figures of `Measures`. `plan` has the
    width, the number of columns, where in it each column's list of entries ends, and those lists, top down.
    """

    def write(code: Code) -> Word:
        count, given, line_stride, entry_stride, factors, plan, limits, table = code.arguments
        width, columns, tiny, doubt = plan[0], plan[1], limits[0], limits[1]
        unusual = code.variable(False)

        def lanes(value: float) -> Any:
            return code.variable(code.word(value, lanes=_LANES))

        def keep(variable: Any, better: Word, value: Word) -> None:
            variable.value = code.where(better, value, variable.value)

        with code.loop(0, count, _LANES) as first:
            mask = code.within(first, count, _LANES)
            lines = [
                factors.offset(code.where(first + k < count, first + k, first) * line_stride) for k in range(_LANES)
            ]

            def entry(place: Word, part: int = 0) -> Word:
                at = plan[place] * entry_stride + part
                return code.vector([line[at] for line in lines])

            least, shortest, longest, product, unexplained = map(lanes, (math.inf, math.inf, 0.0, 1.0, 0.0))
            with code.loop(0, columns) as j:
                start, end = plan[j + 2], plan[j + 3]
                with code.when(given == 0):
                    total = lanes(0.0)
                    with code.loop(start, end) as place:
                        for value in (entry(place, part) for part in range(parts)):
                            total.value += value * value
                    table.store(j * count + first, mask, root := code.intrinsic("sqrt", total.value))
                    unusual.value |= ~((root >= SHORTEST) & (root <= LONGEST)).all()
                norm, diagonal = table.load(j * count + first, mask), entry(end - 1)
                share = diagonal / norm
                for of_x in code.either(j < width):
                    if of_x:
                        counted = code.where(diagonal < tiny, 0.0, share)
                        keep(least, counted < least.value, counted)
                        keep(shortest, norm < shortest.value, norm)
                        keep(longest, norm > longest.value, norm)
                        product.value *= share
                    else:
                        keep(unexplained, share > unexplained.value, share)
            square = 1 - 1e-14 - unexplained.value * unexplained.value
            explained = code.intrinsic("sqrt", code.where(square > 0, square, 0.0))
            amplification = longest.value / shortest.value / (product.value * product.value) / explained
            for k, figure in enumerate((least.value, explained, amplification)):
                table.store((columns + k) * count + first, mask, figure)
            unusual.value |= ~(least.value > doubt).all()
        return code.word(unusual.value)

    return kernel_of("iiii D I DD", write)


@cache
def wearing_loop() -> Kernel:
    """Adds each line's errors to the squares, until one is worn out. It says how many lines came before that.

    The updated and the downdated factors have the same strides. `state` has a row each for the columns' inverse
    scales, their noise levels and their squares, one for scratch, and then the limit.
    """

    def write(code: Code) -> Word:
        count, width, columns, line_stride, entry_stride, norm_stride, *arrays = code.arguments
        updated, downdated, norms, diagonal, state = arrays
        inverse, noise, squares, weights, limit = (state.offset(k * columns) for k in range(5))
        with code.loop(0, count) as line:
            left = code.variable(1.0)
            with code.loop(0, columns) as j:
                length, at = norms[j * norm_stride + line] * inverse[j], line * line_stride + diagonal[j] * entry_stride
                floor, scaled = noise[j] * length, (each[at] * inverse[j] for each in (updated, downdated))
                between, now = (code.where(each < floor, floor, each) * length for each in scaled)
                # √(1 − ‖a‖²): the last downdate can magnify errors by more than any one diagonal entry shows.
                left.value *= code.where(j < width, now / between, 1.0)
                squares[j] += between * between + now * now
                weights[j] = now
            with code.loop(0, columns) as j:
                most = limit[0] * left.value * weights[j]
                with code.when(~((squares[j] <= most * most) & (squares[j] < math.inf)), likely=False):
                    code.finish(line)
        return count

    return kernel_of("iiiiii DDD I D", write)


@cache
def distance_loop(parts: int) -> Kernel:
    """For each factor R, the sum of the squares in R₀R⁻¹, a row at a time by substitution. `row` is for scratch."""

    def write(code: Code) -> int:
        count, width, entries, built, factors, pivots, row, sums = code.arguments
        with code.loop(0, count) as line:
            total = code.variable(0.0)
            with code.loop(0, width) as i:
                # Rows are stored from the right, so entry j of each is the same distance from its start.
                with code.loop(0, (width - i) * parts) as j:
                    row[j] = built[(pivots[i] + i + 1 - width) * parts + j]
                with code.loop(i, width) as k:
                    last = (width - 1 - k) * parts
                    r = factors.offset((line * entries + pivots[k]) * parts - last)
                    a, b = row[last] / r[last], row[last + 1] / r[last] if parts > 1 else 0.0
                    total.value += a * a + b * b
                    with code.loop(0, last, parts) as j:
                        if parts == 1:
                            row[j] -= a * r[j]
                        else:
                            row[j] -= a * r[j] - b * r[j + 1]
                            row[j + 1] -= a * r[j + 1] + b * r[j]
            sums[line] = total.value
        return 0

    return kernel_of("iii DD I DD", write)
