"""Checks the page's settings, which are the texts of its fields by their names, and turns them into setups."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager

from arrays import ALGORITHMS

from ...errors import InputError, counted, one_of
from ...files import Rows
from ...numbers import parse_format
from ...timing import OPERATORS
from .._parameters import ARRAYS
from . import _limits as limits
from . import _rows
from ._refusal import Refused
from ._setup import Choices, Problem, Setup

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
}
DEFAULTS = {
    **_RUN_DEFAULTS,
    "n": "",
    "beside": "",  # any text here asks for a second run
    **{name + _SECOND_RUN: "" for name in _RUN_DEFAULTS},
    "factor": "",
    "rows": "",
}
# A longer count is out of range anyway, and `int` would raise an error of its own for thousands of digits.
_MOST_COUNT_DIGITS = 19


def setups_of(settings: Mapping[str, str]) -> list[Setup]:
    """Return the setup of one run, or of two with the same problem. Raises `Refused` with every wrong field."""
    form = _Form(settings)
    problem = form.problem()
    suffixes = [_FIRST_RUN, _SECOND_RUN] if form.text("beside") else [_FIRST_RUN]
    choices_by_suffix = {suffix: form.choices(suffix) for suffix in suffixes}
    if form.errors or problem is None:
        raise Refused(form.errors)
    for choices in choices_by_suffix.values():
        _refuse_too_many_firings(problem, choices.algorithm, field="n" if form.text("n") else "rows")
    return [Setup(problem, choices, suffix) for suffix, choices in choices_by_suffix.items()]


def _refuse_too_many_firings(problem: Problem, algorithm: str, *, field: str) -> None:
    cost_of_row = problem.n * (problem.n + 1) // 2
    description = f"{algorithm} at n = {problem.n}"
    if algorithm == "cordic":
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

    def __init__(self, settings: Mapping[str, str]) -> None:
        self._settings = DEFAULTS | dict(settings)
        self.errors = {name: f"There is no setting {name!r}." for name in settings if name not in DEFAULTS}

    def text(self, field: str) -> str:
        return self._settings[field].strip()

    def problem(self) -> Problem | None:
        """Return the rows and the starting factor at the size n, or None if the rows cannot be read."""
        n = self._count("n", 1, limits.MOST_N)
        rows = self._read_rows()
        factor = self._read_factor(rows)
        if rows is None:
            return None
        width = rows.values.shape[1]
        if n is None:
            n = width
        notes = _rows.reader_notes(rows)
        if n < width:
            notes.append(f"Columns after {n} are left out, for n = {n}.")
        elif n > width:
            notes.append(f"Columns after {width} are made up, for n = {n}.")
        return Problem(
            rows=_rows.resized_rows(rows.values, n),
            flags=_rows.flags_of(rows),
            factor=None if factor is None else _rows.resized_factor(factor, n),
            notes=notes,
        )

    def choices(self, suffix: str) -> Choices:
        """Return the choices of the run whose fields end in `suffix`."""

        def field_for(name: str) -> str:
            return name + suffix if self.text(name + suffix) else name

        choices = Choices(
            array=self._one_of(field_for("array"), ARRAYS, "array"),
            algorithm=self._one_of(field_for("algorithm"), ALGORITHMS, "algorithm"),
            format=self._format_name(field_for("format")),
            op_latency=self._latencies({operator: field_for(operator) for operator in OPERATORS}),
            channels=self._count(field_for("channels"), 1, limits.MOST_CHANNELS),
            processors=self._count(field_for("processors"), 1, limits.MOST_PROCESSORS),
        )
        if choices.array == "linear" and choices.channels not in (None, 1):
            self.errors[f"channels{suffix}"] = "The linear array has only one channel. Write 1, or use the triangle."
        return choices

    @contextmanager
    def _noting_error(self, field: str) -> Iterator[None]:
        """Keep an `InputError` in the block as the field's message, and carry on after the block."""
        try:
            yield
        except InputError as error:
            self.errors[field] = str(error)

    def _count(self, field: str, least: int, most: int) -> int | None:
        text = self.text(field)
        if not text:
            return None
        if text.isdecimal() and len(text) <= _MOST_COUNT_DIGITS and least <= int(text) <= most:
            return int(text)
        label = field.removesuffix(_SECOND_RUN)
        self.errors[field] = f"For {label}, write a whole number from {least} to {most}, or nothing."
        return None

    def _one_of(self, field: str, names: tuple[str, ...], noun: str) -> str:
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


def _check_factor_size(size: int, *, width: int) -> None:
    """One number fits rows of any width, since it stands for a multiple of the identity."""
    if size not in (1, width):
        raise InputError(
            f"The factor is {size} × {size}, but the rows have {counted(width, 'column')}. "
            "Make them agree, or clear the factor."
        )
