"""What the page asks for: its own markup, the runs of some settings, and files to keep."""

import io
import json
import math
import re
from collections.abc import Mapping, Sequence
from html import escape
from importlib.resources import files
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, TypedDict
from zipfile import ZIP_DEFLATED, ZipFile

from arrays import CholeskyRun
from viz import Animation, animate

from ...errors import InputError, counted, one_of
from ...files import write_matrix
from ...results import Run
from ...verilog import write_verilog
from .._parameters import ARRAYS
from .._report import period_text
from . import _rows
from ._algorithms import OfferedAlgorithms
from ._classics import CLASSICS
from ._limits import MOST_BYTES
from ._presets import Preset
from ._refusal import blaming
from ._rows import Matrix
from ._settings import DEFAULTS, VIEWS, setups_of
from ._setup import CholeskyProblem, Setup, Simulated

DOWNLOADS = ("player.html", "picture.png", "picture.svg", "factor.csv", "factor.npy", "verilog.zip")
_SCRIPTS = ("form.js", "address.js", "frame.js", "explore.js")


class RunReply(TypedDict):
    """The JSON that answers a request for a run."""

    player: str  # the player's whole page, or only the data for a player that is open
    command: str  # the shell commands that repeat the runs
    n: int | None  # None for a classic array, which has no flags or notes either
    flags: list[int]
    notes: list[str]  # about columns that were left out or made up
    figures: list[str]  # for each run, what the player does not show
    views: Sequence[str]  # those that the runs can be shown in
    view: str  # the view that was asked for, or else the nearest of `views`


class FileReply(TypedDict):
    """The JSON that answers a dropped file."""

    rows: str  # for the rows' field
    warnings: list[str]  # of the reader, such as that a recording was cut short


def page(presets: Sequence[Preset], algorithms: OfferedAlgorithms) -> str:
    """Return the page as one text, with its styles, its scripts and the data that it starts from."""
    start = {
        "defaults": DEFAULTS,
        "presets": [preset._asdict() for preset in presets],
        "choices": {"array": ARRAYS, "algorithm": list(algorithms), "view": VIEWS},
        "classics": {
            name: {"labels": [operand.label for operand in classic.operands], "takesChannels": classic.takes_channels}
            for name, classic in CLASSICS.items()
        },
        "mostBytes": MOST_BYTES,
    }
    theme = (files("viz") / "player" / "theme.css").read_text(encoding="utf-8")
    parts = {
        "style": "\n".join([theme, _page_file("explore.css")]),
        "script": "\n".join(map(_page_file, _SCRIPTS)),
        "start": escape(json.dumps(start)),
    }
    # One pass fills every {{name}}, so that braces in the user's text stay as they are.
    return re.sub(r"\{\{(\w+)\}\}", lambda match: parts[match[1]], _page_file("explore.html"))


def _page_file(name: str) -> str:
    return (files(__package__) / "page" / name).read_text(encoding="utf-8")


def file_reply(content: bytes, suffix: str) -> FileReply:
    """Return a file's rows as text. The reader's notes follow as comments, so that they stay with the rows."""
    rows = _rows.read_file(content, suffix)
    text = _rows.rows_text(rows.values, _rows.flags_of(rows))
    for note in _rows.reader_warnings(rows):
        # A column's name may hold a line break, which would end the comment.
        text += f"# {' '.join(note.split())}\n"
    return FileReply(rows=text, warnings=_rows.reader_warnings(rows))


def run_reply(settings: Mapping[str, str], algorithms: OfferedAlgorithms, *, whole_player: bool) -> RunReply:
    """Simulate the runs of some settings, and return all that the page shows of them."""
    setups = setups_of(settings, algorithms)
    problem = setups[0].problem
    simulations = [setup.simulated() for setup in setups]
    runs = [simulated.run for simulated in simulations]
    view = _view_of(runs, settings)
    # The data always hold the symbols, and the page tells the player whether to show them.
    animation = _animation(setups[0], runs, view=view, symbols=False)
    return RunReply(
        player=animation.html() if whole_player else animation.data(),
        command="".join(setup.command() for setup in setups),
        n=problem.n if isinstance(problem, CholeskyProblem) else None,
        flags=problem.flags.tolist() if isinstance(problem, CholeskyProblem) else [],
        notes=problem.notes if isinstance(problem, CholeskyProblem) else [],
        figures=[_figures(simulated, is_compared=len(runs) > 1) for simulated in simulations],
        views=_views_of(runs),
        view=view,
    )


