"""What the studies' commands have in common: options, the progress bar, and ways to print and plot figures."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict
from typing import TYPE_CHECKING, NamedTuple, TypeVar

import click

from ..numbers import parse_format
from . import _parameters as shared
from ._algorithms import parse_algorithms
from ._console import note, print_json, progress_bar, warn

if TYPE_CHECKING:
    from _typeshed import DataclassInstance

    from arrays import Algorithm
    from viz.charts import Panel

T = TypeVar("T")
Key = TypeVar("Key")

_TICKS = 1000  # of the progress bar
_TYPED_ALGORITHMS = "systolic.typed_algorithms"  # the key under which click's context keeps them


class FormatsUsed(NamedTuple):
    """The format that an algorithm was run in, and the widest format that its cells then computed in."""

    algorithm: str
    format: str
    widest_format: str | None


def algorithms_option(default: str) -> shared.Decorator:
    """Return the option --algorithm, whose value is a list of `Algorithm`."""
    text = "One or several, with commas, or all. FILE.py:VARIABLE is an Algorithm of your own."
    return shared.list_option(
        "--algorithm", "algorithms", default=default, metavar="NAMES", parse=_parse_algorithms, help=text
    )


def _parse_algorithms(parts: list[str]) -> list[Algorithm]:
    from arrays._built_in import ALGORITHMS, as_algorithms

    algorithms = as_algorithms(parse_algorithms(parts))
    own = [algorithm for algorithm in algorithms if not algorithm.built_in]
    own_texts = dict.fromkeys(part for part in parts if part not in (*ALGORITHMS, "all"))
    # The counts differ only if one algorithm was given under two texts.
    if len(own) == len(own_texts):
        click.get_current_context().meta[_TYPED_ALGORITHMS] = dict(zip(own, own_texts, strict=True))
    return algorithms


def as_typed(algorithm: Algorithm) -> str:
    """Return the value of --algorithm that gave this algorithm, for a command that the user can paste."""
    if algorithm.built_in:
        return algorithm.name
    return str(click.get_current_context().meta.get(_TYPED_ALGORITHMS, {}).get(algorithm, "FILE.py:VARIABLE"))


def warn_of_mistakes(
    algorithms: Iterable[Algorithm], allowed: float, *, is_complex: bool = False, downdates: bool = True
) -> list[str]:
    """Warn of wrong formulas in users' algorithms, whose errors a study would show as those of rounding.

    A formula may be off by the relative error `allowed`. Return the warnings.
    """
    from arrays.serial._diagnosis import wrong_formula

    findings = [wrong_formula(algorithm, is_complex, allowed=allowed, downdates=downdates) for algorithm in algorithms]
    mistakes = [finding for finding in findings if finding]
    warn(mistakes)
    return mistakes


def refuse_given(names: Sequence[str], reason: str) -> None:
    """Refuse the first of these parameters that the user has given. `reason` follows its name in the message."""
    context = click.get_current_context()
    for parameter in context.command.params:
        if parameter.name in names and is_given(parameter.name):
            name = parameter.opts[0] if isinstance(parameter, click.Option) else parameter.human_readable_name
            raise click.UsageError(f"{name} {reason}")


def is_given(name: str) -> bool:
    """Whether the user has given a parameter of the current command, rather than left it to its default."""
    return click.get_current_context().get_parameter_source(name) is click.core.ParameterSource.COMMANDLINE


float_option = click.option(
    "--format", default="float32", metavar="NAME", show_default=True, help="A float: bfloat16, e8m21,truncate, …"
)
study_options = shared.together(
    click.option("--seed", type=int, default=0, metavar="N", show_default=True, help="It fixes every result."),
    click.option("--workers", type=int, metavar="N", help="Local processes. Default: as many as pay off."),
    click.option("--scheduler", metavar="ADDRESS", help="Run the trials on this Dask cluster."),
    shared.file_option("--plot", "Plot the results (.svg, .png, .pdf)."),
    shared.json_option,
)


def save_plot(path: str, title: str, panels: Sequence[Panel]) -> None:
    from viz.charts import save_chart

    save_chart(path, title, panels)
    note(f"Wrote {path}")


@contextmanager
def trial_progress() -> Iterator[Callable[[float], None]]:
    """Show a progress bar, and yield a function to call with the share of the study that is done."""
    ticks_shown = 0
    with progress_bar("Running trials", _TICKS) as advance:

        def report(share: float) -> None:
            nonlocal ticks_shown
            ticks = round(share * _TICKS)
            advance(ticks - ticks_shown)
            ticks_shown = ticks

        yield report


def grouped(results: Iterable[T], key: Callable[[T], Key]) -> dict[Key, list[T]]:
    """Sort results into lists by their key, and keep their order."""
    groups: dict[Key, list[T]] = {}
    for result in results:
        groups.setdefault(key(result), []).append(result)
    return groups


def print_as_json(study: str, results: Sequence[DataclassInstance], **settings: object) -> None:
    print_json({"study": study, **settings, "results": [asdict(result) for result in results]})


def print_wider_formats(algorithms: Iterable[Algorithm], uses: Iterable[FormatsUsed]) -> None:
    """Name the algorithms whose cells are wider than the run's format, which a comparison by format would flatter."""
    wide_cells = {algorithm.name: algorithm.wide_cells for algorithm in algorithms}
    for algorithm, name, widest in dict.fromkeys(uses):
        if widest is not None and widest != name:
            cells = wide_cells[algorithm]
            click.echo(f"In {name}, the {cells} of {algorithm} work in {widest}: {parse_format(widest).bits} bits.")


def figure(value: float | str | None, *, decimals: int = 1, missing: str = "") -> str:
    """Write a number as 1.2e-7, short enough for the tables to fit a terminal. A word stays as it is."""
    if value is None:
        return missing
    if isinstance(value, str):
        return value
    if value == 0:
        return "0"
    mantissa, exponent = f"{value:.{decimals}e}".split("e")
    return f"{mantissa}e{int(exponent)}"


def percentage(share: float | None) -> str:
    return "" if share is None else f"{share:.1%}"


def plotted(values: Iterable[float | str | None]) -> list[float]:
    """Return the values for a curve, with a gap in the place of each that is not a number."""
    return [value if isinstance(value, float) else math.nan for value in values]
