"""Trying an array's hardware: rows for it where the user has none, and a test of the formulas that it is made from."""

import itertools
import math
from typing import Unpack

import numpy as np

from systolic import Breakdown, Run
from systolic.engines import RunOptions
from systolic.numbers import Floats, Format, parse_format

from ._algorithm import Algorithm
from ._array import ArrayOptions, CholeskyArray
from ._built_in import as_algorithm
from ._problem import DOWNDATE, UPDATE, Flags
from ._run import CholeskyRun
from .serial._diagnosis import wrong_formula

_DOWNDATES = 8
_OVERFLOWING_ROWS = 12
_EXTREME_ROWS = 2  # the last rows, whose every value is at one end of the format

_MOST_TRIALS = 100
# A large array gets fewer trials. Its cells share their modules, so each trial tries a module many times.
_MOST_TRIAL_FIRINGS = 20_000
_MOST_FURTHER_UPDATES = 3
_REAL_DIRECTIONS = np.array([1, -1])
_COMPLEX_DIRECTIONS = np.array([1, -1, 1j, -1j, 0.6 + 0.8j, 0.8 - 0.6j])


def formula_mistake(algorithm: str | Algorithm, run: Run, *, is_complex: bool) -> str:
    """Say which of a user's formulas is wrong, by more than the run's format rounds. Return "" if none is."""
    return wrong_formula(as_algorithm(algorithm), is_complex, allowed=run.machine.format.epsilon)


def seeded_rows(n: int, channels: int, number_format: str, *, is_complex: bool) -> tuple[Floats, Flags]:
    """Return random rows and their flags, which are the same in every call, and exercise the whole of a word.

    Each channel gets updates that grow from zero, then ordinary updates and downdates that cannot fail, and last
    updates that overflow.
    """
    word = parse_format(number_format)
    ordinary_flags = np.concatenate([np.full(2 * n, UPDATE), np.tile([UPDATE, DOWNDATE], _DOWNDATES)])
    # With ordinary rows of this size, no column's norm comes near the end of the format.
    ordinary_size = word.largest / 2 / math.sqrt(len(ordinary_flags))
    doubling_sizes = ordinary_size / 2.0 ** np.arange(word.bits, 0, -1)
    growing_sizes = np.append(0.0, doubling_sizes[doubling_sizes >= word.epsilon])

    sizes = np.concatenate(
        [growing_sizes, np.full(len(ordinary_flags), ordinary_size), np.full(_OVERFLOWING_ROWS, word.largest)]
    )
    flags = np.concatenate([np.full(len(growing_sizes), UPDATE), ordinary_flags, np.full(_OVERFLOWING_ROWS, UPDATE)])

    random = np.random.default_rng(0)
    parts = random.uniform(-1, 1, (2, len(flags), channels, n)) * sizes[:, None, None]
    parts[:, -_EXTREME_ROWS:] = np.copysign(word.largest, parts[:, -_EXTREME_ROWS:])
    real, imaginary = parts
    rows = real + 1j * imaginary if is_complex else real
    # A downdate removes half of the row that was just added, which always leaves a positive definite matrix.
    downdates = np.flatnonzero(flags == DOWNDATE)
    rows[downdates] = rows[downdates - 1] / 2
    return rows.reshape(-1, n), np.repeat(flags, channels).astype(np.int8)


