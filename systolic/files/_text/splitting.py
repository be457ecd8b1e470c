"""Splits a line into its cells. Unlike the csv module, it also knows runs of spaces, and comments after a row."""

import re
from functools import cache

# The separator that stands for any run of spaces and tabs.
SPACES = " "
# A pattern for the text of a quoted cell, in which a quote is written twice.
INSIDE_QUOTES = r'(?:[^"]|"")*+'

_COMMENT_AFTER_ROW = re.compile(r'(?<=[\d.])\s+#\s[^"]*$')
# 1 + 2i, 1 - 2i and 1 +2i are one number each, but 1 -2i is two.
_SPACED_COMPLEX = re.compile(
    r"""
    (?<=[\d.])                                     # after the real part
    (?: [ ]? [+-] [ ]+ | [ ] \+ )
    (?= [\d.]+ (?:[eE][+-]?\d+)? [ij] \b )         # before the imaginary part
    """,
    re.VERBOSE,
)
# MATLAB, which sets its columns further apart, does show 1 - 20i as 1.0000 -20.0000i.
_SPACE_IN_MATLAB_COMPLEX = re.compile(r"(?<=\.\d{4}) (?=-\d\d+\.\d{4}i\b)")


def split(text: str, separator: str) -> list[str]:
    """Return the cells of a line, without their quotes and surrounding spaces."""
    # Each test with `in` spares most lines a search for a pattern, which takes several times as long as splitting.
    if "#" in text:
        text = _COMMENT_AFTER_ROW.sub("", text)
    if separator == SPACES and ("i" in text or "j" in text):
        text = _close_up_complex_numbers(text)
    if '"' in text:
        return _split_quoted(text, separator)
    if separator == SPACES:
        return text.split()
    return [cell.strip() for cell in text.split(separator)]


def trimmed(cells: list[str]) -> list[str]:
    """Return the cells without the empty cells that trailing separators leave."""
    end = len(cells)
    while end and not cells[end - 1]:
        end -= 1
    return cells[:end]


def _close_up_complex_numbers(text: str) -> str:
    """Remove the spaces inside complex numbers, so that they do not separate cells."""
    has_wide_gaps = "  " in text
    if has_wide_gaps:
        text = _SPACE_IN_MATLAB_COMPLEX.sub("", text)
    return _SPACED_COMPLEX.sub(lambda spaced_sign: spaced_sign.group().strip(), text)


def _split_quoted(text: str, separator: str) -> list[str]:
    if separator != SPACES:
        text += separator  # so that the last cell ends like the others
    cells = _cell_pattern(separator).findall(text)
    return [(quoted.replace('""', '"') or plain).strip() for quoted, plain in cells]


@cache
def _cell_pattern(separator: str) -> re.Pattern[str]:
    """Return the pattern of one cell. Quotes count only if they enclose the whole cell."""
    quoted = f'"(?P<quoted>{INSIDE_QUOTES})"'
    if separator == SPACES:
        return re.compile(rf"{quoted}(?!\S)|(?P<plain>\S+)")
    return re.compile(rf"(?: *{quoted} *|(?P<plain>[^{separator}]*))[{separator}]")
