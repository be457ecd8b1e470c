"""Lays out a whole array: the size and the centre of every cell, and the route of every link."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._flow import Link, QueueExtent
from .._text import drawn_name, shortened
from .metrics import (
    LETTER_WIDTH,
    LINE_HEIGHT,
    PACKET_GAP,
    Bounds,
    Rectangle,
    bounds_of,
    packet_size,
    square,
)
from .queues import size_queues
from .routes import Route, Router
from .spacing import Spacing
from .tracks import Track, tracks_of

_MOST_REGISTERS = 4  # that a cell shows
_NAME_LETTERS = 14
_LARGEST_ROOMY_ARRAY = 1150 + 680j  # the cells alone; a larger array is drawn compact, to be read on a projector
_STAGES_HEIGHT = 8  # of the track on which a cell shows the firings in its pipeline
_LARGE_ARRAY = 900  # pixels between opposite corners; such an array may be drawn as a heat map
_ROOM_FOR_TAGS = 20 + 12j  # the tags and the badge at a cell's corners stick out
_BORDER = 8 + 8j


class _Proportions(NamedTuple):
    """How much room is left in and around a cell."""

    smallest_cell: float
    margin: float  # between a cell and the nearest packet
    inset: float  # from a cell's top edge to its name, and from its bottom edge to its status
    lone_font: float  # for a number that has a cell to itself


_ROOMY = _Proportions(smallest_cell=72, margin=17, inset=15, lone_font=16)
_COMPACT = _Proportions(smallest_cell=54, margin=9, inset=11, lone_font=13)
_MARGIN_FOR_TAGS = 14


class Box(NamedTuple):
    """A cell or a processor, as far as its drawing goes. This package lays both out alike, and calls both cells."""

    name: Hashable
    position: tuple[float, float]  # row, column
    kinds: tuple[str, ...]  # of its programs
    registers: tuple[str, ...]
    processor: int | None  # of its first firing, from 1; None where every cell has its own


@dataclass(frozen=True)
class Contents:
    """What the cells and the packets must have room for."""

    complex_names: frozenset[str]  # these ports and registers get two lines each
    number_letters: int  # of the longest number
    name_letters: Sequence[int]  # for each link, of the longest name beside a number
    names: Sequence[str]  # any that a cell may show at its top
    has_pipelines: bool  # some firing takes more than one step
    has_tags: bool  # tags stick out from the cells' corners


@dataclass(frozen=True)
class CellShape:
    """How one cell is drawn."""

    centre: complex
    label: str
    is_round: bool
    registers: tuple[str, ...]  # a label for each register that is shown; empty where all cells show the same register


@dataclass(frozen=True)
class SceneLayout:
    """The drawing of an array. Its lists are in the order of the cells and of the links that were laid out."""

    cell_size: float
    inset: float  # from a cell's top edge to its name, and from its bottom edge to its status
    lone_font: float  # for a number that has a cell to itself
    stages: Rectangle | None  # the track of a cell's pipeline, about the cell's centre; None if no firing needs one
    pitch: complex  # the distance between the closest cells, across and down
    cells: list[CellShape]
    routes: list[Route]
    corner: complex  # the top left of the whole drawing
    size: complex


def cell_label(name: object) -> str:
    """A cell's name as it is written in the cell."""
    return shortened(str(name), _NAME_LETTERS)


