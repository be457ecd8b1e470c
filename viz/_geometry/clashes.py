"""Measures how badly the packets and lines of a trial layout overlap each other and the cells."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .metrics import Rectangle, square
from .routes import Choice, Route, Router
from .tracks import Track

Choices = Mapping[Hashable, Choice]  # by kind of track
Overlaps = NDArray[np.float64]  # in pixels

_MOST_TRACKS = 200  # a large array repeats itself, so this many tracks can stand for it
_NO_TRACK = -1
_PACKET_CLEARANCE = 1 + 1j
_CELL_CLEARANCE = 0.6  # on each side of a cell, from any packet, as a share of the margin
_CELL_CORE = 0.7  # lines must miss this share of a cell; they may begin within the square around a round cell


class _Shapes(NamedTuple):
    """Boxes and lines, with an entry in each array for each shape.

    Every shape is a box that is swept along a line: a plain box has no sweep, and a plain line has no size.
    """

    centre: NDArray[np.complex128]
    half_sweep: NDArray[np.complex128]
    half_size: NDArray[np.complex128]
    track: NDArray[np.intp]  # the number of the track that the shape belongs to; `_NO_TRACK` for a cell

    @classmethod
    def boxes(cls, boxes: Sequence[Rectangle], tracks: Sequence[int], clearance: complex = 0) -> _Shapes:
        """Plain boxes, each grown by `clearance` on every side."""
        return cls(
            centre=np.array([box.centre for box in boxes]),
            half_sweep=np.zeros(len(boxes), complex),
            half_size=np.array([box.size / 2 + clearance for box in boxes]),
            track=np.array(tracks),
        )

    @classmethod
    def lines(cls, ends: Sequence[tuple[complex, complex]], tracks: Sequence[int]) -> _Shapes:
        return cls(
            centre=np.array([(start + end) / 2 for start, end in ends]),
            half_sweep=np.array([(end - start) / 2 for start, end in ends]),
            half_size=np.zeros(len(ends), complex),
            track=np.array(tracks),
        )

    @classmethod
    def joined(cls, groups: Sequence[_Shapes]) -> _Shapes:
        return cls._make(np.concatenate(field) for field in zip(*groups, strict=True))


class _Drawn(NamedTuple):
    """The shapes of all the tracks of one kind."""

    boxes: _Shapes
    lines: _Shapes


class ClashMeter:
    """Measures trial layouts of one array. `kinds` lists the kinds of track that it looks at."""

    def __init__(self, spots: Sequence[complex], tracks: Sequence[Track]) -> None:
        self._tracks = _sample(tracks)
        self._numbers_by_kind = _numbers_by_kind(self._tracks)
        self.kinds = list(self._numbers_by_kind)
        self.trials = 0  # how many layouts have been measured
        self._kind_of_track = np.zeros(len(self._tracks), np.intp)
        for kind_number, track_numbers in enumerate(self._numbers_by_kind.values()):
            self._kind_of_track[track_numbers] = kind_number
        if len(spots) > _MOST_TRACKS:
            spots = list({spot for track in self._tracks for spot in (track.start, track.end)})
        self._spots = spots
        # Most trials change one kind of track, so the shapes of the others are kept.
        # That makes the layout of a mesh with crossed links 1.7 to 1.9 times as fast.
        self._drawn: dict[tuple[complex, Hashable, Choice], _Drawn] = {}

    def clashes(self, router: Router, choices: Choices) -> Overlaps:
        """For each of `kinds`, the pixels by which its packets and lines reach into things that they should miss."""
        self.trials += 1
        if not self.kinds:
            return np.zeros(0)
        drawn = [self._draw(router, kind, choices[kind]) for kind in self.kinds]
        boxes = _Shapes.joined([shapes.boxes for shapes in drawn])
        lines = _Shapes.joined([shapes.lines for shapes in drawn])
        padded_cells = self._cells(router, router.cell_size + 2 * _CELL_CLEARANCE * router.margin)
        cell_cores = self._cells(router, router.cell_size * _CELL_CORE)
        obstacles = _Shapes.joined([boxes, lines, padded_cells])
        box_overlaps = _overlaps(boxes, obstacles)
        line_overlaps = _overlaps(cell_cores, lines)

        # Both parties to an overlap are blamed, since moving either may mend it.
        tracks = np.concatenate([boxes.track, obstacles.track, lines.track])
        overlaps = np.concatenate([box_overlaps.sum(axis=1), box_overlaps.sum(axis=0), line_overlaps.sum(axis=0)])
        is_track = tracks != _NO_TRACK
        blamed_kinds = self._kind_of_track[tracks[is_track]]
        return np.asarray(np.bincount(blamed_kinds, weights=overlaps[is_track]), float)

    def _cells(self, router: Router, size: float) -> _Shapes:
        boxes = [Rectangle(router.point(spot), square(size)) for spot in self._spots]
        return _Shapes.boxes(boxes, tracks=[_NO_TRACK] * len(boxes))

    def _draw(self, router: Router, kind: Hashable, choice: Choice) -> _Drawn:
        key = (router.pitch, kind, choice)
        if key not in self._drawn:
            routes = {number: router.route(self._tracks[number], choice) for number in self._numbers_by_kind[kind]}
            self._drawn[key] = _shapes_of(routes)
        return self._drawn[key]


def _shapes_of(routes: Mapping[int, Route]) -> _Drawn:
    """The shapes of some routes, which are given by the numbers of their tracks."""
    boxes = []
    box_tracks = []
    segments = []
    segment_tracks = []
    for number, route in routes.items():
        for box in route.boxes():
            boxes.append(box)
            box_tracks.append(number)
        for segment in pairwise(route.line):
            segments.append(segment)
            segment_tracks.append(number)
    return _Drawn(_Shapes.boxes(boxes, box_tracks, _PACKET_CLEARANCE), _Shapes.lines(segments, segment_tracks))


def _overlaps(boxes: _Shapes, others: _Shapes) -> Overlaps:
    """A matrix of how far each plain box reaches into each other shape. Shapes of one track never clash.

    By the separating axis theorem, that is the least overlap along three axes: across, down, and at a right angle to
    the other shape's sweep.
    """
    reach_across = others.half_size.real + abs(others.half_sweep.real)
    reach_down = others.half_size.imag + abs(others.half_sweep.imag)
    across = boxes.half_size.real[:, None] + reach_across - abs(boxes.centre.real[:, None] - others.centre.real)
    down = boxes.half_size.imag[:, None] + reach_down - abs(boxes.centre.imag[:, None] - others.centre.imag)

    # Only the pairs that overlap on the first two axes need the third.
    box, other = np.nonzero((across > 0) & (down > 0))
    along = np.exp(1j * np.angle(others.half_sweep[other]))  # a unit vector, even where there is no sweep
    half_sizes = boxes.half_size[box] + others.half_size[other]
    reach_aside = half_sizes.real * abs(along.imag) + half_sizes.imag * abs(along.real)
    distance_aside = abs(((boxes.centre[box] - others.centre[other]) * along.conj()).imag)
    least = np.min([across[box, other], down[box, other], reach_aside - distance_aside], axis=0).clip(0)

    overlaps = np.zeros(across.shape)
    overlaps[box, other] = np.where(boxes.track[box] == others.track[other], 0, least)
    return overlaps


def _numbers_by_kind(tracks: Sequence[Track]) -> dict[Hashable, list[int]]:
    """For each kind of track, the indices of the tracks of that kind."""
    numbers = defaultdict(list)
    for number, track in enumerate(tracks):
        numbers[track.kind].append(number)
    return numbers


def _sample(tracks: Sequence[Track]) -> Sequence[Track]:
    """At most `_MOST_TRACKS` tracks: the tracks nearest to the first, the middle and the last of each kind."""
    if len(tracks) <= _MOST_TRACKS:
        return tracks
    landmarks = []
    for numbers in list(_numbers_by_kind(tracks).values())[:_MOST_TRACKS]:
        landmarks += [numbers[0], numbers[len(numbers) // 2], numbers[-1]]
    starts = np.array([track.start for track in tracks])
    distances = np.min([abs(starts - starts[landmark]) for landmark in landmarks], axis=0)
    nearest = np.argsort(distances, kind="stable")[:_MOST_TRACKS]
    return [tracks[number] for number in sorted(nearest)]
