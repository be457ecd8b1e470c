"""Checks the page's settings, which are the texts of its fields by their names, and turns them into setups."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

import numpy as np

from arrays import Algorithm

from ...errors import InputError, counted, one_of
from ...files import Rows
from ...numbers import parse_format
from ...timing import LEAST, OPERATORS
from .._parameters import ARRAYS
from . import _limits as limits
from . import _printed, _rows
from ._algorithms import BUILT_IN_ALGORITHMS, OfferedAlgorithms
from ._choices import Choices
from ._classics import CLASSICS, OPERAND_FIELDS, ClassicProblem, Operand
from ._presets import PRESETS, Preset
from ._refusal import Refused
from ._setup import CholeskyProblem, Setup
from ._wording import for_the_page

# The names of the second run's fields end in 2. Where such a field is blank, the first run's field counts.
_FIRST_RUN = ""
_SECOND_RUN = "2"
_RUN_DEFAULTS = {
    "array": "triangular",
    "algorithm": "mixed",
    "format": "float64",
    **dict.fromkeys(OPERATORS, ""),
    "channels": "",
    "processors": "",
    "period": "",
    "projection": "",
    "schedule": "",
}
DEFAULTS = {
    **_RUN_DEFAULTS,
    "n": "",
    "beside": "",  # any text here asks for a second run
    **{name + _SECOND_RUN: "" for name in _RUN_DEFAULTS},
    "factor": "",
    "rows": "",
    "classic": "",  # the name of a classic array, whose operands then take the place of the rows and the factor
    **dict.fromkeys(OPERAND_FIELDS, ""),
    "view": "cells",
    "critical_path": "",  # any text here asks for it
}
# Beside its fields, the page sends the name of the preset that it last filled them from.
_PRESET = "preset"
VIEWS = ("cells", "processors", "both")
# These are a blank field's meanings. The second run needs the words, since its blank fields follow the first run's.
_WORDS_FOR_BLANK = {"processors": "all", "period": "none", "projection": "none", "schedule": "none"}
# A longer count is out of range anyway, and `int` would raise an error of its own for thousands of digits.
_MOST_COUNT_DIGITS = 19


def setups_of(settings: Mapping[str, str], algorithms: OfferedAlgorithms = BUILT_IN_ALGORITHMS) -> list[Setup]:
    """Return the setup of one run, or of two with the same problem. Raises `Refused` with every wrong field."""
    form = _Form(settings, algorithms)
    problem = form.classic_problem() if form.text("classic") else form.problem()
    suffixes = [_FIRST_RUN, _SECOND_RUN] if form.text("beside") else [_FIRST_RUN]
    choices_by_suffix = {suffix: form.choices(suffix) for suffix in suffixes}
    form.one_of("view", VIEWS, "view")
    if form.errors or problem is None:
        raise Refused(form.errors)
    if isinstance(problem, CholeskyProblem):
        for choices in choices_by_suffix.values():
            _refuse_too_many_firings(problem, choices.algorithm.algorithm, field="n" if form.text("n") else "rows")
    critical_path = bool(form.text("critical_path"))
    return [Setup(problem, choices, suffix, critical_path) for suffix, choices in choices_by_suffix.items()]


def _refuse_too_many_firings(problem: CholeskyProblem, algorithm: Algorithm, *, field: str) -> None:
    cost_of_row = problem.n * (problem.n + 1) // 2
    description = f"{algorithm} at n = {problem.n}"
    if algorithm.update_kind == "cordic":
        cost_of_row *= limits.CORDIC_COST
    if problem.is_complex:
        cost_of_row *= limits.COMPLEX_COST
        description = f"complex {description}"
    most_rows = limits.MOST_FIRINGS // cost_of_row
    if len(problem.rows) > most_rows:
        message = f"For {description}, the page's limit is {counted(most_rows, 'row')}. {limits.ADVICE}"
        raise Refused({field: message})


class _Form:
    """Reads the fields, and goes on past a wrong one, so that the page can mark them all at once.

    A wrong field leaves its message in `errors`, and reads as blank. What the methods return is fit to run only
    while `errors` is empty.
    """

    def __init__(self, settings: Mapping[str, str], algorithms: OfferedAlgorithms) -> None:
        self._settings = DEFAULTS | dict(settings)
        self._algorithms = algorithms
        self._preset = next((preset for preset in PRESETS if preset.name == settings.get(_PRESET)), None)
        self.errors = {name: f"There is no setting {name!r}." for name in settings if name not in (*DEFAULTS, _PRESET)}

    def text(self, field: str) -> str:
        text = self._settings[field].strip()
        return "" if text == _WORDS_FOR_BLANK.get(field.removesuffix(_SECOND_RUN)) else text

    def problem(self) -> CholeskyProblem | None:
        """Return the rows and the starting factor at the size n, or None if the rows cannot be read."""
        n = self._count("n", 1, limits.MOST_N)
        rows = self._read_rows()
        factor = self._read_factor(rows)
        if rows is None:
            return None
        width = rows.values.shape[1]
        if n is None:
            n = width
        warnings = _rows.reader_warnings(rows)
        resizing = _resizing_notes(width, n)
        notes = warnings + resizing
        # A reader who changes n for a preset's rows knows that they are resized. With other rows, it may be a slip.
        if not _has_rows_of(self._preset, rows):
            warnings += resizing + self._leftovers(is_resized=n != width)
        return CholeskyProblem(
            rows=_rows.resized_rows(rows.values, n),
            flags=_rows.flags_of(rows),
            factor=None if factor is None else _rows.resized_factor(factor, n),
            notes=notes,
            warnings=warnings,
        )

    def _leftovers(self, *, is_resized: bool) -> list[str]:
        """Warn of the preset's fields that still shape the result, now that the rows are no longer the preset's."""
        preset = self._preset
        if preset is None:
            return []
        kept = {name for name, text in preset.settings.items() if text.strip() == self.text(name)}
        warnings = []
        if "n" in kept and is_resized:
            warnings.append(f"That n is left over from the preset “{preset.title}”. Clear it to use just your columns.")
        if "factor" in kept:
            warnings.append(
                f"The starting R is left over from the preset “{preset.title}”, so the factor is not that of your rows "
                "alone. Clear it to start from zero."
            )
        return warnings

    def classic_problem(self) -> ClassicProblem | None:
        """Return the classic array with its operands, or None if there is no array of that name."""
        classic = CLASSICS.get(self.one_of("classic", tuple(CLASSICS), "classic array"))
        if classic is None:
            return None
        matrices = []
        for field, operand in zip(OPERAND_FIELDS, classic.operands, strict=False):
            with self._noting_error(field):
                matrices.append(_read_operand(self._settings[field], operand))
        return ClassicProblem(classic, matrices)

    def choices(self, suffix: str) -> Choices:
        """Return the choices of the run whose fields end in `suffix`."""

        def field_for(name: str) -> str:
            return name + suffix if self._settings[name + suffix].strip() else name

        algorithm = self.one_of(field_for("algorithm"), tuple(self._algorithms), "algorithm")
        choices = Choices(
            array=self.one_of(field_for("array"), ARRAYS, "array"),
            algorithm=self._algorithms[algorithm or DEFAULTS["algorithm"]],
            format=self._format_name(field_for("format")),
            op_latency=self._latencies({operator: field_for(operator) for operator in OPERATORS}),
            channels=self._count(field_for("channels"), 1, limits.MOST_CHANNELS),
            processors=self._count(field_for("processors"), 1, limits.MOST_PROCESSORS),
            period=self._period(field_for("period")),
            projection=self._vector(field_for("projection")),
            schedule=self._vector(field_for("schedule")),
        )
        for name, message in self._conflicts(choices):
            self.errors.setdefault(name + suffix, message)
        return choices

    def _conflicts(self, choices: Choices) -> Iterator[tuple[str, str]]:
        """Yield a field's name and a message for each choice that does not go with the others."""
        classic = CLASSICS.get(self.text("classic"))
        is_linear = classic is None and choices.array == "linear"
        has_channels = choices.channels not in (None, 1)
        if has_channels and is_linear:
            yield "channels", "The linear array has only one channel. Write 1, or use the triangle."
        if has_channels and classic is not None and not classic.takes_channels:
            yield "channels", "This array works on one problem, so it has only one channel. Write 1."
        if choices.has_schedule and is_linear:
            yield (
                "period" if choices.projection is None else "projection",
                "The linear array takes no period and no projection. Write none, or use the triangle: "
                "with the projection 1,0 and the schedule 1,1, it is the linear array.",
            )
        if choices.has_schedule and choices.processors is not None:
            yield "processors", "A period or a projection decides how many processors there are. Write all."

    @contextmanager
    def _noting_error(self, field: str) -> Iterator[None]:
        """Keep an `InputError` in the block as the field's message, and carry on after the block."""
        try:
            yield
        except InputError as error:
            self.errors[field] = for_the_page(str(error))

    def _count(self, field: str, least: int, most: int) -> int | None:
        text = self.text(field)
        if not text:
            return None
        if text.isdecimal() and len(text) <= _MOST_COUNT_DIGITS and least <= int(text) <= most:
            return int(text)
        label = field.removesuffix(_SECOND_RUN)
        self.errors[field] = f"For {label}, write a whole number from {least} to {most}, or nothing."
        return None

    def _period(self, field: str) -> int | str | None:
        if self.text(field) == LEAST:
            return LEAST
        period = self._count(field, 1, limits.MOST_PERIOD)
        if field in self.errors:
            self.errors[field] = f"For period, write a whole number from 1 to {limits.MOST_PERIOD}, least, or nothing."
        return period

    def _vector(self, field: str) -> tuple[int, ...] | None:
        if not self.text(field):
            return None
        entries = re.split(r"\s*,\s*|\s+", self.text(field).strip("()[] ").replace("−", "-"))
        if all(re.fullmatch(r"[-+]?[0-9]{1,9}", entry) for entry in entries):
            vector = tuple(int(entry) for entry in entries)
            if max(map(abs, vector)) <= limits.MOST_PERIOD:
                return vector
        label = field.removesuffix(_SECOND_RUN)
        self.errors[field] = f"For {label}, write whole numbers up to {limits.MOST_PERIOD} with commas, such as 1,0."
        return None

    def one_of(self, field: str, names: tuple[str, ...], noun: str) -> str:
        with self._noting_error(field):
            return one_of(self.text(field), names, noun)
        return ""

    def _format_name(self, field: str) -> str:
        with self._noting_error(field):
            return parse_format(self.text(field) or DEFAULTS["format"]).name
        return ""

    def _latencies(self, field_by_operator: Mapping[str, str]) -> dict[str, int]:
        latencies = {}
        for operator, field in field_by_operator.items():
            steps = self._count(field, 0, limits.MOST_LATENCY)
            if steps is not None:
                latencies[operator] = steps
        return latencies

    def _read_rows(self) -> Rows | None:
        # The text is not stripped, so that the line numbers in the reader's messages are right.
        with self._noting_error("rows"):
            return _rows.read_rows(self._settings["rows"])
        return None

    def _read_factor(self, rows: Rows | None) -> _rows.Matrix | None:
        if not self.text("factor"):
            return None
        with self._noting_error("factor"):
            factor = _rows.read_factor(self._settings["factor"])
            if rows is not None:
                _check_factor_size(len(factor), width=rows.values.shape[1])
            return factor
        return None


def _resizing_notes(width: int, n: int) -> list[str]:
    """Say what becomes of rows with `width` columns at the size n."""
    if n < width:
        return [f"Columns after {n} are left out, for n = {n}."]
    if n > width:
        return [f"Columns after {width} are made up, for n = {n}."]
    return []


def _has_rows_of(preset: Preset | None, rows: Rows) -> bool:
    """Whether these are the preset's own rows, whatever their flags."""
    if preset is None or "rows" not in preset.settings:
        return False
    return np.array_equal(rows.values, _rows.read_rows(preset.settings["rows"]).values)


def _read_operand(text: str, operand: Operand) -> _rows.Matrix:
    matrix = _printed.matrix_in(text)
    size = max(matrix.shape)
    if size > operand.most_size:
        raise InputError(
            f"This is {len(matrix)} × {matrix.shape[1]}, past the page's limit of {operand.most_size} each way. "
            "Use less, or call the array from Python."
        )
    return matrix


def _check_factor_size(size: int, *, width: int) -> None:
    """One number fits rows of any width, since it stands for a multiple of the identity."""
    if size not in (1, width):
        raise InputError(
            f"The factor is {size} × {size}, but the rows have {counted(width, 'column')}. "
            "Make them agree, or clear the factor."
        )
