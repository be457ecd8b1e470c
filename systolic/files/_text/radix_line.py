"""Finds the line in which a logic analyser gives the radix of each column."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from ...errors import InputError, shortened
from .._fields.units import is_unit
from .._fields.words import count_tokens
from .._source import Source
from .layout import LONGEST_PREAMBLE
from .lines import NUMBER_STARTS, uncommented
from .radixes import DECIMAL, RADIX_BY_NAME, words_error

_ANY_RADIX = re.compile("|".join(RADIX_BY_NAME), re.IGNORECASE)
# Other names of radixes, such as bin, dec and real, are common names of columns too.
_UNMISTAKABLE_NAMES = ("hex", "hexadecimal", "binary", "octal")
_CAPTION = re.compile(r"\bradix(?:\s*[-–:=]\s*|\s+)", re.IGNORECASE)


class RadixLine(NamedTuple):
    """A line that gives each column's radix, such as Vivado's "Radix - UNSIGNED,SIGNED,HEX"."""

    number: int
    radixes: list[str]

    @property
    def other_radixes(self) -> dict[int, str]:
        """The radix of each column that is not in decimal."""
        return {column: radix for column, radix in enumerate(self.radixes) if radix != DECIMAL}

    def error(self, source: Source) -> InputError:
        """Return the refusal of the whole file."""
        return words_error(source, " and ".join(dict.fromkeys(self.other_radixes.values())), self.number)


def find_radix_line(texts: Sequence[str]) -> RadixLine | None:
    """Return the line of radixes among a file's first lines, also if it is a comment."""
    for number, text in leading_texts(texts):
        # An odd quote starts a cell that goes on in the next line.
        if not _ANY_RADIX.search(text) or text.count('"') % 2:
            continue
        if radixes := _radixes_in(text, _line_of_names(texts, number)):
            return RadixLine(number, radixes)
    return None


def leading_texts(texts: Sequence[str]) -> Iterator[tuple[int, str]]:
    """Yield the number and the uncommented text of a file's first lines, except those that start like a number."""
    for number, text in enumerate(texts[:LONGEST_PREAMBLE], 1):
        if text and text[0] not in NUMBER_STARTS and not text.isspace():
            yield number, uncommented(text).strip(" ")


def _line_of_names(texts: Sequence[str], number: int) -> str:
    """Return the line that would be the header if line `number` held radixes, or "" if there is none."""
    line = texts[number - 1]
    above = texts[number - 2] if number > 1 else ""
    # A line that follows an empty one is most likely the header itself. But hardly any header says "hex".
    if not above.strip() and number > 2 and "hex" in line.lower():
        above = texts[number - 3]
    # A comment is the header only of another comment.
    if uncommented(above) != above and uncommented(line) == line:
        return ""
    return uncommented(above).strip(" ")


def _radixes_in(text: str, line_above: str) -> list[str] | None:
    """Return the radix of each column if a line gives them. A column with a blank or a unit there is in decimal."""
    without_caption = _CAPTION.sub("", text, count=1)
    names = _names_in(_cells_in(without_caption))
    filled = sum(map(bool, names))
    known = sum(name in RADIX_BY_NAME for name in names)
    if without_caption != text:
        is_radix_line = known > filled / 2
    else:
        # Without the caption, a line such as "oct,dec" is the header, unless a header stands above it.
        is_under_header = len(_cells_in(line_above)) == len(names) and count_tokens(line_above).words >= filled
        is_radix_line = is_under_header and 0 < known == filled
    if not is_radix_line:
        return None
    # A radix that we do not know is refused under the file's own name for it.
    return [RADIX_BY_NAME.get(name or DECIMAL, f"{shortened(name)}-radix") for name in names]


def _names_in(cells: list[str]) -> list[str]:
    """Spell the cells as `RADIX_BY_NAME` does. In a line such as "(s),(hex)", a unit becomes blank."""
    names = [cell.strip("()[]").lower().replace("_", " ") for cell in cells]
    if not any(name in _UNMISTAKABLE_NAMES for name in names):
        return names  # "bin,count" is an ordinary header, although count is a unit
    return [
        "" if is_unit(cell) and name not in RADIX_BY_NAME else name for name, cell in zip(names, cells, strict=True)
    ]


def _cells_in(text: str) -> list[str]:
    """Split a line before the file's separator is known."""
    cells = re.split(r"[,;\t|]", text.rstrip(",;| \t"))
    if len(cells) == 1 and text.lower() not in RADIX_BY_NAME:
        cells = text.split()
    return [cell.strip(' "') for cell in cells]
