"""What users call. The module of each output is imported when it is wanted, since matplotlib is slow to load."""

from __future__ import annotations

import base64
from collections.abc import Hashable, Iterable, Mapping, Sequence
from functools import cached_property
from html import escape
from itertools import islice, permutations
from pathlib import Path
from typing import TYPE_CHECKING, cast

from systolic import InputError
from systolic.errors import counted, one_of, whole_number
from systolic.files import whole_file

from ._framing import Framing, Parts, checked_regions
from ._scene import (
    GIF_LIMIT,
    PLAYER_LIMIT,
    TRACE_LIMIT,
    CellScene,
    Excerpt,
    ProcessorScene,
    Scene,
    Selection,
    Subject,
    Templates,
    checked_templates,
)
from .sizes import checked_size
from .suffixes import ANIMATION, PICTURE, check_suffix

if TYPE_CHECKING:
    from ._drawing import Sheet

Inches = float | tuple[float, float]  # a width, or a width and a height
Edges = Sequence[float]  # the left, top, right and bottom of a region, as shares of the whole drawing

_VIEWS = ("cells", "processors", "both")
_LONGEST_STRIP = 24  # steps
# A player gets both views of a run, so that its reader can switch, unless the second would make it slow to write.
_MOST_FIRINGS_IN_BOTH_VIEWS = 30_000
_MOST_PROCESSORS_IN_BOTH_VIEWS = 100


