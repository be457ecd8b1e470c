"""Lays out a whole array: the size and the centre of every cell, and the route of every link."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from systolic.results import TracedCell

from .._flow import Link
from .._text import shortened, symbol
from .metrics import (
    CELL_MARGIN,
    LETTER_WIDTH,
    LINE_HEIGHT,
    PACKET_GAP,
    Bounds,
    Box,
    bounds_of,
    packet_size,
    square,
)
from .routes import Route, Router
from .spacing import Spacing
from .tracks import Track, tracks_of

_MOST_REGISTERS = 4  # that a cell shows
_NAME_LETTERS = 14
_SMALLEST_CELL = 72
_SMALLEST_GAP = 40  # between two cells
_SHORTEST_UPRIGHT_QUEUE = 5  # places
_PLEASING_HEIGHT = 0.62  # of a drawing, as a share of its width
_LARGE_ARRAY = 900  # pixels between opposite corners; such an array may be drawn as a heat map
_ROOM_FOR_TAGS = 20 + 12j  # the tags and the badge at a cell's corners stick out
_BORDER = 8 + 8j


@dataclass(frozen=True)
class CellShape:
    """How one cell is drawn."""

    centre: complex
    label: str
    is_round: bool
    registers: tuple[str, ...]  # a label for each register that is shown; empty where all cells show the same register


@dataclass(frozen=True)
class Layout:
    """The drawing of an array. Its lists are in the order of the cells and of the links that were laid out."""

    cell_size: float
    pitch: complex  # the distance between the closest cells, across and down
    cells: list[CellShape]
    routes: list[Route]
    corner: complex  # the top left of the whole drawing
    size: complex


def lay_out(
    cells: Sequence[TracedCell], links: Sequence[Link], complex_names: frozenset[str], number_letters: int
) -> Layout:
    """Lay out cells and links so that nothing overlaps, if a limited search can.

    The ports and registers in `complex_names` get two lines each. No number may be longer than `number_letters`.
    """
    spots = _spots(cells)
    labels = [shortened(str(cell.name), _NAME_LETTERS) for cell in cells]
    register_labels = _register_labels(cells)
    line_count = max(_register_line_count(cell, complex_names) for cell in cells)
    cell_size = _cell_size(labels, register_labels, line_count, number_letters)
    round_spots = {spot for spot, cell in zip(spots, cells, strict=True) if cell.kinds == ("boundary",)}

    tracks = tracks_of(spots, links, [packet_size(link, complex_names, number_letters) for link in links])
    spacing = Spacing(spots, tracks, Router(cell_size, _least_pitch(cell_size, tracks), round_spots))
    router = spacing.router
    shapes = [
        CellShape(router.point(spot), label, is_round=spot in round_spots, registers=registers)
        for spot, label, registers in zip(spots, labels, register_labels, strict=True)
    ]
    centres = [shape.centre for shape in shapes]
    routes = spacing.routes(_upright_queue_depth(centres, cell_size))
    bounds = _bounds(centres, routes, router)
    return Layout(
        cell_size=cell_size,
        pitch=router.pitch,
        cells=shapes,
        routes=routes,
        corner=bounds.corner - _BORDER,
        size=bounds.size + 2 * _BORDER,
    )


def _spots(cells: Sequence[TracedCell]) -> list[complex]:
    """The cells' positions, scaled so that the closest cells are one apart."""
    positions = np.array([cell.position for cell in cells], float)
    distinct = np.unique(positions, axis=0)
    unit = 1.0
    if len(distinct) > 1:
        from scipy.spatial import KDTree

        # The nearest point to each point is itself, so the second nearest is its neighbour.
        distances, _ = KDTree(distinct).query(distinct, 2, p=np.inf)
        unit = np.asarray(distances)[:, 1].min()
    scaled = (positions - positions.min(axis=0)) / unit
    return [complex(column, row) for row, column in scaled.round(6)]


def _register_labels(cells: Sequence[TracedCell]) -> list[tuple[str, ...]]:
    """The labels of each cell's registers. A register needs no label if the array shows no other register."""
    labels = [tuple(map(symbol, cell.registers[:_MOST_REGISTERS])) for cell in cells]
    if len(set[str]().union(*labels)) == 1:
        return [("",) * len(cell_labels) for cell_labels in labels]
    return labels


def _register_line_count(cell: TracedCell, complex_names: frozenset[str]) -> int:
    return sum(2 if name in complex_names else 1 for name in cell.registers[:_MOST_REGISTERS])


def _cell_size(
    labels: Sequence[str], register_labels: Sequence[tuple[str, ...]], line_count: int, number_letters: int
) -> float:
    """The side of a square with room for any cell's name, registers and status."""
    name_width = 6.4 * max(map(len, labels)) + 20
    height = line_count * LINE_HEIGHT + 56
    sides = [_SMALLEST_CELL, name_width, height]
    register_letters = max((len(label) for cell_labels in register_labels for label in cell_labels), default=0)
    if register_letters:
        sides.append((register_letters + 1 + number_letters) * LETTER_WIDTH + 24)
    return round(max(sides))


def _least_pitch(cell_size: float, tracks: Sequence[Track]) -> complex:
    """The pitch that leaves room for the packets between neighbours. `Spacing` adds whatever else is needed."""
    across = cell_size + _SMALLEST_GAP
    down = cell_size + _SMALLEST_GAP
    for track in tracks:
        span = track.end - track.start
        if track.shape == "detour" or not span:
            continue
        packets = track.depth * (track.packet_size + square(PACKET_GAP))
        room = packets + square(cell_size + 2 * CELL_MARGIN - PACKET_GAP)
        is_level = span.imag == 0
        if is_level:
            across = max(across, room.real / abs(span.real))
        elif abs(span.imag) >= 1:
            down = max(down, room.imag / abs(span.imag))
    return complex(across, down)


def _upright_queue_depth(centres: Sequence[complex], cell_size: float) -> int:
    """The places in the queues above and below the array, which take up the height that a wide array leaves over."""
    spread = bounds_of(centres).size
    spare_height = _PLEASING_HEIGHT * (spread.real + cell_size) - spread.imag
    place_height = LINE_HEIGHT + 10
    return max(_SHORTEST_UPRIGHT_QUEUE, int(spare_height / 2 / place_height))


def _bounds(centres: Sequence[complex], routes: Sequence[Route], router: Router) -> Bounds:
    """The bounds of all that may be drawn. The tiles of a heat map are wider than cells: they fill the pitch."""
    is_large = abs(bounds_of(centres).size) > _LARGE_ARRAY
    cell_room = router.pitch if is_large else square(router.cell_size) + _ROOM_FOR_TAGS
    points = [corner for centre in centres for corner in Box(centre, cell_room).corners()]
    for route in routes:
        points += route.extremes()
    return bounds_of(points)
