"""The options of a block with streams, and what they refuse."""

from __future__ import annotations

from dataclasses import dataclass

from ...errors import InputError, counted, whole_number
from ...results import Run

_MOST_DOWNDATES = 10**9  # a parameter in Verilog has 32 bits


@dataclass(frozen=True)
class StreamOptions:
    """The checked options. Make them with `of`. Without `solve`, the result is the factor."""

    solve: bool
    residual: bool
    targets: int | None  # None leaves them to the run
    max_downdates: int | None
    dma: bool

    @classmethod
    def of(
        cls,
        *,
        axi: bool = False,
        solve: bool = False,
        residual: bool = False,
        targets: int | None = None,
        max_downdates: int | None = None,
        dma: bool = False,
    ) -> StreamOptions | None:
        """Check the user's keywords. Return None if none of them asks for a block."""
        for option, value in {"axi": axi, "solve": solve, "residual": residual, "dma": dma}.items():
            if value not in (True, False):
                raise InputError(f"{option} must be True or False; got {value!r}.")
        if targets is not None:
            targets = whole_number(targets, "The number of targets", 1)
        if max_downdates is not None:
            max_downdates = whole_number(max_downdates, "The most downdates", 0, _MOST_DOWNDATES)
        solve = solve or residual or targets is not None
        if not (axi or solve or dma or max_downdates is not None):
            return None
        return cls(bool(solve), bool(residual), targets, max_downdates, bool(dma))

    def group(self, channels: int) -> int:
        """Return how many results a request is for. That of a DMA engine is for every channel."""
        return channels if self.dma else 1

    def check(self, *, is_triangle: bool, order: int | None) -> None:
        """Refuse an array that the streams cannot serve. `order` is None while the length of a row is not known."""
        if not is_triangle:
            raise InputError(
                "The AXI4-Stream ports serve the triangular array, and a fit. "
                "Use one of those, or leave out axi, solve and the other options of the streams."
            )
        if not self.solve or order is None:
            return
        if order == 1:
            raise InputError("To solve, a row needs at least two entries, since its last is the target. Add a column.")
        if self.targets is not None and self.targets >= order:
            raise InputError(
                f"{counted(self.targets, 'target')} would leave no regressor in a row of {order} entries. "
                f"Ask for at most {order - 1}, or add columns."
            )

    def run_to_build(self, run: Run) -> Run:
        """Return the run itself if it has the cells that these options need, and else its rows on a fit's triangle."""
        triangle = run.host.triangle
        self.check(is_triangle=triangle is not None, order=None if triangle is None else triangle.order)
        assert triangle is not None
        if triangle.targets > 1 and not self.solve:
            raise InputError(
                f"A fit with {triangle.targets} targets has no square factor to send. Use solve, or fit one target."
            )
        targets = self.targets or triangle.targets
        lacks_residuals = self.residual and "residual" not in run.machine.datapath.source.outputs
        if targets == triangle.targets and not lacks_residuals:
            return run
        if triangle.as_fit is not None:
            fitted: Run = triangle.as_fit(targets, self.residual)
            return fitted
        if targets != triangle.targets:
            raise InputError(f"This fit has {counted(triangle.targets, 'target')}, not {targets}. Leave out targets.")
        raise InputError("The cells of this fit put out no residuals. Fit with history=True.")
