"""Finds words in hexadecimal or binary, as logic analysers and memory files hold them.

Many such words, like 0300 or 1e05, would pass for decimals. None is converted either, since a word does not say
whether it is signed, or where its binary point is.
"""

import re
from collections.abc import Iterator, Sequence
from pathlib import PurePath
from typing import NamedTuple

from ...errors import InputError, shortened
from .._fields.mistakes import WRITE_DECIMALS
from .._fields.numbers import is_number
from .._fields.units import is_unit
from .._fields.words import count_tokens
from .._source import Source
from .layout import LONGEST_PREAMBLE, TableLayout
from .lines import NUMBER_STARTS, Lines, sample_of, uncommented
from .splitting import split

DECIMAL = "decimal"
_HEXADECIMAL = "hexadecimal"
_BINARY = "binary"

_RADIX_OF_WORD = (
    dict.fromkeys(["hex", "hexadecimal"], _HEXADECIMAL)
    | dict.fromkeys(["bin", "binary"], _BINARY)
    | dict.fromkeys(["oct", "octal"], "octal")
    | dict.fromkeys(["ascii"], "ASCII")
    | dict.fromkeys(["dec", "decimal", "signed", "unsigned", "signed decimal", "unsigned decimal"], DECIMAL)
    | dict.fromkeys(["signed magnitude", "real", "float", "analog"], DECIMAL)
)
_RADIX_OF_SETTING = _RADIX_OF_WORD | {"16": _HEXADECIMAL, "h": _HEXADECIMAL, "2": _BINARY, "b": _BINARY, "8": "octal"}
_UNMISTAKABLE_WORDS = ("hex", "hexadecimal", "binary", "octal")
_NAME_OF_HEXADECIMAL = re.compile(r"[(\[]hex(adecimal)?[)\]]$", re.IGNORECASE)
_ANY_RADIX = re.compile("|".join(_RADIX_OF_WORD), re.IGNORECASE)
_CAPTION = re.compile(r"\bradix(?:\s*[-–:=]\s*|\s+)", re.IGNORECASE)
# One radix for the whole file, as Xilinx's .coe, Intel's .mif and ModelSim's .mem declare it.
_SETTING = re.compile(r"(?:^|initialization_|\bdata_?)radix *[:=] *(\w+) *(?:;|$| \w+=)", re.IGNORECASE)

_SUFFIXES_OF_WORDS = {".hex": _HEXADECIMAL, ".ihex": _HEXADECIMAL, ".memh": _HEXADECIMAL, ".memb": _BINARY}
_SUFFIXES_OF_WORDS |= dict.fromkeys([".mem", ".vmem"], "hexadecimal or binary")
_SUFFIXES_OF_MEMORY_IMAGES = (".coe", ".mif")

_FRACTION = re.compile(r"\d\.\d")
_HEXADECIMAL_WORD = re.compile(r"[0-9a-f]{2,}|[0-9A-F]{2,}")
_BINARY_WORD = re.compile(r"[01]{4,}")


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
        return _words_error(source, " and ".join(dict.fromkeys(self.other_radixes.values())), self.number)


def refuse_memory_file(texts: Sequence[str], lines: Lines, source: Source) -> None:
    """Refuse a file whose name, or one of whose first lines, says that all its words are in another radix.

    `texts` are all of the file's lines, since neither a comment mark nor --skip changes what the words mean.
    """
    suffix = PurePath(source.name).suffix.lower()
    # No word has a point. So a file with fractions is a table, whatever it is called and whatever its comments say.
    has_fractions = any(map(_FRACTION.search, sample_of(lines.texts)))
    if not has_fractions:
        for number, text in _leading_texts(texts):
            setting = _SETTING.search(text.strip())
            radix = _RADIX_OF_SETTING.get(setting[1].lower(), DECIMAL) if setting else DECIMAL
            if radix != DECIMAL:
                raise _words_error(source, radix, number)
        if suffix in _SUFFIXES_OF_WORDS:
            raise source.error(
                f"a {suffix} file holds {_SUFFIXES_OF_WORDS[suffix]} words, which are not read. {WRITE_DECIMALS} "
                "If they are decimals already, rename the file to .csv."
            )
    if suffix in _SUFFIXES_OF_MEMORY_IMAGES:
        raise source.error(
            f"a {suffix} file fills a memory with words, in hexadecimal, binary or decimal, and is not a table. "
            "Save the values as CSV, in signed decimals."
        )


def find_radix_line(texts: Sequence[str]) -> RadixLine | None:
    """Return the line of radixes among a file's first lines, also if it is a comment."""
    for number, text in _leading_texts(texts):
        # An odd quote starts a cell that goes on in the next line.
        if not _ANY_RADIX.search(text) or text.count('"') % 2:
            continue
        if radixes := _radixes_in(text, _line_of_names(texts, number)):
            return RadixLine(number, radixes)
    return None


