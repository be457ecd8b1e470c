"""Reads the name of a format, such as `q8.16,truncate`, and refuses a format that cannot be emulated exactly."""

import re
from collections.abc import Mapping
from functools import lru_cache

from ..errors import InputError, quoted
from ._formats import NAMED_FLOATS, Format

# Every format is carried in float64, which must have range and digits to spare for exact rounding.
EXPONENT_BITS = range(2, 10)
MOST_FIXED_BITS = 48
_MANTISSA_BITS = range(1, 51)
_MOST_WRAPPING_BITS = 32

_INTEGER_BITS = {"int8": 8, "int16": 16, "int32": 32}
_OPTIONS = {"nearest", "truncate", "saturate", "wrap"}
_FLOAT_NAME = re.compile(r"e(?P<width>\d{1,4})m(?P<fraction>\d{1,4})")
_FIXED_NAME = re.compile(r"q(?P<width>\d{1,4})\.(?P<fraction>\d{1,4})")
_HELP = (
    "Use float64, float32, float16, bfloat16, int8, int16, int32, eXmY (X exponent and Y mantissa bits, as in e6m13) "
    "or qI.F (I integer bits with the sign and F fraction bits, as in q8.16), then optionally "
    ",truncate and ,saturate or ,wrap."
)


def parse_format(name: str) -> Format:
    """Return the format of this name, or raise an `InputError` that says which names there are."""
    # A caller may pass anything, and the cache would fail on a list before the name could be refused.
    return _parse_name(str(name))


def parse_signal_formats(names: object) -> dict[str, Format]:
    """Return the format of each signal, from a mapping of signals to the names of formats, or from None."""
    if not names:
        return {}
    if not isinstance(names, Mapping):
        raise InputError(f'signal_formats must map names to formats, as in {{"c": "q2.16"}}; got {names!r}.')
    return {signal: parse_format(name) for signal, name in names.items()}


@lru_cache(maxsize=256)
def _parse_name(name: str) -> Format:
    base, *options = (part.strip() for part in name.lower().split(","))
    if base in _INTEGER_BITS:
        base = f"q{_INTEGER_BITS[base]}.0"
        if "saturate" not in options:
            options.append("wrap")

    widths = _widths(base)
    if widths is None or not _OPTIONS.issuperset(options):
        raise InputError(f"Unknown number format {quoted(name)}. {_HELP}")
    width, fraction = widths
    fixed = base.startswith("q")
    truncate = "truncate" in options
    wrap = "wrap" in options
    if (truncate and "nearest" in options) or (wrap and "saturate" in options):
        raise InputError(f"Format {quoted(name)} has options that contradict each other. Keep one of them.")
    if wrap and not fixed:
        raise InputError(f"Format {quoted(name)}: only fixed point can wrap. Use ,saturate or a qI.F format.")

    if wrap:
        overflow = "wrap"
    elif fixed or truncate or "saturate" in options:
        # IEEE 754 itself rounds an overflow to the largest number when it truncates.
        overflow = "saturate"
    else:
        overflow = "infinity"
    number_format = Format(fixed=fixed, width=width, fraction=fraction, truncate=truncate, overflow=overflow)
    _check_widths(number_format, name)
    return number_format


def _widths(base: str) -> tuple[int, int] | None:
    """Return the width and the fraction bits of a name without options, or None if it names no format."""
    if base in NAMED_FLOATS:
        return NAMED_FLOATS[base]
    match = _FLOAT_NAME.fullmatch(base) or _FIXED_NAME.fullmatch(base)
    if match is None:
        return None
    return int(match["width"]), int(match["fraction"])


def _check_widths(number_format: Format, name: str) -> None:
    if number_format.native:
        return
    if number_format.fixed:
        most_bits = _MOST_WRAPPING_BITS if number_format.overflow == "wrap" else MOST_FIXED_BITS
        if number_format.width < 1 or not 2 <= number_format.bits <= most_bits:
            raise InputError(
                f"Format {quoted(name)}: a fixed-point word has a sign among its integer bits, and 2 to 48 bits in all "
                "(32 with wrap). Choose other widths."
            )
    elif number_format.width not in EXPONENT_BITS or number_format.fraction not in _MANTISSA_BITS:
        raise InputError(
            f"Format {quoted(name)}: an emulated float has 2 to 9 exponent bits and 1 to 50 mantissa bits. "
            "Choose other widths, or plain float64."
        )
