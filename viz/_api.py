"""What users call. The module of each output is imported when it is wanted, since matplotlib is slow to load."""

from __future__ import annotations

import base64
from functools import cached_property
from html import escape
from itertools import permutations
from pathlib import Path
from typing import TYPE_CHECKING

from systolic import InputError
from systolic.errors import whole_number
from systolic.files import whole_file

from ._scene import GIF_LIMIT, PLAYER_LIMIT, TRACE_LIMIT, Excerpt, Scene, Subject
from .suffixes import ANIMATION, PICTURE, check_suffix

if TYPE_CHECKING:
    from ._drawing import Sheet


class Animation:
    """The dataflow of a run, or of two runs, made by `animate`. Save it, or display it in a notebook."""

    def __init__(self, excerpts: list[Excerpt], title: str | None, symbols: bool) -> None:
        self._excerpts = excerpts
        self._symbols = symbols
        self._has_users_title = title is not None
        if title is None:
            title = "Two runs on one clock" if len(excerpts) > 1 else excerpts[0].run.network.title
        self._title = str(title)
        self._first = max(excerpt.first for excerpt in excerpts)
        self._last = max(excerpt.last for excerpt in excerpts)

    def __repr__(self) -> str:
        return f"<Animation of {self._title}: steps {self._first:,} to {self._last:,}>"

    def data(self, *, step: int | None = None) -> str:
        """The text that an open player takes in `systolicPlayer.load`, to show this animation in place of its own."""
        from ._page import packed

        opening_step = self._start if step is None else self._checked_step(step)
        return packed(self._scenes, title=self._title, step=opening_step, symbols=self._symbols)

    def html(self, *, step: int | None = None) -> str:
        """The player, as a whole page that opens at `step`."""
        from ._page import page

        return page(self._title, self.data(step=step))

    def save(self, path: str | Path, *, step: int | None = None) -> None:
        """Write the player (.html), a film (.gif), or a picture of one step (.svg, .png, .pdf).

        A picture shows `step`, by default the breakdown or else the busiest step. The player opens at `step`.
        """
        suffix = check_suffix(path, ANIMATION)
        if suffix == ".html":
            with whole_file(path) as temporary:
                temporary.write_text(self.html(step=step), encoding="utf-8")
        elif suffix == ".gif":
            if step is not None:
                raise InputError("A GIF shows a range of steps, not one. Give a range, or save a .png.")
            self._save_gif(path)
        else:
            self._save_picture(path, self._highlight if step is None else self._checked_step(step))

    def _repr_html_(self) -> str:
        # A frame keeps the styles and keys of each player apart from the notebook's and from each other's.
        return (
            f'<iframe title="{escape(self._title)}" sandbox="allow-scripts" '
            'style="width: 100%; height: 720px; border: 1px solid #8884; border-radius: 8px" '
            f'srcdoc="{escape(self.html())}"></iframe>'
        )

    @cached_property
    def _scenes(self) -> list[Scene]:
        """A scene for each run. The runs are traced here, so that a request can be refused before that work."""
        if len(self._excerpts) == 1:
            return [Scene(self._excerpts[0], self._title)]
        scenes = [
            Scene(excerpt, title=f"{excerpt.run.network.title}, {excerpt.run.format}", clock_end=self._last)
            for excerpt in self._excerpts
        ]
        for scene, other in permutations(scenes):
            scene.compare_with(other)
        return scenes

    @property
    def _start(self) -> int:
        """The earliest step that can be shown: the array before the first step."""
        return self._first - 1

    @property
    def _highlight(self) -> int:
        """The step most worth a picture. Of two runs, a run that breaks down decides, or else the first run."""
        deciding = next((scene for scene in self._scenes if scene.failure), self._scenes[0])
        return max(self._first, deciding.highlight)

    def _checked_step(self, step: int) -> int:
        if not self._start <= whole_number(step, "The step", 0) <= self._last:
            raise InputError(f"There is no step {step} to show. Pick one from {self._start} to {self._last}.")
        return int(step)

    def _save_gif(self, path: str | Path) -> None:
        for excerpt in self._excerpts:
            excerpt.refuse_past(GIF_LIMIT)
        from ._drawing import save_gif

        save_gif(self._sheet(range(self._start, self._last + 1)), path)

    def _save_picture(self, path: str | Path, step: int) -> None:
        from ._drawing import save_picture

        save_picture(self._sheet(range(step, step + 1)), step, path)

    def _sheet(self, steps: range) -> Sheet:
        from ._drawing import Sheet
        from ._figure import house_style

        # Each scene is drawn under its own title, so only two runs can need a title over all.
        has_heading = len(self._excerpts) > 1 and self._has_users_title
        with house_style():
            return Sheet(self._scenes, steps, symbols=self._symbols, heading=self._title if has_heading else "")


class SpaceTime:
    """A diagram of cells against steps, made by `space_time`. Save it, or display it in a notebook."""

    def __init__(self, excerpt: Excerpt) -> None:
        self._excerpt = excerpt
        self._title = excerpt.run.network.title
        self._description = f"Space-time diagram of {self._title}: steps {excerpt.first:,} to {excerpt.last:,}"

    def __repr__(self) -> str:
        return f"<{self._description}>"

    def save(self, path: str | Path) -> None:
        """Write the diagram as .svg, .png or .pdf."""
        check_suffix(path, PICTURE)
        from ._space_time import save_space_time

        save_space_time(Scene(self._excerpt, self._title), path)

    def _repr_html_(self) -> str:
        from ._space_time import space_time_png

        picture = base64.b64encode(space_time_png(Scene(self._excerpt, self._title))).decode()
        return f'<img alt="{escape(self._description)}" style="max-width: 100%" src="data:image/png;base64,{picture}">'


def animate(
    run: Subject,
    *,
    steps: tuple[int, int] | None = None,
    title: str | None = None,
    beside: Subject | None = None,
    symbols: bool = False,
) -> Animation:
    """Animate a run, a breakdown or a fit: all of it, or from the first to the last of `steps`.

    A second run can go `beside` it, on the same clock. With `symbols`, values are labelled as in the papers.
    """
    excerpts = Excerpt.on_one_clock([run] if beside is None else [run, beside], steps)
    for excerpt in excerpts:
        excerpt.refuse_past(PLAYER_LIMIT)
    return Animation(excerpts, title, bool(symbols))


def space_time(run: Subject, *, steps: tuple[int, int] | None = None) -> SpaceTime:
    """Show which cell works in which step, above the utilisation."""
    excerpt = Excerpt.of(run, steps)
    excerpt.refuse_past(TRACE_LIMIT)
    return SpaceTime(excerpt)


def write_vcd(run: Subject, path: str | Path, *, steps: tuple[int, int] | None = None) -> None:
    """Write a waveform with a scope for each cell. One step is one nanosecond."""
    excerpt = Excerpt.of(run, steps)
    excerpt.refuse_past(TRACE_LIMIT)
    from ._vcd import dump

    with whole_file(path) as temporary, temporary.open("w", encoding="ascii", newline="\n") as file:
        dump(Scene(excerpt, excerpt.run.network.title), file)