def _views_of(runs: Sequence[Run]) -> Sequence[str]:
    """Processors can be shown where cells share them, and there is room for two arrays."""
    if all(run.schedule is None and run.machine.processors is None for run in runs):
        return ["cells"]
    return VIEWS if len(runs) == 1 else ["cells", "processors"]


def _view_of(runs: Sequence[Run], settings: Mapping[str, str]) -> str:
    wanted = settings.get("view", DEFAULTS["view"]).strip()
    views = _views_of(runs)
    return wanted if wanted in views else views[-1]


def _animation(setup: Setup, runs: Sequence[Run], *, view: str, symbols: bool) -> Animation:
    second_run = runs[1] if len(runs) > 1 else None
    with blaming(setup.data_field):
        return animate(runs[0], beside=second_run, symbols=symbols, view=view, critical_path=setup.critical_path)


def _figures(simulated: Simulated, *, is_compared: bool) -> str:
    """The player gives the figures of only one run at a time, so a run that is compared has them here."""
    run = simulated.run
    if not is_compared:
        return simulated.text
    if run.breakdown:
        return f"breaks down at row {run.breakdown.row}"
    timing = [counted(run.steps, "step")]
    if run.schedule is not None:
        timing += [f"period {run.schedule.period}", counted(len(run.schedule.processors), "processor")]
    elif run.machine.timing.given:
        timing.append(f"period {period_text(run.pipeline.period)}")
    accuracy = [] if math.isnan(run.digits) else [f"{run.digits:.1f} right digits"]
    if isinstance(run, CholeskyRun):
        accuracy.append(f"residual {run.check().residual:.1e}")
    lines = [" · ".join(timing), " · ".join(accuracy), simulated.text]
    return "\n".join(line for line in lines if line)


def download(
    name: str, settings: Mapping[str, str], algorithms: OfferedAlgorithms, *, figure: Mapping[str, Any], symbols: bool
) -> bytes:
    """Return the contents of one of the `DOWNLOADS`. The factor and the Verilog are those of the first run.

    `figure` says what the player shows, as keywords of `Animation.save`.
    """
    setups = setups_of(settings, algorithms)
    with TemporaryDirectory() as folder, blaming("download"):
        name = one_of(name, DOWNLOADS, "download")
        if name == "verilog.zip":
            return _zipped(write_verilog(setups[0].run(), folder).files)
        path = Path(folder, name)
        if path.stem == "factor":
            write_matrix(path, _factor_of(setups[0].run(), name))
            return path.read_bytes()
        runs = [setup.run() for setup in setups]
        animation = _animation(setups[0], runs, view=_view_of(runs, settings), symbols=symbols)
        animation.save(path, **figure)
        return path.read_bytes()


def _factor_of(run: Run, file_name: str) -> Matrix:
    if not isinstance(run, CholeskyRun):
        raise InputError("A classic array has no factor. Its result is under the run's fields.")
    if run.breakdown is not None:
        raise InputError(f"The run breaks down at row {run.breakdown.row}, so it has no factor. Remove that row.")
    if run.channels > 1 and file_name.endswith(".csv"):
        raise InputError(f"A CSV cannot hold the factors of {run.channels} channels. Download the .npy instead.")
    return run.factor


def _zipped(paths: Sequence[Path]) -> bytes:
    buffer = io.BytesIO()
    with ZipFile(buffer, "w", ZIP_DEFLATED) as archive:
        for path in paths:
            archive.write(path, path.name)
    return buffer.getvalue()
