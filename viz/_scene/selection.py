"""What a reader has picked in the player, for a picture to show too. player/selection.js has the same rules."""

from __future__ import annotations

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, replace

from systolic import Firing, InputError
from systolic.errors import counted, whole_number

from .scene import Scene
from .timeline import in_force

_MOST_NAMES_LISTED = 4


@dataclass(frozen=True)
class Selection:
    """A field is None if nothing is picked."""

    name: str | None = None  # of the cell or the processor that is outlined
    row: int | None = None  # that is followed
    channel: int | None = None  # likewise

    @classmethod
    def checked(cls, scenes: Sequence[Scene], cell: Hashable, row: int | None, channel: int | None) -> Selection:
        """The user's selection, each part of which at least one of the `scenes` must have."""
        boxes = [box for scene in scenes for box in scene.boxes]
        names = [str(box.name) for box in boxes]
        # The player knows a cell only by its name as text, so that serves as well as the name itself.
        name = next((text for box, text in zip(boxes, names, strict=True) if cell in (box.name, text)), None)
        if cell is not None and name is None:
            listed = ", ".join(names[:_MOST_NAMES_LISTED]) + (", …" if len(names) > _MOST_NAMES_LISTED else "")
            raise InputError(f"There is no cell {cell} to select. Pick one of those drawn: {listed}")
        if row is not None:
            row = whole_number(row, "The row to follow", 1)
            rows = sorted({shown for scene in scenes for shown in scene.rows})
            if row not in rows:
                at_work = f"Pick one from {rows[0]:,} to {rows[-1]:,}." if rows else "Follow none."
                raise InputError(f"Row {row:,} is not at work in the steps that are shown. {at_work}")
        if channel is not None:
            channel = whole_number(channel, "The channel to follow", 1)
            channels = max(scene.trace.channels for scene in scenes)
            if channel > channels:
                raise InputError(f"There is no channel {channel}: the run has {counted(channels, 'channel')}.")
        return cls(name, row, channel)

    def within(self, scene: Scene) -> Selection:
        """The selection without a row or a channel that only the run beside this scene's has."""
        has_channel = self.channel is not None and 1 < scene.trace.channels >= self.channel
        return replace(
            self, row=self.row if self.row in scene.rows else None, channel=self.channel if has_channel else None
        )

    def follows(self, row: int, channels: int) -> bool:
        """Whether a row is drawn at full strength. Row 0 stands for initial values, which are in no channel."""
        if self.row is not None and self.row != row:
            return False
        return self.channel is None or row == 0 or (row - 1) % channels + 1 == self.channel

    def box_in(self, scene: Scene, twin: Scene | None, step: int) -> int | None:
        """The box to outline. If the selected box is in the `twin`, it is the box that shares a firing with that."""
        own_box = self._box_named(scene)
        twin_box = None if twin is None else self._box_named(twin)
        if own_box is not None or twin is None or twin_box is None:
            return own_box
        firing = self._firing_of(twin, twin_box, step)
        if scene.view == "processors":
            processor = firing.processor if firing else twin.boxes[twin_box].processor
            return None if processor is None else processor - 1
        return scene.run.machine.design.index[firing.cell] if firing else scene.processors[twin_box].cells[0]

    def _box_named(self, scene: Scene) -> int | None:
        return next((index for index, box in enumerate(scene.boxes) if str(box.name) == self.name), None)

    def _firing_of(self, scene: Scene, box: int, step: int) -> Firing | None:
        """The newest firing under way that is followed, or else the box's present or latest firing."""
        for firing in reversed(scene.under_way(box, step)):
            if self.follows(firing.row, scene.trace.channels):
                return firing
        latest = in_force(scene.phases[box], step).firing
        return None if latest is None else scene.trace.firings[latest]
