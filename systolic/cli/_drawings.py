"""The files that commands draw."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

from ..errors import InputError
from ..results import Run, refuse_large_trace
from ._console import note

# For a still picture of a run with more firings than this, only the steps around it are traced.
_MOST_FIRINGS_FOR_A_STILL = 10_000


def check_plot(path: str | None, inputs: Sequence[str | None] = ()) -> None:
    """Refuse a path that a plot cannot be written to. Call it before simulating, so that no work is wasted."""
    from viz.suffixes import PICTURE, check_suffix

    from ..files import check_outputs

    if path is not None:
        check_suffix(path, PICTURE)
        check_outputs([path], list(inputs))


@dataclass(frozen=True)
class Drawings:
    """The drawing options of a command. The first three are paths."""

    animate: str | None
    space_time: str | None
    vcd: str | None
    steps: tuple[int, int] | None  # the first and the last to draw
    at: int | None  # the step of a still picture
    symbols: bool

    @classmethod
    def take(cls, options: dict[str, Any]) -> Drawings:
        """Remove the drawing options from a command's, and refuse those that cannot work."""
        drawings = cls(**{field.name: options.pop(field.name) for field in fields(cls)})
        drawings.check()
        return drawings

    def check(self) -> None:
        from viz.suffixes import ANIMATION, PICTURE, check_suffix

        if self.animate:
            check_suffix(self.animate, ANIMATION)
        if self.space_time:
            check_suffix(self.space_time, PICTURE)
        if self.steps and not any(self.paths):
            raise InputError("--steps picks the steps to draw. Add --animate, --space-time or --vcd.")
        if self.symbols and not self.animate:
            raise InputError("--symbols labels the values in an animation. Add --animate.")
        if self.at and not (self.animate or "").lower().endswith(PICTURE):
            raise InputError("--at picks the step of a still picture. Add --animate with a .svg, .png or .pdf file.")
        if self.at and self.steps:
            first, last = self.steps
            # An animation also has a frame of the array just before its first step.
            if not first - 1 <= self.at <= last:
                raise InputError(f"There is no step {self.at} among those of --steps. Pick one of them with --at.")

    @property
    def paths(self) -> list[str | None]:
        return [self.animate, self.space_time, self.vcd]

    def refuse_if_large(self, firings: int) -> None:
        """Refuse at once to draw all steps of a run that will have too many firings for a trace."""
        draws_many_steps = self.space_time or self.vcd or (self.animate and not self.at)
        if draws_many_steps and not self.steps:
            refuse_large_trace(firings)

    @property
    def first_step(self) -> int | None:
        """The step that the run must reach, if one was picked."""
        if self.at:
            return self.at
        return self.steps[0] if self.steps else None

    def write(self, run: Run) -> None:
        """Write the files. Call it before any other output, since it refuses steps past the end of the run."""
        if not any(self.paths):
            return
        import viz

        if self.animate:
            steps = self.steps
            if self.at and not steps and run.firings > _MOST_FIRINGS_FOR_A_STILL:
                steps = (max(1, self.at - 1), self.at + 1)
            viz.animate(run, steps=steps, symbols=self.symbols).save(self.animate, step=self.at)
        if self.space_time:
            viz.space_time(run, steps=self.steps).save(self.space_time)
        if self.vcd:
            viz.write_vcd(run, self.vcd, steps=self.steps)
        for path in filter(None, self.paths):
            note(f"Wrote {path}")
