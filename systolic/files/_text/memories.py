"""Refuses the files that fill a memory with words, which are known by their name, a setting or their addresses."""

import re
from collections.abc import Sequence
from pathlib import PurePath

from .._fields.mistakes import WRITE_DECIMALS
from .._source import Source
from .lines import Lines, sample_of
from .radix_line import leading_texts
from .radixes import BINARY, DECIMAL, HEXADECIMAL, RADIX_BY_NAME, words_error

_EITHER_RADIX = "hexadecimal or binary"
_RADIX_BY_SUFFIX = {
    ".hex": HEXADECIMAL,
    ".ihex": HEXADECIMAL,
    ".memh": HEXADECIMAL,
    ".memb": BINARY,
    ".mem": _EITHER_RADIX,
    ".vmem": _EITHER_RADIX,
}
_SUFFIXES_OF_ANY_RADIX = (".coe", ".mif")

# One radix for the whole file, as in Xilinx's "radix=16;", Intel's "DATA_RADIX=HEX;" and ModelSim's "dataradix=h".
_SETTING = re.compile(r"(?:^|initialization_|\bdata_?)radix *[:=] *(\w+) *(?:;|$| \w+=)", re.IGNORECASE)
_RADIX_BY_SETTING = RADIX_BY_NAME | {"16": HEXADECIMAL, "h": HEXADECIMAL, "2": BINARY, "b": BINARY, "8": "octal"}

_COMMENT = re.compile(r"(?://|/\*|--|#|%).*")
_FRACTION = re.compile(r"(?<![\w.])\d+\.\d")  # 0.75, but not Q1.15
_ENDS_IN_DECIMAL = re.compile(r"[2-9]\d*\s*$")
# What Verilog's $readmemh reads: words, and addresses such as @01f0. Without a digit, @ab may be somebody's name.
_WORDS_AND_ADDRESSES = re.compile(r"[@0-9a-fxz_\s]*", re.IGNORECASE)
_ADDRESS = re.compile(r"\s*@[a-f]*\d", re.IGNORECASE)


def refuse_memory_file(all_texts: Sequence[str], lines: Lines, source: Source) -> None:
    """Refuse a file that shows all its words to be in another radix than ten.

    `lines` lacks the comments and the skipped lines. `all_texts` has them, and a setting counts there too.
    """
    suffix = PurePath(source.name).suffix.lower()
    sample = [_COMMENT.sub("", text) for text in sample_of(lines.texts)]
    # No word has a point. So a file with fractions is a table, whatever it is called and whatever its comments say.
    if not any("." in text and _FRACTION.search(text) for text in sample):
        _refuse_setting(all_texts, sample, source)
        if suffix in _RADIX_BY_SUFFIX:
            raise source.error(
                f"a {suffix} file holds {_RADIX_BY_SUFFIX[suffix]} words, which are not read. {WRITE_DECIMALS} "
                "If they are decimals already, rename the file to .csv."
            )
        if any(map(_ADDRESS.match, lines.texts[:1] + sample)) and all(map(_WORDS_AND_ADDRESSES.fullmatch, sample)):
            raise words_error(source, _EITHER_RADIX)
    if suffix in _SUFFIXES_OF_ANY_RADIX:
        raise source.error(
            f"a {suffix} file fills a memory with words, in hexadecimal, binary or decimal, and is not a table. "
            "Save the values as CSV, in signed decimals."
        )


def _refuse_setting(all_texts: Sequence[str], sample: list[str], source: Source) -> None:
    """Refuse a file in which one of the first lines sets another radix than ten."""
    for number, text in leading_texts(all_texts):
        setting = _SETTING.search(text.strip())
        if setting is None:
            continue
        radix = _RADIX_BY_SETTING.get(setting[1].lower(), DECIMAL)
        # Above numbers such as 32, "radix = 2" speaks of something else, such as an FFT.
        is_contradicted = radix == BINARY and any(_ENDS_IN_DECIMAL.search(last[-40:]) for last in sample[-1:])
        if radix != DECIMAL and not is_contradicted:
            raise words_error(source, radix, number)
