"""One channel of a run: its share of the rows, its factor, and the ways to judge that factor.

A run without the option `channels` has a single channel.
"""

import numpy as np

from systolic.numbers import Floats

from ._accuracy import Accuracy, factor_accuracy
from ._forgetting import Forgetting, with_faded_rows
from ._loss import LossMonitor
from ._method import Method
from ._problem import Problem
from ._residual import Residual, gram_residual
from ._stored import StoredProblem
from .serial._stream import apply_stored


class Channel:
    """Channel `index` of `count`, which takes every `count`-th row of the whole `problem`.

    The run shows it the pivots with `watch`, and then calls `finish`. Only then does it have a `factor` to judge.
    """

    factor: Floats

    def __init__(self, problem: Problem, method: Method, forgetting: Forgetting, *, index: int, count: int) -> None:
        self._method = method
        self._forgetting = forgetting
        self._index = index
        self._count = count
        self._problem = problem.of_channel(index, count)
        self.stored = StoredProblem(self._problem, method)
        diagonal, _ = method.format_of("r").convert(np.diag(self._problem.factor).real, "The factor")
        self.loss = LossMonitor(
            diagonal,
            self._problem.flags,
            row_numbers=range(index + 1, len(problem.rows) + 1, count),
            method=method,
            forgetting=forgetting,
        )

    def watch(self, pivots: Floats, rows_before: int) -> None:
        """Show the loss monitor this channel's share of a batch.

        `pivots` has the pivots after each row of the batch, which follows `rows_before` rows of the whole run.
        """
        first = (self._index - rows_before) % self._count
        if first < len(pivots):
            self.loss.look(self.stored.diagonals(pivots[first :: self._count]))

    def finish(self, stored_factor: Floats, rows_of_run: int) -> None:
        """Take the result. If a row broke down, the problem is cut to the rows that passed."""
        rows_passed = len(range(self._index, rows_of_run, self._count))
        self._problem = self._problem.first_rows(rows_passed)
        self.factor = self.stored.factor(stored_factor, rows_passed)

    def serial_factor(self) -> Floats:
        """Compute the factor again, by the serial algorithm."""
        return apply_stored(self.stored, self._problem.flags, self._method, self._forgetting)

    def residual(self, factor: Floats) -> Residual:
        """Return the Gram residual of `factor`, as the answer to this channel's problem."""
        return gram_residual(self._problem, factor, self._method, self._forgetting, self.loss.growth)

    def accuracy(self) -> Accuracy:
        """Compare the factor with the exact one for the data, and for the forgetting factor, that the user gave."""
        problem = with_faded_rows(self._problem, self._forgetting.factor)
        return factor_accuracy(problem, self.factor, self._method)
