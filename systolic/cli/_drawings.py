"""The files that commands draw."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any

import click

from ..errors import InputError, quoted
from ._console import note
from ._parameters import file_option, together

if TYPE_CHECKING:
    from ..results import Run

# For a still picture of a run with more firings than this, only the steps around it are traced.
_MOST_FIRINGS_FOR_A_STILL = 10_000
_MOST_DIGITS = 18  # of a step; no run is longer, and Python refuses to read thousands of digits
_VIEWS = ("cells", "processors", "both")


def _is_step(text: str) -> bool:
    return text.isdecimal() and len(text) <= _MOST_DIGITS


def _step_range(_: click.Context, __: click.Parameter, text: str | None) -> tuple[int, int] | None:
    if text is None:
        return None
    first, _sign, last = text.partition(":")
    if not (_is_step(first) and _is_step(last) and 1 <= int(first) <= int(last)):
        raise click.BadParameter(f"{quoted(text)} is not FIRST:LAST, counted from 1. Write, for example, 1:200.")
    return int(first), int(last)


def _step_list(_: click.Context, __: click.Parameter, text: str | None) -> tuple[int, ...]:
    if text is None:
        return ()
    parts = [part.strip() for part in text.split(",")]
    if not all(_is_step(part) for part in parts):
        raise click.BadParameter(
            f"{quoted(text)} is not a step, or a list of steps. Write 6, or 3,4,5. The first is 0."
        )
    return tuple(map(int, parts))


def _inches(_: click.Context, __: click.Parameter, text: str | None) -> float | tuple[float, float] | None:
    if text is None:
        return None
    width, times, height = text.lower().replace("×", "x").partition("x")
    try:
        return (float(width), float(height)) if times else float(width)
    except ValueError:
        raise click.BadParameter(f"{quoted(text)} is not a size in inches. Write a width such as 6, or 6x4.") from None


drawing_options = together(
    file_option("--animate", "Write the player (.html), a film (.gif) or a picture (.svg, .png, .pdf)."),
    file_option("--space-time", "Write the space-time diagram (.svg, .png, .pdf)."),
    file_option("--vcd", "Write a waveform."),
    click.option("--steps", metavar="FIRST:LAST", callback=_step_range, help="Draw only these steps."),
    click.option("--at", metavar="STEPS", callback=_step_list, help="The step of a picture, or 3,4,5 for a strip."),
    click.option("--symbols", is_flag=True, help="Label values as the papers do (r23, x3, c2) in place of numbers."),
    click.option("--view", type=click.Choice(_VIEWS), help="Draw the cells, the processors that run them, or both."),
    click.option("--critical-path", is_flag=True, help="Mark and count the chain of firings that sets the steps."),
    click.option("--size", metavar="WxH", callback=_inches, help="Inches of a picture, film or diagram: 6, or 6x4."),
    click.option("--no-heat-map", is_flag=True, help="Keep the numbers in a picture or a film of a large array."),
    click.option("--no-caption", is_flag=True, help="Leave the caption out of a picture or a film."),
    click.option("--no-legend", is_flag=True, help="Leave the legend out of a picture, a film or a diagram."),
    click.option("--no-loop", is_flag=True, help="Leave the limiting loop out of a picture, a film or a diagram."),
)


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
    at: tuple[int, ...]  # the steps of a still picture
    symbols: bool
    view: str | None
    critical_path: bool
    size: float | tuple[float, float] | None  # in inches
    no_heat_map: bool
    no_caption: bool
    no_legend: bool
    no_loop: bool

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
        if self.steps:
            first, last = self.steps
            for step in self.at:
                # An animation also has a frame of the array just before its first step.
                if not first - 1 <= step <= last:
                    raise InputError(f"There is no step {step} among those of --steps. Pick one of them with --at.")
        if self.view and not (self.animate or self.space_time):
            raise InputError("--view picks what is drawn. Add --animate or --space-time.")
        if self.critical_path and not (self.animate or self.space_time):
            raise InputError("--critical-path marks the path in a drawing. Add --animate or --space-time.")
        for option, is_given in {"--no-caption": self.no_caption, "--no-heat-map": self.no_heat_map}.items():
            if is_given and not self._draws_picture_or_film:
                raise InputError(f"{option} is for a picture or a film. Add --animate with a .gif, .svg, .png or .pdf.")
        if self.size is not None:
            from viz.sizes import checked_size

            checked_size(self.size)
        if (self.no_legend or self.no_loop or self.size) and not (self._draws_picture_or_film or self.space_time):
            raise InputError(
                "--size, --no-legend and --no-loop are for a picture, a film or a diagram. "
                "Add --space-time, or --animate with a .gif, .svg, .png or .pdf."
            )

    @property
    def _draws_picture_or_film(self) -> bool:
        return self.animate is not None and not self.animate.lower().endswith(".html")

    @property
    def paths(self) -> list[str | None]:
        return [self.animate, self.space_time, self.vcd]

    def refuse_if_large(self, firings: int) -> None:
        """Refuse at once to draw all steps of a run that will have too many firings for a trace."""
        from ..results import refuse_large_trace

        draws_many_steps = self.space_time or self.vcd or (self.animate and not self.at)
        if draws_many_steps and not self.steps:
            refuse_large_trace(firings)

    @property
    def first_step(self) -> int | None:
        """The step that the run must reach, if one was picked."""
        if self.at:
            return max(self.at)
        return self.steps[0] if self.steps else None

    def write(self, run: Run) -> None:
        """Write the files. Call it before any other output, since it refuses steps past the end of the run."""
        if not any(self.paths):
            return
        import viz

        if self.animate:
            self._write_animation(run, self.animate)
        if self.space_time:
            diagram = viz.space_time(run, steps=self.steps, view=self.view, critical_path=self.critical_path)
            diagram.save(self.space_time, legend=not self.no_legend, loop=not self.no_loop, size=self.size)
        if self.vcd:
            viz.write_vcd(run, self.vcd, steps=self.steps)
        for path in filter(None, self.paths):
            note(f"Wrote {path}")

    def _write_animation(self, run: Run, path: str) -> None:
        import viz

        steps = self.steps
        if self.at and not steps and run.firings > _MOST_FIRINGS_FOR_A_STILL:
            steps = (max(1, min(self.at) - 1), max(self.at) + 1)
        animation = viz.animate(
            run, steps=steps, symbols=self.symbols, view=self.view or "cells", critical_path=self.critical_path
        )
        if self._draws_picture_or_film:
            animation.save(
                path,
                step=self.at or None,
                caption=not self.no_caption,
                legend=not self.no_legend,
                loop=not self.no_loop,
                heat_map=False if self.no_heat_map else None,
                size=self.size,
            )
        else:
            animation.save(path)