def lay_out(
    cells: Sequence[Box], links: Sequence[Link], queues: Mapping[Link, QueueExtent], contents: Contents
) -> SceneLayout:
    """Lay out cells and links so that nothing overlaps, if a limited search can."""
    spots = _spots(cells)
    spread = bounds_of(spots).size
    register_labels = _register_labels(cells)
    round_spots = {spot for spot, cell in zip(spots, cells, strict=True) if cell.kinds == ("boundary",)}
    packet_sizes = [
        packet_size(link, contents.complex_names, name_letters, contents.number_letters)
        for link, name_letters in zip(links, contents.name_letters, strict=True)
    ]
    tracks = tracks_of(spots, links, packet_sizes)

    compact = _COMPACT._replace(margin=_MARGIN_FOR_TAGS) if contents.has_tags else _COMPACT
    for proportions in (_ROOMY, compact):
        cell_size = _cell_size(cells, register_labels, contents, proportions)
        pitch = _least_pitch(cell_size, proportions.margin, tracks)
        tightest = Router(cell_size, proportions.margin, pitch, round_spots)
        least_size = tightest.point(spread) + square(cell_size)
        if least_size.real <= _LARGEST_ROOMY_ARRAY.real and least_size.imag <= _LARGEST_ROOMY_ARRAY.imag:
            break

    spacing = Spacing(spots, tracks, tightest)
    router = spacing.router
    size_queues(tracks, queues, array_size=router.point(spread) + square(cell_size))
    routes = spacing.routes()
    shapes = [
        CellShape(router.point(spot), cell_label(cell.name), is_round=spot in round_spots, registers=registers)
        for spot, cell, registers in zip(spots, cells, register_labels, strict=True)
    ]
    bounds = _bounds([shape.centre for shape in shapes], routes, router)
    return SceneLayout(
        cell_size=cell_size,
        inset=proportions.inset,
        lone_font=proportions.lone_font,
        stages=_stages(cell_size, proportions) if contents.has_pipelines else None,
        pitch=router.pitch,
        cells=shapes,
        routes=routes,
        corner=bounds.corner - _BORDER,
        size=bounds.size + 2 * _BORDER,
    )


def _spots(cells: Sequence[Box]) -> list[complex]:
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


def _register_labels(cells: Sequence[Box]) -> list[tuple[str, ...]]:
    """The labels of each cell's registers. A register needs no label if the array shows no other register."""
    labels = [tuple(map(drawn_name, cell.registers[:_MOST_REGISTERS])) for cell in cells]
    if len(set[str]().union(*labels)) == 1:
        return [("",) * len(cell_labels) for cell_labels in labels]
    return labels


def _register_line_count(cell: Box, complex_names: frozenset[str]) -> int:
    return sum(2 if name in complex_names else 1 for name in cell.registers[:_MOST_REGISTERS])


def _cell_size(
    cells: Sequence[Box],
    register_labels: Sequence[tuple[str, ...]],
    contents: Contents,
    proportions: _Proportions,
) -> float:
    """The side of a square with room for any cell's name, registers, pipeline and status."""
    padding = 2 * proportions.inset - 10
    name_width = 5.6 * max(len(cell_label(name)) for name in contents.names) + padding + 4
    line_count = max(_register_line_count(cell, contents.complex_names) for cell in cells)
    if contents.has_pipelines:
        line_count += 1
    height = line_count * LINE_HEIGHT + 2 * padding + 15
    sides = [proportions.smallest_cell, name_width, height]
    register_letters = max((len(label) for cell_labels in register_labels for label in cell_labels), default=0)
    if register_letters:
        sides.append((register_letters + 1 + contents.number_letters) * LETTER_WIDTH + padding + 4)
    return round(max(sides))


def _stages(cell_size: float, proportions: _Proportions) -> Rectangle:
    """The track lies just above the status, and is short enough for a round cell."""
    status_height = cell_size / 2 - proportions.inset
    return Rectangle(centre=(status_height - 12) * 1j, size=complex(round(0.74 * cell_size), _STAGES_HEIGHT))


def _least_pitch(cell_size: float, margin: float, tracks: Sequence[Track]) -> complex:
    """The pitch that leaves room for the packets between neighbours. `Spacing` adds whatever else is needed."""
    across = cell_size + 2 * margin + 6
    down = across
    for track in tracks:
        span = track.end - track.start
        if track.shape == "detour" or not span:
            continue
        packets = track.depth * (track.packet_size + square(PACKET_GAP))
        room = packets + square(cell_size + 2 * margin - PACKET_GAP)
        is_level = span.imag == 0
        if is_level:
            across = max(across, room.real / abs(span.real))
        elif abs(span.imag) >= 1:
            down = max(down, room.imag / abs(span.imag))
    return complex(across, down)


def _bounds(centres: Sequence[complex], routes: Sequence[Route], router: Router) -> Bounds:
    """The bounds of all that may be drawn. The tiles of a heat map are wider than cells: they fill the pitch."""
    is_large = abs(bounds_of(centres).size) > _LARGE_ARRAY
    cell_room = router.pitch if is_large else square(router.cell_size) + _ROOM_FOR_TAGS
    points = [corner for centre in centres for corner in Rectangle(centre, cell_room).corners()]
    for route in routes:
        points += route.extremes()
    return bounds_of(points)
