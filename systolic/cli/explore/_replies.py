"""What the page asks for: its own markup, the runs of some settings, and files to keep."""

import io
import json
import re
from collections.abc import Mapping, Sequence
from html import escape
from importlib.resources import files
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TypedDict
from zipfile import ZIP_DEFLATED, ZipFile

from arrays import ALGORITHMS, CholeskyRun
from viz import Animation, animate

from ...errors import counted, one_of
from ...verilog import write_verilog
from .._parameters import ARRAYS
from .._report import period_text
from . import _rows
from ._limits import MOST_BYTES
from ._presets import Preset
from ._refusal import blaming
from ._settings import DEFAULTS, setups_of

DOWNLOADS = ("player.html", "picture.png", "picture.svg", "verilog.zip")


class RunReply(TypedDict):
    """The JSON that answers a request for a run."""

    player: str  # the player's whole page, or only the data for a player that is open
    command: str  # the shell commands that repeat the runs
    n: int
    flags: list[int]
    notes: list[str]  # about columns that were left out or made up
    figures: list[str]  # a summary of each run, if there are two


def page(presets: Sequence[Preset]) -> str:
    """Return the page as one text, with its styles, its scripts and the data that it starts from."""
    start = {
        "defaults": DEFAULTS,
        "presets": [preset._asdict() for preset in presets],
        "choices": {"array": ARRAYS, "algorithm": ALGORITHMS},
        "mostBytes": MOST_BYTES,
    }
    theme = (files("viz") / "player" / "theme.css").read_text(encoding="utf-8")
    parts = {
        "style": "\n".join([theme, _page_file("explore.css")]),
        "script": "\n".join([_page_file("form.js"), _page_file("explore.js")]),
        "start": escape(json.dumps(start)),
    }
    # One pass fills every {{name}}, so that braces in the user's text stay as they are.
    return re.sub(r"\{\{(\w+)\}\}", lambda match: parts[match[1]], _page_file("explore.html"))


def _page_file(name: str) -> str:
    return (files(__package__) / "page" / name).read_text(encoding="utf-8")


def rows_in_file(content: bytes) -> str:
    """Return a file's rows as text for the rows' field. Comments say what the reader left out or assumed."""
    rows = _rows.read_rows(content, "The file")
    text = _rows.rows_text(rows.values, _rows.flags_of(rows))
    for note in _rows.reader_notes(rows):
        # A column's name may hold a line break, which would end the comment.
        text += f"# {' '.join(note.split())}\n"
    return text


def run_reply(settings: Mapping[str, str], *, whole_player: bool) -> RunReply:
    """Simulate the runs of some settings, and return all that the page shows of them."""
    setups = setups_of(settings)
    problem = setups[0].problem
    runs = [setup.run() for setup in setups]
    animation = _animation(runs)
    return RunReply(
        player=animation.html() if whole_player else animation.data(),
        command="".join(setup.command() for setup in setups),
        n=problem.n,
        flags=problem.flags.tolist(),
        notes=problem.notes,
        # The player gives the figures of only one run at a time.
        figures=[_figures(run) for run in runs] if len(runs) > 1 else [],
    )


def _animation(runs: Sequence[CholeskyRun], *, symbols: bool = False) -> Animation:
    second_run = runs[1] if len(runs) > 1 else None
    with blaming("rows"):
        return animate(runs[0], beside=second_run, symbols=symbols)


def _figures(run: CholeskyRun) -> str:
    if run.breakdown:
        return f"breaks down at row {run.breakdown.row}"
    timing = counted(run.steps, "step")
    if run.machine.timing.given:
        timing += f" · period {period_text(run.pipeline.period)}"
    return f"{timing}\n{run.digits:.1f} right digits · residual {run.check().residual:.1e}"


def download(name: str, settings: Mapping[str, str], *, step: int | None, symbols: bool) -> bytes:
    """Return the contents of one of the `DOWNLOADS`. The Verilog is that of the first run."""
    setups = setups_of(settings)
    with TemporaryDirectory() as folder, blaming("download"):
        name = one_of(name, DOWNLOADS, "download")
        if name == "verilog.zip":
            return _zipped(write_verilog(setups[0].run(), folder).files)
        path = Path(folder, name)
        animation = _animation([setup.run() for setup in setups], symbols=symbols)
        animation.save(path, step=step)
        return path.read_bytes()


def _zipped(paths: Sequence[Path]) -> bytes:
    buffer = io.BytesIO()
    with ZipFile(buffer, "w", ZIP_DEFLATED) as archive:
        for path in paths:
            archive.write(path, path.name)
    return buffer.getvalue()
