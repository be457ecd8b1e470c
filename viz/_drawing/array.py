"""The array at one moment, drawn as the player draws it: in detail, or as a heat map if it is too large to read."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from systolic import Firing

from .._flow import Link, Packet
from .._geometry import FONT_SIZE, LINE_HEIGHT, PADDING, TAB_WIDTH, Route, square
from .._palette import FLAG_TONES, blend, tone_of
from .._scene import Scene, in_force
from .._text import TextLine, symbol, value_lines
from .motion import moving, nearest_step
from .pen import NO_STROKE, Face, Pen, Stroke

LOST_SHADE = 0.6  # of a cell that has lost every digit: light enough for its number to be read

_SMALL_FONT = 10
_SYMBOL_FONT = 15
# A cell with a single value has room for larger lettering.
_LONE_SYMBOL_FONT = 20
_LONE_NUMBER_FONT = 16
_CELL_RADIUS = 5
_PACKET_RADIUS = 4
_TEXT_INSET = 15  # from a cell's top edge to its name, and from its bottom edge to its status
_PROGRESS_BAR = 44 + 3j
_FEWEST_DIGITS_TAGGED = 0.05  # a smaller loss would read −0.0


class _Activity(NamedTuple):
    """What a cell is doing in one step."""

    firing: Firing | None  # the firing that is at work, or that has failed
    is_waiting: bool


def _line_centres(centre: complex, count: int) -> list[complex]:
    """The centres of so many lines of text, in a block about `centre`."""
    return [centre + (line - (count - 1) / 2) * LINE_HEIGHT * 1j for line in range(count)]


class _Moment:
    """What both kinds of drawing need to know about one scene at one time. A cell is given by its index."""

    def __init__(self, pen: Pen, scene: Scene, time: float) -> None:
        self._pen = pen
        self._scene = scene
        self._layout = scene.layout
        self._time = time
        self._step = nearest_step(time)

    def _links(self) -> Iterator[tuple[Link, Route]]:
        return zip(self._scene.flow.links, self._layout.routes, strict=True)

    def _activity(self, cell: int) -> _Activity:
        phase = in_force(self._scene.phases[cell], self._step)
        if phase.firing is not None and phase.state in ("working", "failed"):
            return _Activity(self._scene.trace.firings[phase.firing], is_waiting=False)
        return _Activity(None, is_waiting=phase.state == "waiting")

    def _lost_color(self, cell: int) -> str:
        """The colour for the digits that a cell has lost, or "" if there is no reference run."""
        if self._scene.lost is None:
            return ""
        return blend("cold", "hot", LOST_SHADE * self._scene.digits_lost(cell, self._step) / self._scene.lost.most)

    def _draw_loop_cells(self, halo: complex) -> None:
        """Put a halo of this size behind each cell of the limiting loop."""
        for cell in self._scene.loop.cells:
            shape = self._layout.cells[cell]
            self._pen.box(shape.centre, halo, radius=halo.imag if shape.is_round else 11, fill="loop")


class HeatMap(_Moment):
    """A tile for each cell, shaded by its first register. Of the links, only the host's queues are drawn."""

    def draw(self) -> None:
        pen = self._pen
        self._draw_loop_cells(halo=self._layout.pitch + square(8))
        queues = [(link, route) for link, route in self._links() if link.side]
        for _, route in queues:
            pen.line(route.line, stroke=Stroke("rule", weight=4))
        for link, route in queues:
            for packet, centre, opacity in moving(self._scene, link, route, self._time):
                pen.opacity = opacity
                pen.box(centre, route.size, fill=FLAG_TONES[packet.flag])
        pen.opacity = 1
        for cell in range(len(self._layout.cells)):
            self._draw_tile(cell)

    def _draw_tile(self, cell: int) -> None:
        shape = self._layout.cells[cell]
        size = self._layout.pitch - square(10)
        firing, is_waiting = self._activity(cell)
        is_round = firing.kind == "boundary" if firing else shape.is_round
        has_failed = firing is not None and firing.failure
        fill = "failed" if has_failed else self._lost_color(cell) or self._heat_color(cell)
        stroke = Stroke("muted", weight=8, dashed=True) if is_waiting else NO_STROKE
        self._pen.box(shape.centre, size, radius=size.imag if is_round else 0, fill=fill, stroke=stroke)
        if firing:
            self._pen.badge(firing.flag, shape.centre, size=min(size.real, size.imag) * 0.66, fill=tone_of(firing))

    def _heat_color(self, cell: int) -> str:
        """The square root keeps small registers from all looking cold."""
        registers = self._scene.registers(cell, self._step)
        hottest = self._scene.hottest
        warmth = math.sqrt(abs(registers[0]) / hottest) if registers and hottest else 0
        return blend("cold", "hot", warmth)