class Animation:
    """The dataflow of a run, or of two runs, made by `animate`. Save it, or display it in a notebook."""

    def __init__(
        self, excerpts: list[Excerpt], title: str | None, templates: Templates | None, view: str, critical_path: bool
    ) -> None:
        """`templates` is None if values are shown as numbers."""
        self._excerpts = excerpts
        self._templates = templates
        self._symbols = templates is not None
        self._view = view
        self._critical_path = critical_path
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
        return self._packed(None if step is None else self._checked_step(step), framing=None)

    def html(self, *, step: int | None = None) -> str:
        """The player, as a whole page that opens at `step`."""
        from ._page import page

        return page(self._title, self.data(step=step))

    def save(
        self,
        path: str | Path,
        *,
        step: int | Iterable[int] | None = None,
        caption: bool = True,
        legend: bool = True,
        loop: bool = True,
        cell: Hashable = None,
        row: int | None = None,
        channel: int | None = None,
        region: Edges | Sequence[Edges | None] | None = None,
        heat_map: bool | None = None,
        size: Inches | None = None,
    ) -> None:
        """Write the player (.html), a film (.gif), or a picture (.svg, .png, .pdf).

        A picture shows `step`, by default the breakdown or else the busiest step. A list of steps makes a strip.
        The player opens at `step`. A picture or a film can leave out its `caption`, `legend` and limiting `loop`.

        As in the player, a `cell` or a processor can be selected by its name, and a `row` and a `channel` followed.
        The `region` zooms in. It is (left, top, right, bottom) as shares from 0 to 1, or a list with one per array.

        A large array is drawn as a heat map, unless `heat_map` is False. The `size` of a picture or a film is its
        width, or its width and its height, in inches.
        """
        suffix = check_suffix(path, ANIMATION)
        parts = Parts(caption=bool(caption), legend=bool(legend), loop=bool(loop))
        steps = None if step is None else self._checked_steps(step)
        if suffix == ".gif":
            if steps is not None:
                raise InputError("A GIF shows a range of steps, not one. Give a range, or save a .png.")
            for excerpt in self._excerpts:
                excerpt.refuse_past(GIF_LIMIT)
        framing = Framing(
            size=checked_size(size),
            heat_map=None if heat_map is None else bool(heat_map),
            regions=checked_regions(region, len(self._scenes)),
            selection=Selection.checked(self._scenes, cell, row, channel),
        )
        if suffix == ".html":
            self._save_player(path, steps, parts, framing)
        elif suffix == ".gif":
            self._save_gif(path, parts, framing)
        else:
            self._save_picture(path, steps or [self._highlight], parts, framing)

    def _repr_html_(self) -> str:
        # A frame keeps the styles and keys of each player apart from the notebook's and from each other's.
        return (
            f'<iframe title="{escape(self._title)}" sandbox="allow-scripts" '
            'style="width: 100%; height: 720px; border: 1px solid #8884; border-radius: 8px" '
            f'srcdoc="{escape(self.html())}"></iframe>'
        )

    @cached_property
    def _scenes(self) -> list[Scene]:
        """The scenes of the view that was asked for."""
        if self._view == "cells":
            return list(self._cell_scenes)
        if self._view == "both":
            return self._both_views
        return [ProcessorScene(scene, scene.title) if scene.processors else scene for scene in self._cell_scenes]

    @property
    def _player_scenes(self) -> list[Scene]:
        scene, *others = self._cell_scenes
        is_small = len(scene.trace.firings) <= _MOST_FIRINGS_IN_BOTH_VIEWS
        can_switch = not others and is_small and 0 < len(scene.processors) <= _MOST_PROCESSORS_IN_BOTH_VIEWS
        return self._both_views if can_switch else self._scenes

    @cached_property
    def _both_views(self) -> list[Scene]:
        (scene,) = self._cell_scenes
        title = f"On {counted(scene.capacity, 'processor')}" if self._title else ""
        return [scene, ProcessorScene(scene, title)]

    @cached_property
    def _cell_scenes(self) -> list[CellScene]:
        """A scene for each run. The runs are traced here, so that a request can be refused before that work."""
        scenes = []
        for excerpt in self._excerpts:
            run = excerpt.run
            scene = CellScene(
                excerpt,
                title=self._title if len(self._excerpts) == 1 else f"{run.network.title}, {run.format}",
                clock_end=self._last,
                templates=self._templates,
                marks_critical_path=self._critical_path,
            )
            scenes.append(scene)
        for scene, other in permutations(scenes, 2):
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

    def _checked_steps(self, step: int | Iterable[int]) -> list[int]:
        is_strip = isinstance(step, Iterable) and not isinstance(step, str)
        steps = list(islice(cast(Iterable[int], step), _LONGEST_STRIP + 1)) if is_strip else [cast(int, step)]
        if not 1 <= len(steps) <= _LONGEST_STRIP:
            raise InputError(f"A strip shows from 1 to {_LONGEST_STRIP} steps. Give them as in step=[3, 4, 5].")
        return [self._checked_step(each) for each in steps]

    def _packed(self, step: int | None, framing: Framing | None) -> str:
        from ._page import packed

        opening_step = self._start if step is None else step
        scenes = self._player_scenes
        return packed(
            scenes, title=self._title, step=opening_step, symbols=self._symbols, view=self._view, framing=framing
        )

    def _save_player(self, path: str | Path, steps: Sequence[int] | None, parts: Parts, framing: Framing) -> None:
        from ._page import page

        if steps is not None and len(steps) > 1:
            raise InputError("The player opens at one step. For a strip of steps, save a .svg, .png or .pdf.")
        if parts != Parts():
            raise InputError("Only a picture or a GIF can leave out its caption, legend or loop. The player cannot.")
        if framing.size is not None:
            raise InputError("Only a picture or a GIF has a size. The player fills its window.")
        data = self._packed(steps[0] if steps else None, framing)
        with whole_file(path) as temporary:
            temporary.write_text(page(self._title, data), encoding="utf-8")

    def _save_gif(self, path: str | Path, parts: Parts, framing: Framing) -> None:
        from ._drawing import save_gif

        save_gif(self._sheet(range(self._start, self._last + 1), parts, framing, frame_count=1), path)

    def _save_picture(self, path: str | Path, steps: Sequence[int], parts: Parts, framing: Framing) -> None:
        from ._drawing import save_picture

        save_picture(self._sheet(steps, parts, framing, frame_count=len(steps)), path)

    def _sheet(self, steps: Sequence[int], parts: Parts, framing: Framing, *, frame_count: int) -> Sheet:
        from ._drawing import Sheet
        from ._figure import house_style

        # Each scene is drawn under its own title, so only two runs can need a title over all.
        has_heading = len(self._excerpts) > 1 and self._has_users_title
        heading = self._title if has_heading else ""
        with house_style():
            return Sheet(
                self._scenes,
                steps,
                symbols=self._symbols,
                heading=heading,
                parts=parts,
                framing=framing,
                frame_count=frame_count,
            )


