"""Takes a stream's arrays back to before a push that failed."""

from systolic.numbers import Floats

from .array import Fitter, FitterCheckpoint

# A checkpoint before every push would slow a stream of single samples, so one serves for so many rows.
_ROWS_BETWEEN_CHECKPOINTS = 64


class Rewinder:
    """Keeps a recent checkpoint of some fitters, and the blocks that they have taken since.

    A fitter's results depend on its rows alone, so pushing those blocks again restores it exactly.
    """

    def __init__(self, fitters: list[Fitter]) -> None:
        self._fitters = fitters
        self._checkpoints: list[FitterCheckpoint] = []
        self._blocks: list[Floats] = []
        self._row_count = 0
        self._start_afresh()

    def note_pushed(self, data: Floats) -> None:
        """Record that all the fitters have taken these rows."""
        if not len(data):
            return
        self._blocks.append(data)
        self._row_count += len(data)
        if self._row_count >= _ROWS_BETWEEN_CHECKPOINTS:
            self._start_afresh()

    def rewind(self) -> None:
        """Undo whatever the fitters have done since the last rows that were noted."""
        for fitter, checkpoint in zip(self._fitters, self._checkpoints, strict=True):
            fitter.roll_back(checkpoint)
            for data in self._blocks:
                fitter.push(data)
        self._start_afresh()

    def _start_afresh(self) -> None:
        self._checkpoints = [fitter.checkpoint() for fitter in self._fitters]
        self._blocks = []
        self._row_count = 0