class Detailed(_Moment):
    """Cells, links and packets with their values, or with the papers' `symbols` in place of the values."""

    def __init__(self, pen: Pen, scene: Scene, time: float, *, symbols: bool) -> None:
        super().__init__(pen, scene, time)
        self._symbols = symbols

    def draw(self) -> None:
        """Draw from back to front. Packets come before cells, so that they slide under the cells."""
        pen = self._pen
        for index in self._scene.loop.links:
            pen.line(self._layout.routes[index].line, stroke=Stroke("loop", weight=9))
        self._draw_loop_cells(halo=square(self._layout.cell_size + 13))
        for route in self._layout.routes:
            pen.line(route.line, stroke=Stroke("wire", weight=1.3))
            pen.line(route.arrow, fill="wire")
            pen.text(route.label, route.note_at, size=14, fill="muted", face="italic")
        for link, route in self._links():
            for packet, centre, opacity in moving(self._scene, link, route, self._time):
                pen.opacity = opacity
                self._draw_packet(link, packet, centre, width=route.size.real)
        pen.opacity = 1
        for cell in range(len(self._layout.cells)):
            self._draw_cell(cell)
        for link, route in self._links():
            self._draw_hidden_count(link, route)

    def _draw_packet(self, link: Link, packet: Packet, centre: complex, width: float) -> None:
        pen = self._pen
        tone = FLAG_TONES[packet.flag] if packet.row else "muted"
        if not packet.values:
            pen.badge(packet.flag, centre, size=LINE_HEIGHT + PADDING, fill=tone)
            return
        lines = self._packet_lines(link, packet)
        height = len(lines) * LINE_HEIGHT + PADDING
        pen.box(centre, complex(width, height), radius=_PACKET_RADIUS, fill="paper", stroke=Stroke(tone))
        # The tab is a rounded box, with a plain box over its right half to square those corners.
        tab = centre - (width - TAB_WIDTH) / 2
        pen.box(tab, complex(TAB_WIDTH, height), radius=_PACKET_RADIUS, fill=tone)
        pen.box(tab + TAB_WIDTH / 4, complex(TAB_WIDTH / 2, height), fill=tone)
        pen.flag_mark(packet.flag, tab, size=8)

        for middle, line in zip(_line_centres(centre, len(lines)), lines, strict=True):
            if self._symbols:
                room = width - TAB_WIDTH - PADDING
                anchor = middle + TAB_WIDTH / 2 - 1j  # a little high, to leave room for subscripts
                pen.text(line.name, anchor, size=_SYMBOL_FONT, fill="ink", face="italic", room=room)
            else:
                left = middle - width / 2 + TAB_WIDTH + PADDING
                right = middle + width / 2 - PADDING
                pen.text(line.name, left, size=FONT_SIZE, fill=tone, face="mono", align="left")
                pen.text(line.number, right, size=FONT_SIZE, fill="ink", face="mono", align="right")

    def _packet_lines(self, link: Link, packet: Packet) -> list[TextLine]:
        if self._symbols:
            return [TextLine(label, number="") for label in self._scene.symbols.packets[packet]]
        lines = []
        for name, value in zip(self._scene.symbols.names(link, packet), packet.values.values(), strict=True):
            lines += value_lines(symbol(name), value)
        return lines

    def _draw_hidden_count(self, link: Link, route: Route) -> None:
        """Say how many packets wait behind the packets that have a place."""
        hidden = self._scene.flow.standing(link, self._step, route.depth).hidden
        if hidden:
            count = str(hidden)
            self._pen.box(route.note_at, complex(7 + 6 * len(count), 13), radius=7, fill="muted")
            self._pen.text(count, route.note_at, size=9, fill="paper", face="bold")

    @property
    def _centre_to_status(self) -> complex:
        """The vector from a cell's centre down to its status. Its name is as far above the centre."""
        return (self._layout.cell_size / 2 - _TEXT_INSET) * 1j

    def _draw_cell(self, cell: int) -> None:
        pen = self._pen
        shape = self._layout.cells[cell]
        size = self._layout.cell_size
        firing, is_waiting = self._activity(cell)
        lost_color = self._lost_color(cell)
        if is_waiting:
            outline = Stroke("muted", weight=1.8, dashed=True)
        elif firing:
            outline = Stroke("rule")
        else:
            outline = Stroke("wire")
        radius = size if shape.is_round else _CELL_RADIUS
        pen.box(shape.centre, square(size), radius=radius, fill=lost_color or "paper", stroke=outline)
        if firing:
            self._draw_firing(firing, shape.centre, lost_color)
        if is_waiting:
            pen.text("waiting", shape.centre + self._centre_to_status, size=_SMALL_FONT, fill="muted")
        name_color = "ink" if lost_color else "muted"
        pen.text(shape.label, shape.centre - self._centre_to_status, size=_SMALL_FONT, fill=name_color)
        self._draw_registers(cell, color="ink" if firing or lost_color else "muted")
        self._draw_tags(cell, firing)

    def _draw_firing(self, firing: Firing, centre: complex, lost_color: str) -> None:
        """Cover a cell with its firing's shape and colour, and show the firing's flag, row and progress."""
        pen = self._pen
        size = self._layout.cell_size
        tone = tone_of(firing)
        is_round = firing.kind == "boundary"
        radius = size if is_round else _CELL_RADIUS
        fill = lost_color or f"{tone}-tint"
        pen.box(centre, square(size), radius=radius, fill=fill, stroke=Stroke(tone, weight=2.5))
        if firing.flag is not None:
            top_right = centre + size * (0.41 if is_round else 0.47) * (1 - 1j)
            pen.badge(firing.flag, top_right, size=17, fill=tone)

        status = "failed" if firing.failure else f"row {firing.row}"
        status_at = centre + self._centre_to_status
        font_size = min(_SMALL_FONT, 68 / len(status))  # a long row number must still fit in a round cell
        pen.text(status, status_at, size=font_size, fill="ink" if lost_color else tone, face="bold")
        if firing.latency > 1 and not firing.failure:
            self._draw_progress(firing, status_at - 9.5j, tone)

    def _draw_progress(self, firing: Firing, centre: complex, tone: str) -> None:
        full_width = _PROGRESS_BAR.real
        done_width = full_width * (self._step - firing.step + 1) / firing.latency
        self._pen.box(centre, _PROGRESS_BAR, fill="paper")
        self._pen.box(centre - full_width / 2 + done_width / 2, complex(done_width, _PROGRESS_BAR.imag), fill=tone)

    def _draw_registers(self, cell: int, color: str) -> None:
        shape = self._layout.cells[cell]
        face: Face
        if self._symbols:
            lines = self._scene.register_symbols(cell, self._step)[: len(shape.registers)]
            face = "italic"
            font_size = _SYMBOL_FONT if len(lines) > 1 else _LONE_SYMBOL_FONT
        else:
            lines = []
            for label, value in zip(shape.registers, self._scene.registers(cell, self._step), strict=False):
                lines += [f"{line.name} {line.number}".strip() for line in value_lines(label, value)]
            face = "mono"
            font_size = FONT_SIZE if len(lines) > 1 or any(shape.registers) else _LONE_NUMBER_FONT
        room = self._layout.cell_size - 6
        for middle, words in zip(_line_centres(shape.centre, len(lines)), lines, strict=True):
            self._pen.text(words, middle, size=font_size, fill=color, face=face, room=room)

    def _draw_tags(self, cell: int, firing: Firing | None) -> None:
        """Tag the top left with the processor, the bottom left with the channel, the bottom right with lost digits."""
        scene = self._scene
        centre = self._layout.cells[cell].centre
        across = self._layout.cell_size * 0.45
        down = self._layout.cell_size / 2
        processor = scene.trace.cells[cell].processor
        if processor:
            holds_processor = firing is not None and self._step < firing.step + firing.interval
            self._draw_tag(f"P{processor}", centre + complex(-across, -down), filled=holds_processor)
        if scene.trace.channels > 1:
            self._draw_tag(f"ch {scene.channel(cell, self._step)}", centre + complex(-across, down))
        digits_lost = scene.digits_lost(cell, self._step)
        if digits_lost >= _FEWEST_DIGITS_TAGGED:
            self._draw_tag(f"−{digits_lost:.1f}", centre + complex(across, down))

    def _draw_tag(self, label: str, centre: complex, *, filled: bool = False) -> None:
        size = complex(6.5 * len(label) + 8, 15)
        if filled:
            self._pen.box(centre, size, radius=4, fill="ink")
        else:
            self._pen.box(centre, size, radius=4, fill="paper", stroke=Stroke("wire"))
        self._pen.text(label, centre, size=_SMALL_FONT, fill="paper" if filled else "muted")
