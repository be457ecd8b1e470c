"""Options that several subcommands share."""

import re
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property
from pkgutil import resolve_name
from typing import Any

import click

from ..errors import one_of, quoted, shortened
from ..numbers import parse_format
from ._algorithms import parse_algorithm
from ._console import complain

Command = Callable[..., Any]
Decorator = Callable[[Command], Command]
_MOST_NUMBERS = 1_000_000
# A longer whole number is past every limit, and Python cannot even convert one of thousands of digits.
_MOST_DIGITS = 30


class Subcommand(click.Command):
    """Warns where click would drop the first of two values in silence."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        last_values, _, occurrences = self.make_parser(ctx).parse_args(list(args))
        for option in self.params:
            takes_one_value = isinstance(option, click.Option) and not option.multiple and not option.is_flag
            if takes_one_value and occurrences.count(option) > 1:
                value = last_values[option.name or ""]
                complain("Warning", f"{option.opts[0]} takes one value, so only the last is used: {value}.")
        try:
            return super().parse_args(ctx, args)
        except click.BadParameter as error:
            # click quotes a value whole, however long it is.
            message = re.sub(r"\S{200,}", lambda value: shortened(value[0]), error.message)
            if message == error.message:
                raise
            raise click.BadParameter(message, error.ctx, error.param) from None


class _ImportedChoice(click.Choice[str]):
    """A choice among the words in "module:NAME". The module is imported only for a subcommand that needs them."""

    def __init__(self, source: str) -> None:
        self._source = source
        self.case_sensitive = True

    @cached_property
    def choices(self) -> Sequence[str]:  # type: ignore[override]
        return tuple(resolve_name(self._source))


def together(*decorators: Decorator) -> Decorator:
    """One decorator for several options, which --help lists in this order."""

    def decorate(command: Command) -> Command:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return decorate


def list_option(
    *names: str, parse: Callable[[list[str]], Sequence[Any]], default: str | None = None, **settings: Any
) -> Decorator:
    """An option whose values have commas between them, and add up if it is given twice. Without any it is None."""

    def callback(_: click.Context, __: click.Parameter, given: tuple[str, ...]) -> Sequence[Any] | None:
        return parse(_parts(given)) if given else None

    settings.setdefault("metavar", "LIST")
    settings.setdefault("default", [default] if default else [])
    settings.setdefault("show_default", bool(default))
    return click.option(*names, multiple=True, callback=callback, **settings)


def _parts(given: tuple[str, ...]) -> list[str]:
    """The comma-separated values of all occurrences of an option."""
    return [part.strip() for text in given for part in text.split(",")]


def names_among(choices: tuple[str, ...], what: str) -> Callable[[list[str]], list[str]]:
    """A parser for a list of names, which refuses unknown names and drops repeated ones."""
    return lambda parts: list(dict.fromkeys(one_of(part, choices, what) for part in parts))


def _integer(text: str) -> int:
    if len(text) > _MOST_DIGITS:
        raise click.BadParameter(f"{quoted(text)} is too long for a number. Choose a smaller one.")
    return int(text)


def whole_numbers(parts: list[str]) -> list[int]:
    """Parse a list such as 1,3,8-12."""
    numbers: list[int] = []
    for part in parts:
        match = re.fullmatch(r"(?P<first>\d+)(?:\s*-\s*(?P<last>\d+))?", part)
        span = range(_integer(match["first"]), _integer(match["last"] or match["first"]) + 1) if match else None
        if not span:
            raise click.BadParameter(f"{quoted(part)} is not a whole number or a range. Write a list such as 1,3,8-12.")
        # len() fails on a range that is too long for a machine word.
        if len(numbers) + span.stop - span.start > _MOST_NUMBERS:
            raise click.BadParameter(f"That is more than {_MOST_NUMBERS:,} numbers. Give fewer.")
        numbers += span
    return numbers


def _option_if_given(*names: str, parse: Callable[[Any], object] | None = None, **settings: Any) -> Decorator:
    """An option that the command does not get at all unless it was given."""

    def callback(context: click.Context, option: click.Parameter, given: object) -> None:
        if given not in (None, ()):
            context.params[option.name or ""] = parse(given) if parse else given

    return click.option(*names, expose_value=False, callback=callback, **settings)


def _by_name(pairs: Iterable[tuple[str, object]], what: str) -> dict[str, object]:
    """A dict of the pairs, with a warning for a name that has two different values."""
    values: dict[str, object] = {}
    for name, value in pairs:
        if values.get(name, value) != value:
            complain("Warning", f"{name} is given two {what}, so only the last is used: {value}.")
        values[name] = value
    return values


def _steps_option(name: str, key: str, example: str, text: str) -> Decorator:
    """An option that gives steps by name, as in --latency boundary=12,internal=3."""

    def pair(part: str) -> tuple[str, int]:
        named, _sign, count = map(str.strip, part.partition("="))
        if not count.isdecimal():
            raise click.BadParameter(f"{quoted(part)} is not {key}=STEPS. Write, for example, {example}.")
        return named, _integer(count)

    def parse(given: tuple[str, ...]) -> dict[str, object]:
        return _by_name(map(pair, _parts(given)), "numbers of steps")

    return _option_if_given(name, parse=parse, multiple=True, metavar=f"{key}=STEPS", help=text)


def _signal_formats(given: tuple[str, ...]) -> dict[str, object]:
    def pair(part: str) -> tuple[str, str]:
        name, _sign, number_format = map(str.strip, part.partition("="))
        if not (name and number_format):
            raise click.BadParameter(f"{quoted(part)} is not NAME=FORMAT. Write, for example, c=q2.16.")
        parse_format(number_format)
        return name, number_format

    # A format may hold commas, so only one before the next NAME= ends it.
    parts = [part for text in given for part in re.split(r",(?=[^,]*=)", text)]
    return _by_name(map(pair, parts), "formats")


def period_of(text: str) -> int | str:
    """Parse a period, which is a number of steps or "least"."""
    from ..timing import LEAST

    if text == LEAST:
        return text
    if not text.isdecimal() or _integer(text) < 1:
        raise click.BadParameter(f"{quoted(text)} is not a period. Write a number of steps, such as 20, or {LEAST}.")
    return int(text)


def _vector(text: str) -> tuple[int, ...]:
    try:
        return tuple(_integer(entry) for entry in text.strip("()[] ").split(","))
    except ValueError:
        raise click.BadParameter(
            f"{quoted(text)} is not a vector. Write whole numbers with commas, such as 1,0."
        ) from None


def _known_format(_: click.Context, __: click.Parameter, name: str) -> str:
    parse_format(name)
    return name


def columns_option(text: str) -> Decorator:
    # Only the table can split these, since a name may hold a comma.
    return click.option("--columns", multiple=True, metavar="A,B", help=text)


def file_option(name: str, text: str) -> Decorator:
    return click.option(name, metavar="FILE", help=text)


ARRAYS = ("triangular", "linear")
json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
skip_option = click.option(
    "--skip", type=click.IntRange(0), default=0, metavar="LINES", help="Ignore this many lines at the top of the data."
)
algorithm_option = click.option(
    "--algorithm",
    default="mixed",
    callback=lambda _context, _option, text: parse_algorithm(text),
    metavar="NAME",
    help="The downdate: mixed (default), hyperbolic, chambers, pan-hy, pan-a, pan-b, sqrt-free, cordic, "
    "or on the linear array linpack. sqrt-free and cordic have updates of their own too. "
    "FILE.py:VARIABLE is an Algorithm of your own.",
)
forget_option = _option_if_given(
    "--forget", type=float, metavar="λ", help="Each update first multiplies R by √λ (default 1: nothing is forgotten)."
)
engine_option = together(
    click.option(
        "--engine",
        type=_ImportedChoice("systolic.engines:ENGINES"),
        default="auto",
        help="Both give the same bits; auto takes the sooner.",
    ),
    _option_if_given(
        "--threads",
        type=click.IntRange(1),
        metavar="N",
        help="Those of the compiled engine (default: as many as pay off).",
    ),
)
_format_option = click.option(
    "--format",
    default="float64",
    callback=_known_format,
    metavar="NAME",
    help="float64 (default), float32, float16, bfloat16, e6m13, q8.16, q8.16,truncate,wrap, int8 and the like.",
)
timing_options = together(
    _steps_option(
        "--op-latency",
        "NAME",
        "mul=3",
        "Steps that add, mul, div or sqrt takes. Each cell's latency and interval follow from its program.",
    ),
    _steps_option(
        "--latency",
        "KIND",
        "boundary=12",
        "Steps until the outputs of a boundary or internal firing can be read (default 1).",
    ),
    _steps_option("--interval", "KIND", "boundary=12", "Steps until the cell can fire again (default: its latency)."),
)
projection_options = together(
    _option_if_given(
        "--projection",
        parse=_vector,
        metavar="I,J",
        help="Cells on a line in this direction share a processor. It needs --schedule.",
    ),
    _option_if_given(
        "--schedule", parse=_vector, metavar="I,J", help="With --projection: cell p starts in step (this vector)·p."
    ),
)
schedule_options = together(
    _option_if_given(
        "--period",
        parse=period_of,
        metavar="STEPS",
        help="Fold the array onto the fewest pipelined processors that take a row every so many steps, or 'least'.",
    ),
    projection_options,
)
channels_option = _option_if_given(
    "--channels", type=click.IntRange(1), metavar="C", help="Interleave C independent problems, row by row."
)
format_options = together(
    _format_option,
    _option_if_given(
        "--signal-format",
        "signal_formats",
        parse=_signal_formats,
        multiple=True,
        metavar="NAME=FORMAT",
        help="The format of one port or register, such as c=q2.16.",
    ),
    _option_if_given(
        "--iterations",
        type=int,
        metavar="N",
        help="Those of cordic (default: the fraction bits + 2, or the length of a mostly integer word).",
    ),
)
simulation_options = together(algorithm_option, engine_option, format_options, timing_options, skip_option)
mapping_option = click.option(
    "--mapping",
    type=_ImportedChoice("systolic.timing:MAPPINGS"),
    default="balanced",
    help="How --processors are shared among the cells.",
)
