"""Users' text made harmless, as identifiers, comments and strings."""

import re
import textwrap
import unicodedata
from collections.abc import Iterable
from importlib.resources import files

# The keywords of Verilog and SystemVerilog, and the keywords of C++ that Verilator warns of.
RESERVED = frozenset(files(__package__).joinpath("reserved.txt").read_text(encoding="ascii").split())
LINE_LENGTH = 120

_LONGEST_IDENTIFIER = 60
_ASCII_SPELLINGS = {
    "−": "-", "·": "*", "×": "x", "√": "sqrt", "′": "'", "²": "^2", "λ": "lambda",
    "≤": "<=", "≥": ">=", "≠": "!=", "≪": "<<", "≫": ">>",
}  # fmt: skip
_UNSAFE_CHARACTER = re.compile(
    r"""
      [^ -~]        # anything but printable ASCII
    | [`\\"%@]      # starts a macro, an escape or a format, ends a string, or marks a signal as read
    | (?<=\*)/      # ends a comment
    | (?<=/)[*/]    # starts a comment
    """,
    re.VERBOSE,
)
# Tools obey a comment that holds one of these words.
_DIRECTIVE = re.compile(r"verilator|synopsys|synthesis|pragma|translate_o|cadence|ambit", re.IGNORECASE)


class Names:
    """The identifiers of one scope. No identifier is handed out twice."""

    def __init__(self, in_use: Iterable[str] = ()) -> None:
        self._in_use = set(in_use)

    def claim(self, wanted: str) -> str:
        """Reserve and return the legal, free identifier that is nearest to `wanted`."""
        stem = _legal_identifier(wanted)
        name = stem
        number = 1
        while name in self._in_use:
            number += 1
            name = f"{stem.rstrip('_')}_{number}"
        self._in_use.add(name)
        return name


def _legal_identifier(text: str) -> str:
    spelled = "".join(_spelled(letter) for letter in unicodedata.normalize("NFKD", text))
    words = re.findall(r"[A-Za-z0-9]+", spelled)
    name = "_".join(words)[:_LONGEST_IDENTIFIER].rstrip("_")
    if not name:
        return "unnamed"
    if name[0].isdigit():
        return f"n{name}"
    if name in RESERVED:
        return f"{name}_"
    return name


def _spelled(letter: str) -> str:
    """Spell a letter in ASCII: an accent is dropped, a Greek letter becomes its name, and any other a space."""
    if letter.isascii():
        return letter
    if unicodedata.combining(letter):
        return ""
    description = unicodedata.name(letter, "")
    if "GREEK" in description:
        return f" {description.split()[-1].lower()} "
    return " "


def harmless(text: str) -> str:
    """Return one line of ASCII that cannot end a comment or a string, or start a macro, a format or a directive."""
    spelled = "".join(_ASCII_SPELLINGS.get(letter, letter) for letter in text)
    escaped = _UNSAFE_CHARACTER.sub(lambda match: f"<U+{ord(match.group()):04X}>", spelled)
    return _DIRECTIVE.sub(_with_dot_after_first_letter, escaped)


def _with_dot_after_first_letter(match: re.Match[str]) -> str:
    word = match.group()
    return f"{word[0]}.{word[1:]}"


def comment(text: str) -> str:
    return f"// {harmless(text)}".rstrip()


def comments(paragraphs: Iterable[str]) -> list[str]:
    """Return the lines of a block of comments, in which a long paragraph is wrapped."""
    lines = []
    for paragraph in paragraphs:
        lines += textwrap.wrap(comment(paragraph), LINE_LENGTH, subsequent_indent="//         ")
    return lines
