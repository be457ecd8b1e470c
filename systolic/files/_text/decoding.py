"""Turns the bytes of a text file into text, whatever its encoding and its line ends."""

import codecs
import re

from ...errors import InputError
from .._source import FORMATS, Source

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_WESTERN_CODE_PAGE = "cp1252"
_CODE_PAGES_OF_OTHER_SCRIPTS = ["cp1251", "cp1253", "cp1255", "cp1256", "cp874", "cp932", "cp936", "cp949", "cp950"]

# How much of a file is looked at to tell its kind, and to guess its code page.
_HEAD_LENGTH = 4096
_BYTES_TO_GUESS_FROM = 2**18

_NEVER_IN_TEXT = re.compile(r"[\x00-\x08]")
# The other control characters, apart from line ends, the end of a DOS file, and the escape that starts a colour.
_SELDOM_IN_TEXT = re.compile(r"[\x0e-\x19\x1c-\x1f\x7f-\x84\x86-\x9f]")
_LARGEST_SHARE_OF_CONTROLS = 0.02
_PART_OF_A_ROW = re.compile(r"[-+.,;0-9 \t]")
_DIGIT = re.compile("[0-9]")
# Joined files have byte-order marks in the middle, and pasted text has zero-width spaces and marks of direction.
_INVISIBLE = "\ufeff\u200b\u200e\u200f"
_DOS_END_OF_FILE = "\x1a"


def decode(data: bytes, source: Source) -> str:
    """Return the text of a file, with a line feed for every line end. Binary data is refused."""
    wide_encoding = _wide_encoding(data)
    is_guessed = wide_encoding is not None and not data.startswith(tuple(_BYTE_ORDER_MARKS))
    try:
        text = data.decode(wide_encoding or "utf-8")
    except UnicodeDecodeError:
        is_guessed = True
        data = data.removeprefix(codecs.BOM_UTF8)
        text = data.decode(_guess_code_page(data), errors="replace")
    if _has_controls(text[:_HEAD_LENGTH]) or (is_guessed and not _could_be_a_table(text)):
        raise binary_error(source)

    if "\r" in text:
        # Python's csv module writes the first of these on Windows, if the file was opened as text.
        for line_end in ("\r\r\n", "\r\n", "\r"):
            text = text.replace(line_end, "\n")
    for character in _INVISIBLE:
        text = text.replace(character, "")
    for line_end in ("\N{LINE SEPARATOR}", "\N{NEXT LINE}"):
        text = text.replace(line_end, "\n")
    return text.removesuffix(_DOS_END_OF_FILE)


def binary_error(source: Source) -> InputError:
    return source.error(
        f"is neither text nor a known binary format. Save it as {FORMATS}. "
        "Raw I/Q is read from a file whose name ends in its type: .cf32, .cfile, .cs16, .cs8 or .cu8."
    )


def _has_controls(head: str) -> bool:
    """Whether the start of a text has more control characters than a stray one explains."""
    if _NEVER_IN_TEXT.search(head):
        return True
    return len(_SELDOM_IN_TEXT.findall(head)) > max(1, _LARGEST_SHARE_OF_CONTROLS * len(head))


def _could_be_a_table(text: str) -> bool:
    """Whether a text has lines, or is one row. Nearly any bytes are letters in some encoding, so that proves little."""
    if "\n" in text or "\r" in text:
        return True
    head = text[:_HEAD_LENGTH]
    return bool(_DIGIT.search(head)) and len(_PART_OF_A_ROW.findall(head)) > len(head) / 2


def _wide_encoding(data: bytes) -> str | None:
    """Return the name of UTF-16 or UTF-32 if the data is in either, and otherwise None."""
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows by its zeros: an ASCII character has a zero byte, always on the same side.
    head = data[:_HEAD_LENGTH]
    even_zeros = head[0::2].count(0)
    odd_zeros = head[1::2].count(0)
    many = len(head) / 4
    few = len(head) / 16
    if odd_zeros > many and even_zeros < few:
        return "utf-16-le"
    if even_zeros > many and odd_zeros < few:
        return "utf-16-be"
    return None


def _guess_code_page(data: bytes) -> str:
    """Guess a Windows code page. Digits are the same in all, so a wrong guess can only misspell a name."""
    sample = b"\n".join(line for line in data[:_BYTES_TO_GUESS_FROM].splitlines() if not line.isascii())

    # Valid UTF-8 seldom arises by chance, so a file that is mostly valid is UTF-8 with a stray byte.
    as_utf8 = sample.decode(errors="replace")
    beyond_ascii = sum(not character.isascii() for character in as_utf8)
    if as_utf8.count("\N{REPLACEMENT CHARACTER}") < beyond_ascii / 2:
        return "utf-8"

    # Statistics fail on a few accented letters, and those nearly always mean Western European.
    has_words_of_another_script = re.search(rb"[\x80-\xff]{3}", sample)
    if not has_words_of_another_script:
        return _WESTERN_CODE_PAGE

    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=_CODE_PAGES_OF_OTHER_SCRIPTS).best()
    return best.encoding if best else _WESTERN_CODE_PAGE
