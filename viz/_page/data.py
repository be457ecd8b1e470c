"""Scenes as the compressed JSON that player/run.js reads.

A named tuple, such as a `Phase`, becomes a list of its fields. A point becomes a pair [x, y].
"""

import base64
import json
import math
import zlib
from collections.abc import Sequence

from systolic import Firing
from systolic.errors import counted

from .._flow import Link
from .._framing import Framing
from .._geometry import FONT_SIZE, LINE_HEIGHT, PADDING, TAB_WIDTH, CellShape, Route, SceneLayout
from .._scene import DrawnProcessor, Factor, Scene, captions, twin_of
from .._text import GREEK, ROTATION_MARK, percent
from .tables import JsonObject, LabelTable, NumberTable, firing_table, packet_records

_LARGEST_MATRIX = 12  # the order up to which the player has a panel that shows the factor


def packed(
    scenes: Sequence[Scene], *, title: str, step: int, symbols: bool, view: str, framing: Framing | None = None
) -> str:
    """The data of a player that opens at `step`, with `view` and `framing`: JSON, compressed by zlib, in base64."""
    runs = []
    for scene in scenes:
        twin = twin_of(scene, scenes)
        runs.append(_run(scene) | {"twin": None if twin is None else scenes.index(twin)})
    data: JsonObject = {"title": title, "opening": step, "symbols": symbols, "view": view, "runs": runs}
    if framing is not None:
        selection = framing.selection
        data["framing"] = {
            "cell": selection.name,
            "row": selection.row,
            "channel": selection.channel,
            "regions": framing.regions,
        }
    text = json.dumps(data, separators=(",", ":"), default=_point, allow_nan=False)
    return base64.b64encode(zlib.compress(text.encode(), level=3)).decode()


def _point(point: complex) -> list[float]:
    return [round(point.real, 1), round(point.imag, 1)]


def _run(scene: Scene) -> JsonObject:
    numbers = NumberTable()
    firings = firing_table(scene, numbers)
    labels = LabelTable()
    cells = [_cell(scene, index, numbers, labels) for index in range(len(scene.boxes))]
    packets = packet_records(scene, numbers, labels)
    subjects = [_subject(scene, firing, labels) for firing in scene.trace.firings]
    factor = None if scene.factor is None else _factor(scene, scene.factor, numbers)
    lost = _lost_digits(scene, numbers)
    (hottest,) = numbers.indices([scene.hottest])
    check = scene.run.check()
    return {
        "facts": _facts(scene),
        "check": {"ok": check.ok, "text": str(check)},
        "warnings": scene.run.warnings,
        "breakdown": None if scene.run.breakdown is None else str(scene.run.breakdown),
        "failure": _failure(scene),
        "first": scene.first,
        "last": scene.last,
        "stop": scene.stop,
        "title": scene.title,
        "flags": list(scene.flags.items()),
        "factor": factor,
        "lost": lost,
        "end": scene.end,
        "view": scene.view,
        "layout": _layout(scene.layout, scene.flow.links),
        "metrics": {"font": FONT_SIZE, "line": LINE_HEIGHT, "tab": TAB_WIDTH, "padding": PADDING},
        "greek": GREEK,
        "cells": cells,
        "programs": firings.programs,
        "firings": firings.firings,
        "packets": packets,
        "shapes": labels.labels,
        "channels": scene.trace.channels,
        "loop": {"text": scene.loop.text, "cells": scene.loop.cells, "links": scene.loop.links},
        "period": scene.flow.steps_per_place,
        "rows": [(row, flag, scene.row_label(row), scene.row_name(row)) for row, flag in scene.rows.items()],
        "critical_path": _critical_path(scene),
        "busy": scene.busy,
        "capacity": scene.capacity,
        "unit": scene.unit,
        "waits": scene.shares_processors and scene.view == "cells",
        "cell_names": [str(cell.name) for cell in scene.trace.cells],
        "firing_cells": scene.firing_cells,
        "subjects": subjects,
        "firing_processors": [firing.processor for firing in scene.trace.firings] if scene.processors else None,
        "processors": [_processor(processor) for processor in scene.processors] or None,
        "overflows": [
            (index, firing.overflows) for index, firing in enumerate(scene.trace.firings) if firing.overflows
        ],
        "stages": scene.stages,
        "captions": list(captions(scene).values()),
        "heat": {"label": scene.heat_label, "most": hottest},
        "numbers": numbers.numbers,
    }


