"""Slides packets along their links, and moves cells apart, until no packet lies on anything else."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from .clashes import Choices, ClashMeter
from .metrics import square
from .routes import SLIDES, Choice, Route, Router
from .tracks import Track

_GROWTH = 1.07  # of the pitch, in one round
_MOST_ROUNDS = 14
_MOST_TRIALS = 2000  # a tangle gets the best layout that this many trials find
_ENOUGH_GAIN = 0.7  # growing in one direction will do if it gains this share of the best gain


class _Attempt(NamedTuple):
    """The best slides that were found for one pitch."""

    router: Router
    choices: Choices
    clash: float  # the sum of the overlaps that remain, in pixels


class Spacing:
    """Searches for a pitch and for slides with which nothing overlaps. `router` has the pitch that was found."""

    def __init__(self, spots: Sequence[complex], tracks: Sequence[Track], tightest: Router) -> None:
        self._tracks = tracks
        self._meter = ClashMeter(spots, tracks)
        # Cells off the square grid were placed with their angles in mind, so both directions keep one pitch.
        self._keeps_angles = not all(spot.real.is_integer() and spot.imag.is_integer() for spot in spots)
        if self._keeps_angles:
            tightest = replace(tightest, pitch=square(max(tightest.pitch.real, tightest.pitch.imag)))
        best = self._search(tightest)
        self.router = best.router
        self._choices = best.choices

    def routes(self) -> list[Route]:
        """A route for each track. An open queue gets as many of its `most_places` as there is room for."""
        wanted: dict[Hashable, int] = {}
        for track in self._tracks:
            if track.is_open:
                wanted[track.kind] = max(track.most_places, wanted.get(track.kind, 1))
        choices = self._lengthen_queues(wanted)
        return [self.router.route(track, choices.get(track.kind, Choice())) for track in self._tracks]

    def _search(self, tightest: Router) -> _Attempt:
        """Move the cells apart in rounds until nothing clashes. Return the best attempt, which may not be the last."""
        latest = self._slide_packets(tightest)
        best = latest
        for _ in range(_MOST_ROUNDS):
            if not best.clash or self._meter.trials > _MOST_TRIALS:
                break
            latest = self._move_cells_apart(latest)
            if latest.clash < best.clash:
                best = latest
        return best

    def _move_cells_apart(self, previous: _Attempt) -> _Attempt:
        """Grow the pitch across or down, if that gains nearly as much as any growth does, and otherwise both ways."""
        pitch = previous.router.pitch
        pitches = [pitch * _GROWTH]
        if not self._keeps_angles:
            wider = complex(pitch.real * _GROWTH, pitch.imag)
            taller = complex(pitch.real, pitch.imag * _GROWTH)
            pitches = [wider, taller, *pitches]  # in order of preference
        attempts = [self._slide_packets(replace(previous.router, pitch=grown)) for grown in pitches]
        best_gain = previous.clash - min(attempt.clash for attempt in attempts)
        for attempt in attempts:
            if best_gain > 0 and previous.clash - attempt.clash >= _ENOUGH_GAIN * best_gain:
                return attempt
        return attempts[-1]

    def _slide_packets(self, router: Router) -> _Attempt:
        """Try the other slides on each kind of track that clashes, and keep every slide that gains over a pixel."""
        choices = dict.fromkeys(self._meter.kinds, Choice())
        clashes = self._meter.clashes(router, choices)
        for number, kind in enumerate(self._meter.kinds):
            for slide in SLIDES[1:]:
                if not clashes[number] or self._meter.trials > _MOST_TRIALS:
                    break
                trial = choices | {kind: Choice(slide)}
                trial_clashes = self._meter.clashes(router, trial)
                if trial_clashes.sum() < clashes.sum() - 1:
                    choices = trial
                    clashes = trial_clashes
        return _Attempt(router, choices, clash=float(clashes.sum()))

    def _lengthen_queues(self, wanted: Mapping[Hashable, int]) -> Choices:
        """Give each kind of queue its `wanted` depth, or as much of it as adds no clash."""
        tolerated = self._meter.clashes(self.router, self._choices).sum() + 1e-6

        def is_clear(choices: Choices) -> bool:
            return bool(self._meter.clashes(self.router, choices).sum() <= tolerated)

        full_length = _with_depths(self._choices, wanted)
        if is_clear(full_length):
            return full_length
        # The queues grow in turn, a place at a time, so that no queue takes all the room.
        choices = self._choices
        growing = list(wanted)
        for depth in range(2, max(wanted.values()) + 1):
            for kind in list(growing):
                trial = _with_depths(choices, {kind: depth})
                if depth <= wanted[kind] and is_clear(trial):
                    choices = trial
                else:
                    growing.remove(kind)
        return choices


def _with_depths(choices: Choices, depths: Mapping[Hashable, int]) -> Choices:
    """A copy of `choices` in which some kinds of queue have new depths."""
    changed = dict(choices)
    for kind, depth in depths.items():
        changed[kind] = choices.get(kind, Choice())._replace(queue_depth=depth)
    return changed
