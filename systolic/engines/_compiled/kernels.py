"""The kernels, which pass a block of rows through chains of cells, and say whether all passed soundly.

Each reads a line: where its program's numbers are, its count of cells, the first of them, and `Shape.places`.
A chain may have a leader, the lone cell before it, whose line follows its own.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, nullcontext
from functools import cache
from typing import TYPE_CHECKING, Any

from ...model import FLAG, Operation
from ...native import Kernel, kernel_of
from .firing import Firings, Recipe
from .layout import STRIP

if TYPE_CHECKING:
    from ...native import Code, Word

# Bytes in a cache line, and in a vector.
LINE = 64
# A band's chains, and the rows that each is behind the one before.
BAND, SKEW = 8, 2
# Rows, slots in a row, lines and their width; the line, the block, registers, their ranges, overflows and numbers.
_SIGNATURE = "iiii I F FFF D D"


def _first_lane(chain: Firings, line: Word, lanes: int, single: bool) -> Word:
    """Starting some lanes early puts the vectors of the first port that is not shared on cache lines."""
    own = [port for port in chain.shape.program.inputs if port not in chain.shape.shared and lanes]
    return (
        -(chain.at(line, f"in_{own[0]}") & min(lanes, LINE // (4 if single else 8)) - 1) if own else line.code.word(0)
    )


def _fire(
    firings: Firings,
    at: Mapping[str, Word],
    row: Word,
    first: Word | int,
    carried: Mapping[str, Any],
    mask: Word | None,
    operation: Operation,
) -> None:
    ports = {
        port: row[at[f"in_{port}"]] if port in firings.shape.shared else row.load(at[f"in_{port}"] + first, mask)
        for port in firings.shape.program.inputs
    }
    for place, value in firings.fire(operation, ports, carried, mask).items():
        row.store(at[place] + first, mask, value)


@cache
def strip_kernel(recipe: Recipe, leader: Recipe | None) -> Kernel:
    """It takes one chain a strip of cells at a time, and keeps their registers out of memory for all the rows.

    The leader runs in step with the first strip, which so costs no time: it fills the wait for a square root.
    """
    lanes = 0 if recipe.shape.lone else STRIP // 4 if recipe.long else STRIP // 2 if recipe.rules[0].fixed else STRIP

    def write(code: Code) -> Word:
        rows, slots, _, _, line, work = code.arguments[:6]

        @contextmanager
        def holding(
            firings: Firings, own: Word, first: Word | int, mask: Word | None
        ) -> Iterator[Callable[[Word], None]]:
            homes, at = firings.homes(own), {place: firings.at(own, place) for place in firings.shape.places}
            carried = {name: code.variable(home.load(first, mask)) for name, home in homes.items()}

            def fire(row: Word) -> None:
                for operation in firings.by_flag(lambda: row[at[f"in_{FLAG}"]]):
                    _fire(firings, at, row, first, carried, mask, operation)

            yield fire
            firings.release(carried, mask)
            for name, home in homes.items():
                home.store(first, mask, carried[name].value)

        chain, second = Firings(code, recipe, line, lanes), line.offset(3 + len(recipe.shape.places))
        lead, start, count = (
            leader and Firings(code, leader, second, 0),
            _first_lane(chain, line, lanes, recipe.single),
            line[1],
        )
        with (
            holding(lead, second, 0, None) if lead else nullcontext() as fire_leader,
            code.loop(start, count, lanes or 1) as j,
            holding(chain, line, j, code.within(j, count, lanes) if lanes else None) as fire,
            code.loop(0, rows * slots, slots) as row,
        ):
            if fire_leader:
                with code.when(j == start):
                    fire_leader(work.offset(row))
            fire(work.offset(row))
        return chain.sound & lead.sound if lead else chain.sound

    return kernel_of(_SIGNATURE, write, single=recipe.single)


@cache
def band_kernel(recipe: Recipe, leader: Recipe) -> Kernel:
    """It takes several short chains at once, each some rows behind the one before, as the array itself does.

    Their leaders then do not wait for each other, and share one vector. The block needs `BAND · SKEW` spare rows
    at each end, and there must be a line for each lane, whose leader reads and writes spare slots if it has no cell.
    """
    lanes = LINE // (4 if recipe.single else 8)
    most = recipe.band_cells // lanes + 1  # vectors in a chain

    def write(code: Code) -> Word:
        rows, slots, count, width, first_line, work = code.arguments[:6]
        lines = [first_line.offset(width * i + 3 + len(recipe.shape.places)) for i in range(BAND)]
        chain, lead = Firings(code, recipe, first_line, lanes), Firings(code, leader, lines[0], BAND)
        present, lead_homes = code.within(0, count, BAND), [lead.homes(line) for line in lines]
        held = {name: code.variable(code.vector([homes[name][0] for homes in lead_homes])) for name in lead_homes[0]}
        # The chains' registers are copied to where they lie as their ports do.
        everything = code.word(True, lanes=lanes)
        kept = {
            name: code.variables(home.load(0, ~everything), BAND * most)
            for name, home in chain.homes(first_line).items()
        }
        masks = code.variables(everything, BAND * most)
        # For each chain: its first lane, its count of cells, and its places, taken back by its rows behind.
        starts, ends, *back = (code.variables(count, BAND) for _ in range(2 + len(recipe.shape.places)))

        @contextmanager
        def vectors(i: Word) -> Iterator[tuple[Word, Word]]:
            number = code.variable(i * most)
            with code.loop(starts(i).value, ends(i).value, lanes) as j:
                yield j, number.value
                number.value += 1

        with code.loop(0, count) as i:
            line = first_line.offset(width * i)
            starts(i).value, ends(i).value = _first_lane(chain, line, lanes, recipe.single), line[1]
            for place, each in zip(recipe.shape.places, back, strict=True):
                each(i).value = chain.at(line, place) - (1 + SKEW * i) * slots
            with vectors(i) as (j, k):
                mask = masks(k).value = code.within(j, line[1], lanes)
                for name, home in chain.homes(line).items():
                    kept[name](k).value = home.load(j, mask)
        places = {
            place: [lead.at(line, place) - slots * (SKEW * i) for i, line in enumerate(lines)]
            for place in leader.shape.places
        }
        with code.loop(0, rows + SKEW * count - 1) as tick:
            row, active = work.offset(tick * slots), code.within(tick, rows, BAND, -SKEW) & present
            ports = {
                port: code.vector([row[at] for at in places[f"in_{port}"]]) for port in leader.shape.program.inputs
            }
            written = {place: code.variable(code.word(0.0, lanes=BAND)) for place, _ in leader.shape.stored}
            for flag, operation in leader.shape.program.operations.items():
                mask = active if flag is None else active & (ports[FLAG] > 0 if flag > 0 else ports[FLAG] < 0)
                with code.when(mask.any()):
                    for place, value in lead.fire(operation, ports, held, mask, spare=True).items():
                        written[place].value = code.where(mask, value, written[place].value)
            # Chain i is at row tick − 1 − SKEW·i, if there is such a row.
            begun, ended = (tick + 1) >> 1, (tick - rows + 1) >> 1
            with code.loop(code.where(ended > 0, ended, 0), code.where(begun < count, begun, count)) as i:
                at = {place: each(i).value for place, each in zip(recipe.shape.places, back, strict=True)}
                for operation in chain.by_flag(lambda: row[at[f"in_{FLAG}"]]):
                    with vectors(i) as (j, k):
                        _fire(
                            chain,
                            at,
                            row,
                            j,
                            {name: each(k) for name, each in kept.items()},
                            masks(k).value,
                            operation,
                        )
            for place, variable in written.items():
                for lane, place_at in enumerate(places[place]):
                    row[place_at] = variable.value.lane(lane)
        lead.release(held, present)
        for lane, homes in enumerate(lead_homes):
            with code.when(count > lane):
                for name, home in homes.items():
                    home[0] = held[name].value.lane(lane)
        with code.loop(0, count) as i, vectors(i) as (j, k):
            chain.release({name: each(k) for name, each in kept.items()}, masks(k).value)
            for name, home in chain.homes(first_line.offset(width * i)).items():
                home.store(j, masks(k).value, kept[name](k).value)
        return chain.sound & lead.sound

    return kernel_of(_SIGNATURE, write, single=recipe.single)