def _facts(scene: Scene) -> list[str]:
    """The short phrases that describe the run under its title."""
    run = scene.run
    facts = [counted(run.cells, "cell")]
    if scene.processors:
        facts.append(counted(scene.capacity, "processor"))
    if run.channels > 1:
        facts.append(counted(run.channels, "channel"))
    if run.breakdown is None:
        facts += [
            counted(run.rows, "row"),
            counted(run.steps, "step"),
            run.format,
            f"{scene.unit} utilisation {percent(scene.utilization)}",
        ]
    else:
        facts.append(run.format)
    if not math.isnan(run.digits):
        facts.append(f"{run.digits:.1f} right digits")
    return facts


def _failure(scene: Scene) -> JsonObject | None:
    if scene.failure is None:
        return None
    index = scene.trace.firings.index(scene.failure)
    cell = next(cell for cell, firings in enumerate(scene.firings_by_box) if index in firings)
    return {"step": scene.failure.step, "cell": cell}


def _processor(processor: DrawnProcessor) -> JsonObject:
    return {
        "name": processor.name,
        "kind": processor.kind,
        "cells": processor.cells,
        "utilization": processor.utilization,
        "hue": processor.hue,
        "starts": processor.starts,
    }


def _subject(scene: Scene, firing: Firing, labels: LabelTable) -> int:
    """The index in `labels` of what a firing works on, and of its mark if it makes a rotation."""
    mark = ROTATION_MARK if scene.notation.makes_rotation(firing) else ""
    return labels.index((scene.symbols.subject(firing), mark))


def _critical_path(scene: Scene) -> JsonObject | None:
    path = scene.critical_path
    if path is None:
        return None
    return {
        "text": path.text,
        "numbers": list(path.numbers.items()),
        "links": list(scene.path_links.items()),
        "tags": [[(change.step, *change.labels) for change in history] for history in scene.path_tags],
    }


def _cell(scene: Scene, index: int, numbers: NumberTable, labels: LabelTable) -> JsonObject:
    cell = scene.boxes[index]
    labellings = scene.labellings[index]
    return {
        "name": str(cell.name),
        "registers": cell.registers,
        "processor": cell.processor,
        "phases": scene.phases[index],
        "holdings": numbers.histories(scene.holdings[index]),
        "labels": [[(change.step, labels.index(change.labels)) for change in history] for history in labellings],
        "overflows": scene.overflows[index],
    }


def _lost_digits(scene: Scene, numbers: NumberTable) -> JsonObject | None:
    if scene.lost is None:
        return None
    return {"most": scene.lost.most, "cells": [numbers.histories(histories) for histories in scene.lost.cells]}


def _factor(scene: Scene, factor: Factor, numbers: NumberTable) -> JsonObject:
    """Only a small factor comes with its values. A large triangle still lists its entries, to know when r becomes u."""
    has_panel = factor.order <= _LARGEST_MATRIX
    values = factor.values(scene.holdings) if has_panel else {}
    entries = []
    if has_panel or not factor.is_streamed:
        for entry, cell in factor.cells.items():
            description = {
                "row": entry.row,
                "column": entry.column,
                "cell": cell,
                "symbols": scene.symbols.entry(entry),
                "turns": [factor.turns[entry, channel] for channel in range(1, scene.trace.channels + 1)],
                "values": numbers.histories(values[entry]) if has_panel else None,
            }
            entries.append(description)
    row_of_each_firing = []
    if has_panel:
        row_of_each_firing = [entry.row for entry in factor.entries]

    note = "shaded once this row has passed" if factor.is_streamed else "shaded once the last row has passed"
    if factor.declared.remark:
        note = f"{factor.declared.remark}, {note}"
    return {"linear": factor.is_streamed, "note": note, "entries": entries, "rows": row_of_each_firing}


def _layout(layout: SceneLayout, links: Sequence[Link]) -> JsonObject:
    stages = layout.stages
    return {
        "inset": layout.inset,
        "lone_font": layout.lone_font,
        "stages": None if stages is None else {"offset": stages.centre, "size": stages.size},
        "cell": layout.cell_size,
        "pitch": layout.pitch,
        "places": [_cell_shape(shape) for shape in layout.cells],
        "routes": [_route(route, link) for route, link in zip(layout.routes, links, strict=True)],
        "corner": layout.corner,
        "size": layout.size,
    }


def _cell_shape(shape: CellShape) -> JsonObject:
    return {"centre": shape.centre, "label": shape.label, "round": shape.is_round, "registers": shape.registers}


def _route(route: Route, link: Link) -> JsonObject:
    return {
        "line": route.line,
        "arrow": route.arrow,
        "source": route.source,
        "target": route.target,
        "head": route.head,
        "stride": route.stride,
        "depth": route.depth,
        "size": route.size,
        "label": route.label,
        "note_at": route.note_at,
        "more_at": route.more_at,
        "broadcast": link.is_broadcast,
        "inner_queue": route.is_inner_queue,
    }
