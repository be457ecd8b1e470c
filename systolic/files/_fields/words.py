"""Cells that are no numbers but have a meaning: flags, truth values, missing values and spreadsheets' error values."""

import re
from typing import NamedTuple

# The headers of the column of flags, and the flags that are not numbers.
FLAG_NAMES = ("flag", "flags")
FLAG_WORDS = {"+": 1, "update": 1, "-": -1, "−": -1, "–": -1, "downdate": -1}

# True and false, as Fortran writes them and as Excel translates them.
_TRUE = "true .true. wahr vrai verdadero verdadeiro vero waar prawda pravda sant sand sann tosi igaz doğru истина"
_FALSE = "false .false. falsch faux falso onwaar fałsz nepravda falskt falsk usann epätosi hamis yanliş ложь"
TRUTH_WORDS = dict.fromkeys(_TRUE.split(), 1.0) | dict.fromkeys(_FALSE.split(), 0.0)

# A pattern for a letter of any script.
LETTER = r"[^\W\d]"

_MISSING = {"", "na", "n/a", "nan", "-nan", "<na>", "null", "none", "missing", ".", "?", "-", "–", "—"}
# #N/A, as spreadsheets translate it.
_NOT_AVAILABLE = re.compile(
    rf"#({LETTER}/{LETTER}!?|NV|YOK|HIÁNYZIK|NENÍ_K_DISPOZICI|NEDOSTUPNÝ|SAKNAS!|PUUTTUU!)",
    re.IGNORECASE,
)
_EXCEL_ERROR_VALUE = re.compile(
    rf"""
      \# [¡¿]? {LETTER} [\w./]* [!?]                    # such as #DIV/0! or #¿NOMBRE?
    | \# (GETTING_DATA | DATEN_ABRUFEN | OBTENDO_DADOS)
    """,
    re.VERBOSE,
)
_OTHER_ERROR_VALUE = re.compile(
    r"""
      (Err | Fehler | Ошибка) :5\d\d                    # LibreOffice
    | \#N/A ([ ] [A-Z][\w/.]*)+                         # Bloomberg's add-in
    | -?1\.\# (INF | IND | QNAN) 0*                     # Microsoft's C library
    | \#{3,}                                            # a number too wide for its column
    """,
    re.VERBOSE,
)
_LIKE_AN_ERROR_VALUE = re.compile(
    rf"""
      \#\#+
    | \# [¡¿]? {LETTER} [\w./]* ([ ] [A-ZÀ-Ỹ]+)? [!?]   # in any case, and perhaps of two words
    | \# (ERROR | Error | Fehler | DIV/0 | n/a)
    """,
    re.VERBOSE,
)

# What stands between spaces, separators, quotes and brackets.
_TOKEN = re.compile(r"""[^\s,;|"'()\[\]]+""")
_STARTS_LIKE_A_NUMBER = re.compile(
    r"""
      [-+−–$€£]* \.? \d
    | [-+]? \w [-+]? \d* \. \d                          # a slip in the first character, as in O.5
    | [-+]? inf(inity)? $
    | [-+]? Inf $
    """,
    re.VERBOSE,
)
_ANY_LETTER = re.compile(LETTER)


class TokenCounts(NamedTuple):
    """How many words and how many numbers a text has. Mistyped numbers count as numbers."""

    words: int
    numbers: int


def count_tokens(text: str) -> TokenCounts:
    """Count words and numbers, whatever the separator. A missing, error or truth value is neither."""
    words = 0
    numbers = 0
    for token in _TOKEN.findall(text):
        if _STARTS_LIKE_A_NUMBER.match(token):
            numbers += 1
        elif _ANY_LETTER.search(token) and not _stands_for_a_value(token):
            words += 1
    return TokenCounts(words, numbers)


def _stands_for_a_value(token: str) -> bool:
    return is_missing(token) or is_error_value(token) or token.lower() in TRUTH_WORDS


def is_missing(cell: str) -> bool:
    """Whether a cell is empty, or says that its value is missing."""
    return cell.lower() in _MISSING or bool(_NOT_AVAILABLE.fullmatch(cell))


def is_error_value(cell: str) -> bool:
    """Whether a cell is like #DIV/0!, #¿NOMBRE? or #Н/Д. Excel writes these in capitals in every language."""
    if _OTHER_ERROR_VALUE.fullmatch(cell):
        return True
    return cell.isupper() and bool(_EXCEL_ERROR_VALUE.fullmatch(cell) or _NOT_AVAILABLE.fullmatch(cell))


def may_be_error_value(cell: str) -> bool:
    """Whether a cell resembles an error value, although it may as well start a comment."""
    return bool(_LIKE_AN_ERROR_VALUE.fullmatch(cell))
