"""The array at one moment, drawn as the player draws it: in detail, or as a heat map if it is too large to read."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from systolic import Firing

from .._flow import Link, Packet
from .._geometry import FONT_SIZE, LINE_HEIGHT, PADDING, TAB_WIDTH, Rectangle, Route, SceneLayout, square
from .._palette import FLAG_TONES, blend, processor_color, tone_of
from .._scene import Scene, in_force
from .._text import TextLine, fixed, value_lines
from .motion import moving, nearest_step
from .pen import NO_STROKE, Face, Pen, Stroke
from .style import Style

LOST_SHADE = 0.6  # of a cell that has lost every digit: light enough for its number to be read

_WIRE_STROKE = Stroke("wire", weight=1.3)
INNER_QUEUE_STROKE = _WIRE_STROKE._replace(dashed=True)
BROADCAST_STROKE = Stroke("ink", weight=3.5)
OVERFLOW_STROKE = Stroke("failed", weight=3)

_UNFOLLOWED_OPACITY = 0.22
_SMALL_FONT = 10
_SYMBOL_FONT = 15
_LONE_SYMBOL_GROWTH = 4  # a symbol that has a cell to itself is so much larger than a number would be
_TAG_HEIGHT = 15
_CELL_RADIUS = 5
_PACKET_RADIUS = 4
_MOST_TICKED_STAGES = 8
_FEWEST_DIGITS_TAGGED = 0.05  # a smaller loss would read −0.0


class _Activity(NamedTuple):
    """What a cell is doing in one step."""

    firing: Firing | None  # the firing that is at work, or that has failed
    is_waiting: bool


def _line_centres(centre: complex, count: int) -> list[complex]:
    """The centres of so many lines of text, in a block about `centre`."""
    return [centre + (line - (count - 1) / 2) * LINE_HEIGHT * 1j for line in range(count)]


class _Moment:
    """What both kinds of drawing need to know about one scene at one time. A cell is given by its index.

    In the view of processors, each processor is drawn as a cell is.
    """

    def __init__(self, pen: Pen, scene: Scene, layout: SceneLayout, time: float, style: Style) -> None:
        self._pen = pen
        self._style = style
        self._selection = style.selection.within(scene)
        self._loop_cells = scene.loop.cells if style.parts.loop else []
        self._loop_links = scene.loop.links if style.parts.loop else []
        self._scene = scene
        self._layout = layout
        self._time = time
        self._step = nearest_step(time)

    def _links(self) -> Iterator[tuple[Link, Route]]:
        return zip(self._scene.flow.links, self._layout.routes, strict=True)

    def _activity(self, cell: int) -> _Activity:
        phase = in_force(self._scene.phases[cell], self._step)
        if phase.firing is not None and phase.state in ("working", "failed"):
            return _Activity(self._scene.trace.firings[phase.firing], is_waiting=False)
        return _Activity(None, is_waiting=phase.state == "waiting")

    def _meaningful_color(self, cell: int, *, is_working: bool) -> str:
        """The colour for the digits that a cell has lost, or else for its processor. It is "" if it has neither."""
        scene = self._scene
        if scene.lost is not None:
            digits_lost = scene.digits_lost(cell, self._step, self._channel(cell))
            return blend("cold", "hot", LOST_SHADE * digits_lost / scene.lost.most)
        processor = scene.processor_of(cell, self._step)
        return "" if processor is None else processor_color(processor.hue, "working" if is_working else "idle")

    def _follows(self, row: int) -> bool:
        return self._selection.follows(row, self._scene.trace.channels)

    def _opacity_of(self, row: int) -> float:
        return 1 if self._follows(row) else _UNFOLLOWED_OPACITY

    def _channel(self, cell: int) -> int:
        """The channel whose registers a cell shows."""
        return self._selection.channel or self._scene.channel(cell, self._step)

    def _path_tag(self, cell: int) -> str:
        (tag,) = in_force(self._scene.path_tags[cell], self._step).labels
        return tag

    def _draw_halos(self, size: complex) -> None:
        """Put a halo behind each cell of the limiting loop, and each that the critical path has reached."""
        on_path = [cell for cell in range(len(self._layout.cells)) if self._path_tag(cell)]
        for tone, cells in (("loop", self._loop_cells), ("path-tint", on_path)):
            for cell in cells:
                shape = self._layout.cells[cell]
                self._pen.box(shape.centre, size, radius=size.imag if shape.is_round else 11, fill=tone)

    def _draw_selection(self, size: complex, weight: float) -> None:
        cell = self._selection.box_in(self._scene, self._style.twin, self._step)
        if cell is not None:
            shape = self._layout.cells[cell]
            self._pen.box(shape.centre, size, radius=size.imag if shape.is_round else 9, stroke=Stroke("ink", weight))


class HeatMap(_Moment):
    """A tile for each cell, shaded by its first register or its processor. It shows no links but the host's."""

    def draw(self) -> None:
        pen = self._pen
        self._draw_halos(self._layout.pitch + square(8))
        queues = [(link, route) for link, route in self._links() if link.side]
        for _, route in queues:
            pen.line(route.line, stroke=Stroke("rule", weight=4))
        for link, route in queues:
            for packet, centre, opacity in moving(self._scene, link, route, self._time):
                pen.opacity = opacity * self._opacity_of(packet.row)
                pen.box(centre, route.size, fill=FLAG_TONES[packet.flag])
        pen.opacity = 1
        for cell in range(len(self._layout.cells)):
            self._draw_tile(cell)
        self._draw_selection(self._layout.pitch, weight=2 * self._style.text_scale)

    def _draw_tile(self, cell: int) -> None:
        shape = self._layout.cells[cell]
        size = self._layout.pitch - square(10)
        firing, is_waiting = self._activity(cell)
        is_round = firing.kind == "boundary" if firing else shape.is_round
        has_failed = firing is not None and firing.failure
        fill = "failed" if has_failed else self._meaningful_color(cell, is_working=True) or self._heat_color(cell)
        stroke = Stroke("muted", weight=8, dashed=True) if is_waiting else NO_STROKE
        if self._scene.overflows_in(cell, self._step):
            stroke = OVERFLOW_STROKE._replace(weight=12)
        self._pen.box(shape.centre, size, radius=size.imag if is_round else 0, fill=fill, stroke=stroke)
        if firing and self._follows(firing.row):
            self._pen.badge(firing.flag, shape.centre, size=min(size.real, size.imag) * 0.66, fill=tone_of(firing))

    def _heat_color(self, cell: int) -> str:
        """The square root keeps small registers from all looking cold."""
        registers = self._scene.registers(cell, self._step, self._channel(cell))
        hottest = self._scene.hottest
        warmth = math.sqrt(abs(registers[0]) / hottest) if registers and hottest else 0
        return blend("cold", "hot", warmth)


