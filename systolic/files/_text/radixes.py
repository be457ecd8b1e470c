"""Tells columns of words in hexadecimal or binary by their names and their spelling.

A *word* is a value as hardware holds it. Many words, like 0300 or 1e05, would pass for decimals. They are refused
rather than converted, since a word does not say whether it is signed, or where its binary point is.
"""

import re
from collections.abc import Sequence

from ...errors import InputError
from .._fields.mistakes import WRITE_DECIMALS
from .._fields.numbers import is_number
from .._source import Source
from .layout import TableLayout
from .lines import Lines, sample_of
from .splitting import split

DECIMAL = "decimal"
HEXADECIMAL = "hexadecimal"
BINARY = "binary"

RADIX_BY_NAME = (
    dict.fromkeys(["hex", "hexadecimal"], HEXADECIMAL)
    | dict.fromkeys(["bin", "binary"], BINARY)
    | dict.fromkeys(["oct", "octal"], "octal")
    | dict.fromkeys(["ascii"], "ASCII")
    | dict.fromkeys(["dec", "decimal", "signed", "unsigned", "signed decimal", "unsigned decimal"], DECIMAL)
    | dict.fromkeys(["signed magnitude", "real", "float", "analog"], DECIMAL)
)

# Names of columns: "data (hex)" or "data_hex", "Data[Bin]", and a bus such as "x[15:0]" or "x[15..0]".
_NAME_OF_HEXADECIMAL = re.compile(r"[(\[_]hex(adecimal)?[)\]]?$", re.IGNORECASE)
_NAME_OF_BINARY = re.compile(r"[(\[]bin(ary)?[)\]]$", re.IGNORECASE)
_NAME_OF_A_BUS = re.compile(r"\[\d+(:|\.\.)\d+\]$")
# Common names that happen to be spelled in hexadecimal digits. dd is the day of the month.
_ORDINARY_NAME = re.compile(r"(adc|dac|acc)[a-f]?\d*|dd|dec", re.IGNORECASE)

_HEXADECIMAL_WORD = re.compile(r"[0-9a-f]{2,}|[0-9A-F]{2,}")
_BINARY_WORD = re.compile(r"[01]{4,}")
# On a bus, X is an unknown digit, and SignalTap ends a word with h or b.
_HEXADECIMAL_ON_A_BUS = re.compile(r"[0-9a-fx]{2,}|[0-9a-fx]+h", re.IGNORECASE)
_BINARY_ON_A_BUS = re.compile(r"[01xX]{5,}b?")


def words_error(source: Source, radix: str, line: int | None = None) -> InputError:
    """Return the refusal of a whole file of words."""
    return source.error(f"holds {radix} words, which are not read. {WRITE_DECIMALS}", line)


def radixes_by_content(rows: Lines, layout: TableLayout, source: Source) -> dict[int, str]:
    """Return the radix of each column whose name or cells show it to be words. Refuse a file that has nothing else."""
    sample = [split(text, layout.separator)[: layout.width] for text in sample_of(rows.texts)]
    if sample and _is_only_hexadecimal([cell for row in sample for cell in row], layout.header or []):
        raise words_error(source, HEXADECIMAL)
    radixes = {}
    for column, cells in enumerate(zip(*sample, strict=True)):
        name = layout.header[column] if layout.header else ""
        if radix := _radix_by_name(name, cells) or _radix_by_spelling(cells):
            radixes[column] = radix
    return radixes


def _radix_by_name(name: str, cells: Sequence[str]) -> str | None:
    """Return the radix that a column's name suggests, if its cells bear that out."""
    if _NAME_OF_HEXADECIMAL.search(name) and any(map(is_number, cells)):
        return HEXADECIMAL
    if _NAME_OF_BINARY.search(name) and set("".join(cells)) <= {"0", "1"} and _differ_in_binary(cells):
        return BINARY
    # An analyser writes a bus in decimal without letters, and without zeros in front.
    if _NAME_OF_A_BUS.search(name) and (_are_padded(cells) or not all(map(str.isdecimal, cells))):
        if _are_words(cells, _BINARY_ON_A_BUS):
            return BINARY
        if _are_words(cells, _HEXADECIMAL_ON_A_BUS):
            return HEXADECIMAL
    return None


def _radix_by_spelling(cells: Sequence[str]) -> str | None:
    if _are_words(cells, _BINARY_WORD) and _are_padded(cells) and _differ_in_binary(cells):
        return BINARY
    # Words of which none passes for a decimal are more often labels, such as hashes.
    if _are_hexadecimal(cells) and any(map(is_number, cells)):
        return HEXADECIMAL
    return None


def _is_only_hexadecimal(cells: list[str], header: list[str]) -> bool:
    """Whether a table is only hexadecimal words. Its first line, such as ff00, may have passed for the header."""
    words = header + cells
    if not _are_words(words, _HEXADECIMAL_WORD) or all(map(is_number, words)):
        return False
    if _are_hexadecimal(cells):
        return True
    # The rows could be decimals, so it depends on whether the first line is words or names.
    if any(map(_ORDINARY_NAME.fullmatch, header)):
        return False
    return _are_padded(cells) or any(map(_is_unlike_a_name, header))


def _is_unlike_a_name(word: str) -> bool:
    """Whether a hexadecimal word is like f800 or ff, rather than like a1 or face."""
    return (len(word) >= 4 and not word.isalpha()) or word.lower().startswith("ff")


def _are_hexadecimal(cells: Sequence[str]) -> bool:
    if not _are_words(cells, _HEXADECIMAL_WORD):
        return False
    with_letters = [cell for cell in cells if not cell.isdecimal()]
    if _are_padded(cells):
        return bool(with_letters)
    # 1e5 is a decimal, and a single other cell is as likely a slip of the finger.
    return sum(not is_number(cell) for cell in with_letters) > 1


def _are_words(cells: Sequence[str], spelling: re.Pattern[str]) -> bool:
    """Whether all cells have this spelling and are equally long, as a program writes the words of one signal."""
    return all(len(cell) == len(cells[0]) and spelling.fullmatch(cell) for cell in cells)


def _are_padded(cells: Sequence[str]) -> bool:
    return any(cell.startswith("0") for cell in cells)


def _differ_in_binary(cells: Sequence[str]) -> bool:
    """Whether cells of zeros and ones have other values in binary than in decimal. 0000 and 0001 do not."""
    return any("1" in cell[:-1] for cell in cells)