def radixes_by_content(rows: Lines, layout: TableLayout, source: Source) -> dict[int, str]:
    """Return the radix of each column whose name or cells show it to be words. Refuse a file that has nothing else."""
    sample = [split(text, layout.separator)[: layout.width] for text in sample_of(rows.texts)]
    columns = list(zip(*sample, strict=True))
    if columns and _are_all_hexadecimal(columns, layout.header):
        raise _words_error(source, _HEXADECIMAL)
    radixes = {}
    for column, cells in enumerate(columns):
        if layout.header and _NAME_OF_HEXADECIMAL.search(layout.header[column]) and any(map(is_number, cells)):
            radixes[column] = _HEXADECIMAL
        elif _are_binary(cells):
            radixes[column] = _BINARY
        # Words of which none passes for a decimal are more often labels, such as hashes.
        elif _are_hexadecimal(cells) and any(map(is_number, cells)):
            radixes[column] = _HEXADECIMAL
    return radixes


def _leading_texts(texts: Sequence[str]) -> Iterator[tuple[int, str]]:
    """Yield the number and the text of each of a file's first lines that may hold words, without a comment's mark."""
    for number, text in enumerate(texts[:LONGEST_PREAMBLE], 1):
        if text and text[0] not in NUMBER_STARTS and not text.isspace():
            yield number, uncommented(text).strip(" ")


def _line_of_names(texts: Sequence[str], number: int) -> str:
    """Return the line directly above line `number`. A comment is no header of a line that is not a comment itself."""
    above = texts[number - 2] if number > 1 else ""
    line = texts[number - 1]
    # After an empty line the header is due, unless this line can hardly be one.
    if not above.strip() and number > 2 and "hex" in line.lower():
        above = texts[number - 3]
    if uncommented(above) != above and uncommented(line) == line:
        return ""
    return uncommented(above).strip(" ")


def _radixes_in(text: str, line_above: str) -> list[str] | None:
    """Return the radix of each column if a line gives them. A column with a blank or a unit there is in decimal."""
    without_caption = _CAPTION.sub("", text, count=1)
    cells = _cells_in(without_caption)
    words = [cell.strip("()[]").lower().replace("_", " ") for cell in cells]
    if any(word in _UNMISTAKABLE_WORDS for word in words):
        # Only these can stand among units, since "bin,count" is an ordinary header.
        words = [
            word if word in _RADIX_OF_WORD or not is_unit(cell) else "" for word, cell in zip(words, cells, strict=True)
        ]
    filled = [word for word in words if word]
    known = [word for word in filled if word in _RADIX_OF_WORD]
    if without_caption != text:
        is_radix_line = len(known) > len(filled) / 2
    else:
        # Without the caption, such words are names, as in "oct,dec", unless the names stand above them.
        is_under_names = len(_cells_in(line_above)) == len(cells) and count_tokens(line_above).words >= len(filled)
        is_radix_line = is_under_names and 0 < len(known) == len(filled)
    if not is_radix_line:
        return None
    return [_RADIX_OF_WORD.get(word or DECIMAL, f"{shortened(word)}-radix") for word in words]


def _cells_in(text: str) -> list[str]:
    """Split a line before the file's separator is known."""
    cells = re.split(r"[,;\t|]", text.rstrip(",;| \t"))
    if len(cells) == 1 and text.lower() not in _RADIX_OF_WORD:
        cells = text.split()
    return [cell.strip(' "') for cell in cells]


def _are_all_hexadecimal(columns: list[tuple[str, ...]], header: list[str] | None) -> bool:
    """Whether a table is only hexadecimal words, whose first line may have passed for the header."""
    if header:
        if any(name.lower() == "dd" for name in header):  # the day of the month, which is often padded with a zero
            return False
        columns = [(name, *cells) for name, cells in zip(header, columns, strict=True)]
    words = [cell for cells in columns for cell in cells]
    if not _have_one_length(words, _HEXADECIMAL_WORD) or all(map(is_number, words)):
        return False
    below_header = [cell for cells in columns for cell in cells[1 if header else 0 :]]
    if _are_hexadecimal(below_header) or any(cell.startswith("0") for cell in below_header):
        return True
    # A short name such as a1 stands above two-digit numbers often enough, but one like f800 does not.
    return len(words[0]) >= 4 and any(not word.isalpha() for word in header or [])


def _are_hexadecimal(cells: Sequence[str]) -> bool:
    if not _have_one_length(cells, _HEXADECIMAL_WORD):
        return False
    with_letters = [cell for cell in cells if not cell.isdecimal()]
    if any(cell.startswith("0") for cell in cells):
        return bool(with_letters)
    # 1e5 is a decimal, and a single other cell is as likely a slip of the finger.
    return sum(not is_number(cell) for cell in with_letters) > 1


def _are_binary(cells: Sequence[str]) -> bool:
    if not _have_one_length(cells, _BINARY_WORD):
        return False
    is_padded = any(cell.startswith("0") for cell in cells)
    reads_differently = any("1" in cell[:-1] for cell in cells)
    return is_padded and reads_differently


def _have_one_length(cells: Sequence[str], word: re.Pattern[str]) -> bool:
    """Whether all cells are words of that kind, and equally long, as a program writes the words of one signal."""
    return all(len(cell) == len(cells[0]) and word.fullmatch(cell) for cell in cells)


def _words_error(source: Source, radix: str, line: int | None = None) -> InputError:
    return source.error(f"holds {radix} words, which are not read. {WRITE_DECIMALS}", line)
