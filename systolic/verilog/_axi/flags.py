"""What the shell remembers of each channel: its flags, and its counts of rows since its restart.

All of it is worked out as a row leaves the core, since only then are the row's alarms known. What was known as the row
entered waits for it in a FIFO.
"""

from __future__ import annotations

from collections.abc import Mapping

from .._text import BIT, Range, Signal, concatenated
from .wiring import BlockWiring


class ChannelFlags:
    """Writes the logic. Every signal here is about the row that is leaving, and its channel.

    `entering` describes a row as it is taken, by `restart`, `downdate`, `clipped`, `asks`, `keep` and `snapshot`,
    and for a DMA engine also by `blank` and `cut`. At most `rows_in_core` rows have been taken and are not done.
    """

    def __init__(self, wiring: BlockWiring, entering: Mapping[str, Signal], *, rows_in_core: int) -> None:
        module = wiring.module
        shell = wiring.shell
        self._module = module
        self._shell = shell
        self._channels = wiring.plan.channels
        self.done = wiring.at(wiring.tracking.done)
        breakdown = wiring.at(wiring.tracking.breakdown)
        overflow = wiring.at(wiring.tracking.overflow)

        module.heading("The row that leaves the core")
        note_bits = Range.of_bits(sum(field.width for field in entering.values()))
        note = module.wire("row_note", note_bits, concatenated([*entering.values()]), signed=False)
        oldest = shell.fifo(module, "row_notes", note, depth=rows_in_core, push=wiring.taken, pop=self.done)
        self._row = {name: module.wire(f"done_{name}", field.range, signed=False) for name, field in entering.items()}
        module.add(f"assign {concatenated([field.name for field in self._row.values()])} = {oldest};")
        self.asked = module.wire("request_done", BIT, f"{self.done} && {self._row['asks']}")
        self.kept = module.wire("snapshot_done", BIT, f"{self.done} && {self._row['keep']}")
        self.snapshot = self._row["snapshot"]
        self.channel, first_round = shell.turns(module, "done", self.done, self._channels)
        # Memories have no reset, so a channel's first row clears its counts.
        self._begins = module.wire("channel_begins", BIT, f"{self._row['restart']} || {first_round}")
        self._overflows = module.wire("row_overflows", BIT, f"{overflow} || {self._row['clipped']}")

        module.heading("Whether its channel has broken down since the restart")
        self._broken = self._tally("broken", self._unless_blank(breakdown))

    def result_flags(self, max_downdates: int | None) -> list[Signal]:
        """Return the core's share of a result's flags, from bit 0 on."""
        module = self._module
        module.heading("The flags of a result after this row")
        unsound = self._broken
        if max_downdates is not None:
            worn = self._tally("worn_out", str(self._row["downdate"]), limit=max_downdates)
            unsound = module.wire("unsound", BIT, f"{self._broken} || {worn}")
        flags = [unsound, self._tally("overflowed", self._unless_blank(self._overflows))]
        if "cut" in self._row:
            flags.append(self._row["cut"])
        return flags

    def gives_residuals(self, window: int | None) -> Signal:
        """Return whether this row ends a sample. Once a window is full, a sample ends with its downdate."""
        downdate = self._row["downdate"]
        is_update = self._unless_blank(f"!{downdate}")
        if window is None:
            return self._module.wire("ends_sample", BIT, is_update)
        sliding = self._tally("sliding", is_update, limit=window)
        return self._module.wire("ends_sample", BIT, f"{downdate} || ({is_update} && !{sliding})")

    def residual_flags(self, gives_residuals: Signal) -> list[Signal]:
        """Return the flags of this row's residuals, from bit 0 on."""
        return [self._broken, self._tally("just_overflowed", str(self._overflows), clear_after=gives_residuals)]

    def _unless_blank(self, condition: Signal | str) -> str:
        return f"{condition} && !{self._row['blank']}" if "blank" in self._row else str(condition)

    def _tally(self, wanted: str, counts: str, *, limit: int = 0, clear_after: Signal | str = "1'b0") -> Signal:
        """Return whether `counts` has held for more than `limit` of the channel's rows since its restart."""
        exceeded = self._module.wire(wanted)
        self._shell.instance(
            self._module,
            "tally",
            {"CHANNELS": self._channels, "CHANNEL": self.channel.width, "LIMIT": limit},
            inputs={
                "row_comes": self.done,
                "channel": self.channel,
                "clear_before": self._begins,
                "counts": counts,
                "clear_after": clear_after,
            },
            outputs={"exceeded": exceeded},
            label=f"{wanted}_tally",
        )
        return exceeded
