"""Sorts a file's lines into those that hold something, comments, and those to pass over."""

import re
from array import array
from collections.abc import MutableSequence, Sequence
from dataclasses import dataclass
from itertools import compress

import numpy as np

from .._fields.words import count_tokens, is_error_value
from .._source import Source
from .splitting import INSIDE_QUOTES

_MAX_LINE_LENGTH = 2**20
_MOST_LINES_IN_A_ROW = 20

_SAMPLE_LINES = 60
_FEWEST_SAMPLE_LINES = 4
_SAMPLE_CHARACTERS = 200_000

NUMBER_STARTS = frozenset("0123456789-+.")
_EMPTY_ROW = re.compile(
    r"""
      (?: [\s,;|] | "" )*+                 # only separators and empty cells
    | ``` \w* \s*                          # the fence around a table that was pasted from Markdown
    """,
    re.VERBOSE,
)
_COMMENT_MARK = re.compile(
    r"""
      \s* (?: \#+ | %+ | // )
    | " (?=\#[ ])                          # a comment that a spreadsheet has put in quotes
    """,
    re.VERBOSE,
)
_ENDS_INSIDE_QUOTES = re.compile(r'(?:^|[\s,;|])"(?:[^"]|"")++$')
_CLOSES_QUOTES = re.compile(rf'{INSIDE_QUOTES}"(?:$|[\s,;|])')


@dataclass
class Lines:
    """The lines of a file that hold something: titles, the header and the rows.

    A line's *index* is its place in `texts`. Its *number* is its place in the file, counted from 1.
    """

    texts: list[str]
    numbers: MutableSequence[int]
    # The lines that were set aside as comments, by their numbers.
    comments: dict[int, str]

    def __len__(self) -> int:
        return len(self.texts)

    def has_gap(self, first: int, last: int) -> bool:
        """Whether the file has a line between these two indices that was set aside."""
        return self.numbers[last] - self.numbers[first] > last - first

    def drop_first(self, count: int) -> None:
        del self.texts[:count]
        del self.numbers[:count]


def sort_lines(texts: list[str], source: Source) -> Lines:
    """Set aside skipped lines, empty rows and comments.

    A row with a line break in a quoted cell becomes one line. It is joined in `texts` itself.
    """
    _check_lengths(texts, source)
    is_kept = np.arange(len(texts)) >= source.skip
    comments = {}
    # A line that starts like a number and has no quotes is kept as it is. In a long file, that is nearly every line.
    doubtful = [index for index, text in enumerate(texts) if not text or text[0] not in NUMBER_STARTS or '"' in text]
    for index in doubtful:
        if not is_kept[index]:
            continue
        text = texts[index]
        # A lone "" is how a one-column CSV marks a missing value.
        if _EMPTY_ROW.fullmatch(text) and text != '""':
            is_kept[index] = False
        elif _COMMENT_MARK.match(text) and not _starts_with_error_value(text):
            is_kept[index] = False
            comments[index + 1] = text
        elif text.count('"') % 2:
            end = _end_of_broken_row(texts, index)
            texts[index] = " ".join(texts[index:end])
            is_kept[index + 1 : end] = False

    # The numbers are packed, because a million int objects are slow to make.
    numbers = (np.flatnonzero(is_kept) + 1).astype(np.int64)
    kept_texts = list(compress(texts, is_kept.tobytes()))
    return Lines(kept_texts, array("q", numbers.tobytes()), comments)


def uncommented(text: str) -> str:
    """Return a comment without the mark that starts it. Any other line is returned as it is."""
    mark = _COMMENT_MARK.match(text)
    return text[mark.end() :] if mark else text


def sample_of(texts: Sequence[str]) -> Sequence[str]:
    """Return lines from the whole length of a file, so that a long preamble does not outvote the data.

    The sample is in the file's order and ends with the last line. It is smaller where the lines are long.
    """
    if not texts:
        return []
    affordable = _SAMPLE_CHARACTERS // (len(texts[-1]) + 1)
    count = max(_FEWEST_SAMPLE_LINES, min(_SAMPLE_LINES, affordable))
    stride = max(1, len(texts) // count)
    first = (len(texts) - 1) % stride
    return texts[first::stride]


def _check_lengths(texts: list[str], source: Source) -> None:
    if max(map(len, texts), default=0) > _MAX_LINE_LENGTH:
        line = next(number for number, text in enumerate(texts, 1) if len(text) > _MAX_LINE_LENGTH)
        raise source.error(f"is past the limit of {_MAX_LINE_LENGTH:,} characters. Put one row on a line.", line)


def _starts_with_error_value(text: str) -> bool:
    """Whether a line that starts with # is a row whose first cell is like #N/A, rather than a comment."""
    first_cell, *other_cells = re.split(r"[,;\t|]", text.strip(), maxsplit=1)
    if first_cell.startswith("##"):
        # A run of hashes also starts a heading, so the rest of a row must follow.
        return is_error_value(first_cell) and any(count_tokens(rest).numbers for rest in other_cells)
    if is_error_value(first_cell):
        return True
    # The cells may be separated by spaces. Then what follows must not be prose.
    first_word, _, rest = first_cell.partition(" ")
    counts = count_tokens(rest)
    return is_error_value(first_word) and (counts.numbers > 0 or not counts.words)


def _end_of_broken_row(texts: list[str], first: int) -> int:
    """Return the index after the last line of a row that has line breaks in a quoted cell.

    If the quote is not closed soon and properly, it is a stray mark such as that for inches, and the row is one line.
    """
    row = texts[first]
    for last in range(first + 1, min(first + _MOST_LINES_IN_A_ROW, len(texts))):
        continuation = texts[last]
        if not _ENDS_INSIDE_QUOTES.search(row):
            break
        if '"' in continuation and not _CLOSES_QUOTES.match(continuation):
            break
        row += " " + continuation
        if row.count('"') % 2 == 0:
            return last + 1
    return first + 1