class Detailed(_Moment):
    """Cells, links and packets with their values, or with the papers' `symbols` in place of the values."""

    def draw(self) -> None:
        """Draw from back to front. Packets come after cells, so that no cell ever hides a packet."""
        pen = self._pen
        for index in self._loop_links:
            pen.line(self._layout.routes[index].line, stroke=Stroke("loop", weight=9))
        for index, first_step in self._scene.path_links.items():
            if first_step <= self._step:
                pen.line(self._layout.routes[index].line, stroke=Stroke("path-tint", weight=9))
        self._draw_halos(square(self._layout.cell_size + 13))
        self._draw_selection(square(self._layout.cell_size + 15), weight=2)
        for link, route in self._links():
            thin_stroke = INNER_QUEUE_STROKE if route.is_inner_queue else _WIRE_STROKE
            stroke = BROADCAST_STROKE if link.is_broadcast else thin_stroke
            pen.line(route.line, stroke=stroke)
            pen.line(route.arrow, fill=stroke.color)
            pen.text(route.label, route.note_at, size=14, fill="muted", face="italic")
        for cell in range(len(self._layout.cells)):
            self._draw_cell(cell)
        for link, route in self._links():
            for packet, centre, opacity in moving(self._scene, link, route, self._time):
                pen.opacity = opacity
                self._draw_packet(packet, centre, width=route.size.real)
        pen.opacity = 1
        for link, route in self._links():
            self._draw_hidden_count(link, route)

    def _draw_packet(self, packet: Packet, centre: complex, width: float) -> None:
        pen = self._pen
        tone = FLAG_TONES[packet.flag] if packet.row else "muted"
        opacity = pen.opacity
        pen.opacity = opacity * self._opacity_of(packet.row)
        if not packet.values:
            pen.badge(packet.flag, centre, size=LINE_HEIGHT + PADDING, fill=tone)
            return
        lines = self._packet_lines(packet)
        height = len(lines) * LINE_HEIGHT + PADDING
        # The paper is not dimmed with the rest, so that it still hides the link behind it.
        pen.opacity = opacity
        pen.box(centre, complex(width, height), radius=_PACKET_RADIUS, fill="paper")
        pen.opacity = opacity * self._opacity_of(packet.row)
        pen.box(centre, complex(width, height), radius=_PACKET_RADIUS, stroke=Stroke(tone))
        # The tab is a rounded box, with a plain box over its right half to square those corners.
        tab = centre - (width - TAB_WIDTH) / 2
        pen.box(tab, complex(TAB_WIDTH, height), radius=_PACKET_RADIUS, fill=tone)
        pen.box(tab + TAB_WIDTH / 4, complex(TAB_WIDTH / 2, height), fill=tone)
        pen.flag_mark(packet.flag, tab, size=8)

        for middle, line in zip(_line_centres(centre, len(lines)), lines, strict=True):
            if self._style.symbols:
                room = width - TAB_WIDTH - PADDING
                anchor = middle + TAB_WIDTH / 2 - 1j  # a little high, to leave room for subscripts
                pen.text(line.name, anchor, size=_SYMBOL_FONT, fill="ink", face="italic", room=room)
            else:
                left = middle - width / 2 + TAB_WIDTH + PADDING
                right = middle + width / 2 - PADDING
                pen.text(line.name, left, size=FONT_SIZE, fill=tone, face="mono", align="left")
                pen.text(line.number, right, size=FONT_SIZE, fill="ink", face="mono", align="right")

    def _packet_lines(self, packet: Packet) -> list[TextLine]:
        if self._style.symbols:
            return [TextLine(label, number="") for label in self._scene.symbols.packets[packet]]
        lines = []
        for name, value in zip(self._scene.symbols.names(packet), packet.values.values(), strict=True):
            lines += value_lines(name, value)
        return lines

    def _draw_hidden_count(self, link: Link, route: Route) -> None:
        """Say how many packets wait behind those that have a place. The trace may not have all of the host's."""
        hidden = self._scene.flow.standing(link, self._step, route.depth).hidden
        if hidden:
            count = "…" if link.side else str(hidden)
            self._pen.box(route.more_at, complex(9 + 6 * len(count), 13), radius=7, fill="muted")
            raised = 2.5j if link.side else 0  # dots sit on the baseline
            self._pen.text(count, route.more_at - raised, size=9, fill="paper", face="bold")

    @property
    def _centre_to_status(self) -> complex:
        """The vector from a cell's centre down to its status. Its name is as far above the centre."""
        return (self._layout.cell_size / 2 - self._layout.inset) * 1j

    def _draw_cell(self, cell: int) -> None:
        pen = self._pen
        shape = self._layout.cells[cell]
        size = self._layout.cell_size
        firing, is_waiting = self._activity(cell)
        is_followed = firing is not None and self._follows(firing.row)
        color = self._meaningful_color(cell, is_working=is_followed)
        if is_waiting:
            outline = Stroke("muted", weight=1.8, dashed=True)
        elif is_followed:
            outline = Stroke("rule")
        else:
            outline = Stroke("wire")
        radius = size if shape.is_round else _CELL_RADIUS
        if self._scene.overflows_in(cell, self._step):
            pen.box(shape.centre, square(size + 9), radius=radius + 4, stroke=OVERFLOW_STROKE)
        pen.box(shape.centre, square(size), radius=radius, fill=color or "paper", stroke=outline)
        if firing:
            self._draw_firing(firing, shape.centre, color)
            if self._layout.stages:
                self._draw_pipeline(cell, self._layout.stages)
        if is_waiting:
            pen.text("waiting", shape.centre + self._centre_to_status, size=_SMALL_FONT, fill="muted")
        name = self._scene.name_shown(cell, self._step)
        name_at = shape.centre - self._centre_to_status
        pen.text(name, name_at, size=_SMALL_FONT, fill="ink" if color else "muted", room=self._small_print_room(radius))
        self._draw_registers(cell, color="ink" if is_followed or color else "muted")
        self._draw_tags(cell, firing)

    def _draw_firing(self, firing: Firing, centre: complex, color: str) -> None:
        """Cover a cell with its firing's shape and colour, and show the firing's flag and row."""
        pen = self._pen
        size = self._layout.cell_size
        tone = tone_of(firing)
        is_round = firing.kind == "boundary"
        radius = size if is_round else _CELL_RADIUS
        fill = color if color and not firing.failure else f"{tone}-tint"
        pen.opacity = self._opacity_of(firing.row)
        pen.box(centre, square(size), radius=radius, fill=fill, stroke=Stroke(tone, weight=2.5))
        if firing.flag is not None:
            top_right = centre + size * (0.41 if is_round else 0.47) * (1 - 1j)
            pen.badge(firing.flag, top_right, size=17, fill=tone)
        pen.opacity = 1

        status = self._scene.row_name(firing.row) if self._follows(firing.row) else ""
        if firing.failure or firing.overflows:
            status = "failed" if firing.failure else "overflow"
            tone = "failed"
        status_at = centre + self._centre_to_status
        room = self._small_print_room(radius)
        pen.text(status, status_at, size=_SMALL_FONT, fill="ink" if color else tone, face="bold", room=room)

    def _small_print_room(self, radius: float) -> float:
        """The width that there is for the name or the status, in a cell whose corners have this radius."""
        size = self._layout.cell_size
        return size - 8 if radius == _CELL_RADIUS else 0.62 * size

    def _draw_pipeline(self, cell: int, stages: Rectangle) -> None:
        """Draw a track with a disc for each firing under way, which goes from left to right as the firing advances."""
        pen = self._pen
        firings = [firing for firing in self._scene.under_way(cell, self._step) if firing.latency > 1]
        if not firings:
            return
        centre = self._layout.cells[cell].centre + stages.centre
        height = stages.size.imag
        length = stages.size.real - height
        start = centre - length / 2
        pen.box(centre, stages.size, radius=height, fill="paper", stroke=Stroke("wire", weight=0.8))
        latency = firings[-1].latency
        if latency <= _MOST_TICKED_STAGES:
            for stage in range(1, latency):
                pen.box(start + length * (stage - 0.5) / (latency - 1), complex(0.8, height), fill="wire")
        for firing in firings:
            share = min(1, max(0, (self._time - firing.step) / (firing.latency - 1)))
            disc = square(height + 2)
            pen.opacity = self._opacity_of(firing.row)
            pen.box(start + length * share, disc, radius=height, fill=tone_of(firing), stroke=Stroke("paper", 0.8))
        pen.opacity = 1

    def _draw_registers(self, cell: int, color: str) -> None:
        shape = self._layout.cells[cell]
        channel = self._channel(cell)
        face: Face
        if self._style.symbols:
            lines = self._scene.register_symbols(cell, self._step, channel)[: len(shape.registers)]
            face = "italic"
            font_size = _SYMBOL_FONT if len(lines) > 1 else self._layout.lone_font + _LONE_SYMBOL_GROWTH
        else:
            lines = []
            for label, value in zip(shape.registers, self._scene.registers(cell, self._step, channel), strict=False):
                lines += [f"{line.name} {line.number}".strip() for line in value_lines(label, value)]
            face = "mono"
            font_size = FONT_SIZE if len(lines) > 1 or any(shape.registers) else self._layout.lone_font
        room = self._layout.cell_size - 6
        for middle, words in zip(_line_centres(shape.centre, len(lines)), lines, strict=True):
            self._pen.text(words, middle, size=font_size, fill=color, face=face, room=room)

    def _draw_tags(self, cell: int, firing: Firing | None) -> None:
        """Tag a cell's corners with its processor, its channel, its lost digits and its places on the critical path."""
        scene = self._scene
        centre = self._layout.cells[cell].centre
        across = self._layout.cell_size * 0.45
        down = self._layout.cell_size / 2
        processor = scene.processor_of(cell, self._step)
        if processor:
            held_steps = firing.interval if firing and scene.shares_processors else 1
            holds_processor = firing is not None and self._step < firing.step + held_steps
            self._draw_tag(processor.name, centre + complex(-across, -down), fill="ink" if holds_processor else "")
        if scene.trace.channels > 1:
            self._draw_tag(f"ch {self._channel(cell)}", centre + complex(-across, down))
        digits_lost = scene.digits_lost(cell, self._step, self._channel(cell))
        if digits_lost >= _FEWEST_DIGITS_TAGGED:
            self._draw_tag(f"−{fixed(digits_lost, decimals=1)}", centre + complex(across, down))
        if path_tag := self._path_tag(cell):
            below_other_tag = 0 if scene.lost is None else _TAG_HEIGHT + 2
            self._draw_tag(path_tag, centre + complex(across, down + below_other_tag), fill="path")

    def _draw_tag(self, label: str, centre: complex, *, fill: str = "") -> None:
        size = complex(6.5 * len(label) + 8, _TAG_HEIGHT)
        if fill:
            self._pen.box(centre, size, radius=4, fill=fill)
        else:
            self._pen.box(centre, size, radius=4, fill="paper", stroke=Stroke("wire"))
        self._pen.text(label, centre, size=_SMALL_FONT, fill="paper" if fill else "muted")