class SpaceTime:
    """A diagram of cells against steps, made by `space_time`. Save it, or display it in a notebook."""

    def __init__(self, excerpt: Excerpt, view: str, critical_path: bool) -> None:
        self._excerpt = excerpt
        self._critical_path = critical_path
        self._view = view
        self._title = excerpt.run.network.title
        self._description = f"Space-time diagram of {self._title}: steps {excerpt.first:,} to {excerpt.last:,}"

    def __repr__(self) -> str:
        return f"<{self._description}>"

    def save(self, path: str | Path, *, legend: bool = True, loop: bool = True, size: Inches | None = None) -> None:
        """Write the diagram as .svg, .png or .pdf. It can leave out its `legend` and the limiting `loop`.

        The `size` is a width, or a width and a height, in inches.
        """
        check_suffix(path, PICTURE)
        from ._space_time import save_space_time

        parts = Parts(legend=bool(legend), loop=bool(loop))
        inches = checked_size(size)
        save_space_time(self._scene, path, view=self._view, parts=parts, size=inches)

    @cached_property
    def _scene(self) -> Scene:
        return CellScene(self._excerpt, self._title, marks_critical_path=self._critical_path)

    def _repr_html_(self) -> str:
        from ._space_time import space_time_png

        picture = base64.b64encode(space_time_png(self._scene, view=self._view)).decode()
        return f'<img alt="{escape(self._description)}" style="max-width: 100%" src="data:image/png;base64,{picture}">'


def animate(
    run: Subject,
    *,
    steps: tuple[int, int] | None = None,
    title: str | None = None,
    beside: Subject | None = None,
    symbols: bool | Mapping[str, str] = False,
    view: str = "cells",
    critical_path: bool = False,
) -> Animation:
    """Animate a run, a breakdown or a fit: all of it, or from the first to the last of `steps`.

    A second run can go `beside` it, on the same clock. With `symbols`, values are labelled as in the papers,
    or by the symbols of a dict such as {"a": "a_{column}{row}"}. The `view` is "cells", "processors" or "both".
    With `critical_path`, the firings of `run.critical_path()` are marked and counted as the run goes on.
    """
    excerpts = Excerpt.on_one_clock([run] if beside is None else [run, beside], steps)
    for excerpt in excerpts:
        excerpt.refuse_past(PLAYER_LIMIT)
        if critical_path:
            excerpt.refuse_critical_path()
    _check_view(view, excerpts)
    templates: Templates | None = {} if symbols else None
    if isinstance(symbols, Mapping):
        templates = checked_templates(symbols, [excerpt.run.machine.datapath.source for excerpt in excerpts])
    return Animation(excerpts, title, templates, view, bool(critical_path))


def space_time(
    run: Subject, *, steps: tuple[int, int] | None = None, view: str | None = None, critical_path: bool = False
) -> SpaceTime:
    """Show which cell and which processor works in which step, above the utilisation.

    The `view` is "cells", "processors" or "both". By default the processors are shown too, if the run has any.
    With `critical_path`, the bars of `run.critical_path()` are outlined and numbered.
    """
    excerpt = Excerpt.of(run, steps)
    excerpt.refuse_past(TRACE_LIMIT)
    if critical_path:
        excerpt.refuse_critical_path()
    if view is None:
        view = "both" if excerpt.has_processors else "cells"
    _check_view(view, [excerpt])
    return SpaceTime(excerpt, view, bool(critical_path))


def _check_view(view: str, excerpts: Sequence[Excerpt]) -> None:
    one_of(view, _VIEWS, "view")
    if view == "both" and len(excerpts) > 1:
        raise InputError('There is room for two arrays, so view="both" cannot have a run beside it. Pick one view.')
    if view != "cells" and not any(excerpt.has_processors for excerpt in excerpts):
        raise InputError(
            "Every cell of this run has its own processor, so there is no view of processors. "
            "Run it with a period, with a projection and a schedule, or with a number of processors."
        )


def write_vcd(run: Subject, path: str | Path, *, steps: tuple[int, int] | None = None) -> None:
    """Write a waveform with a scope for each cell. One step is one nanosecond."""
    excerpt = Excerpt.of(run, steps)
    excerpt.refuse_past(TRACE_LIMIT)
    from ._vcd import dump

    with whole_file(path) as temporary, temporary.open("w", encoding="ascii", newline="\n") as file:
        dump(CellScene(excerpt, excerpt.run.network.title), file)