def seeded_trials(
    array: CholeskyArray, *, is_complex: bool, factor: Floats | None, **options: Unpack[ArrayOptions]
) -> list[CholeskyRun]:
    """Return short runs from `factor`, the same in every call, that reach what one long run cannot.

    A long run breaks down only once, and its factor is small only at its start. A *trial* starts afresh, adds a few
    rows of awkward words, and then removes a row that takes all, or nearly all, of one diagonal entry. That gives the
    steepest rotations, whose products saturate, or else a breakdown. The diagonal entries take turns.
    """
    run_options = RunOptions.of(options)
    channels = run_options.timing.channels
    random = np.random.default_rng(0)

    def run_of(rows: list[Floats], flags: list[int]) -> CholeskyRun:
        try:
            return array.run(np.vstack(rows), np.repeat(flags, channels), factor=factor, **options)
        except Breakdown as error:
            broken: CholeskyRun = error.run
            return broken

    trials: list[CholeskyRun] = []
    firings = 0
    for column in itertools.cycle(random.permutation(array.n).tolist()):
        source = _AwkwardRows(random, run_options.format, (channels, array.n), is_complex=is_complex)
        rows, flags = source.opening(rank=column + 1)
        trial = run_of(rows, flags)
        if trial.breakdown is None:
            factors = trial.factor.reshape(channels, array.n, array.n)
            trial = run_of([*rows, source.steep_downdate(factors, column)], [*flags, DOWNDATE])
        trials.append(trial)
        firings += (trial.rows + 1) * array.n * (array.n + 1) // 2
        if len(trials) == _MOST_TRIALS or firings >= _MOST_TRIAL_FIRINGS:
            break
    return trials


class _AwkwardRows:
    """The rows of one trial, which share a size. Each method gives a row for every channel at once."""

    def __init__(self, random: np.random.Generator, word: Format, shape: tuple[int, int], *, is_complex: bool) -> None:
        self._random = random
        self._word = word
        self._shape = shape
        self._is_complex = is_complex
        # Saturation needs large words, so half of the trials have them. The others are at any scale.
        self._size = word.largest / 2.0 ** random.choice([0, int(random.integers(word.bits))])
        # In half of the trials, the words of a row also differ by orders of magnitude.
        self._spread = random.choice([1, word.bits])

    def opening(self, rank: int) -> tuple[list[Floats], list[int]]:
        """Return at least `rank` updates, with their flags. Once the rank is full, some are partly removed."""
        _, n = self._shape
        rows = [self._row() for _ in range(rank)]
        flags = [UPDATE] * rank
        for _ in range(self._random.integers(_MOST_FURTHER_UPDATES + 1)):
            rows.append(self._row())
            flags.append(UPDATE)
            if len(rows) >= n and self._random.random() < 1 / 2:
                rows.append(rows[-1] * self._random.uniform(-1, 1))
                flags.append(DOWNDATE)
        return rows, flags

    def steep_downdate(self, factors: Floats, column: int) -> Floats:
        """Return rows that are zero before `column`, and there come close to the diagonal entry of their factor."""
        random = self._random
        factor_rows = factors[:, column]
        diagonal = factor_rows[:, column].real
        near = diagonal * (1 - 2.0 ** -random.uniform(1, self._word.bits / 2))
        choices = np.array([diagonal, diagonal - self._word.epsilon, near, near, abs(self._words()[:, column])])
        # Only one channel is meant to fail, so that any of them may be the first.
        entries = near.copy()
        channel = random.integers(len(entries))
        entries[channel] = random.choice(choices[:, channel])

        direction = random.choice(_COMPLEX_DIRECTIONS if self._is_complex else _REAL_DIRECTIONS)
        # Further entries that follow the factor cancel in the rotation, and others are blown up by it.
        rows = direction * factor_rows if random.random() < 1 / 3 else self._row()
        rows[:, :column] = 0
        rows[:, column] = direction * entries
        return rows

    def _row(self) -> Floats:
        return self._words() + 1j * self._words() if self._is_complex else self._words()

    def _words(self) -> Floats:
        """Return random words. Some have only a few bits, which makes ties in rounding, and some are extreme."""
        random = self._random
        word = self._word
        sizes = self._size / 2.0 ** random.integers(self._spread, size=self._shape)
        words = random.uniform(-1, 1, self._shape) * sizes
        mantissas, exponents = np.frexp(words)
        short_words = np.ldexp(np.trunc(mantissas * 8) / 8, exponents)
        lowest = -word.largest - word.epsilon
        extremes = random.choice([lowest, word.largest, 0, word.epsilon, -word.epsilon], self._shape)
        kinds = random.choice(3, self._shape, p=[0.7, 0.2, 0.1])
        return np.asarray(np.choose(kinds, [words, short_words, extremes]))
