"""Reads a matrix as MATLAB, Octave, Python, Julia or R writes or prints it. Nothing in the text is evaluated.

The text is peeled from the outside: comments, then prompts (`_transcript`), then a lead-in such as "A = np.array(".
What is left is in brackets, or is a console's display (`_displays`). `_entries` reads the numbers of both.
"""

import re

from ...errors import InputError, counted, quoted
from ...numbers import Floats, number_array
from ._displays import displayed_rows, is_display, without_labels, without_type_line
from ._entries import Row, row_in, rows_in
from ._transcript import SEVERAL_MATRICES, has_prompt, without_prompts

_SPACES = re.compile(r"[^\S\n]+")
_COMMENT = re.compile(r"[#%].*")
# A line that says nothing of the matrix: an import, MATLAB's "clear; clc", or torch's title of a parameter.
_IDLE_LINE = re.compile(
    r"^(?:import \w.*|from \S+ import .*|(?:(?:clear(?: all)?|clc|format \w+);? *)+|Parameter containing:)$",
    re.MULTILINE,
)
# MATLAB's line goes on in the next. Dots that stand alone on a line, or after one of numpy's rows, leave entries out.
_CONTINUATION = re.compile(r"(?<=[^\s\],])[ \t]*,?[ \t]*\.\.\.[ \t]*\n")

# What may come before the numbers: IPython's mark, a variable's name, and a function that only makes a matrix of them.
_NAME = r"[A-Za-z_][\w.]*"
_WRAPPER = r"(?:\w+\.)*(?:(?:as|asany|ascontiguous)?array|(?:as)?matrix|mat|(?:as_)?tensor|DataFrame|double)"
_LEAD_IN = re.compile(rf"(?:Out\[\d+\]:\s*)?(?:{_NAME}\s*=\s*)?(?:{_WRAPPER}\(\s*(?=[\[(]))*", re.IGNORECASE)
# What may follow the last bracket: the rest of such a function's call, and MATLAB's semicolon.
_LEAD_OUT = re.compile(
    r"""
    (?: ,\s* (?:dtype|device|order|requires_grad|grad_fn) \s*=\s* [\w.:'"<>]+
      | ,\s* (?:np\.)? (?:float|complex) \d*
      | [\s,)]
    )* ;?
    """,
    re.VERBOSE,
)

_NAME_LINE = re.compile(rf"(?:{_NAME} *=|Out\[\d+\]:) *\n")  # "A =" on a line of its own
_ASSIGNMENT = re.compile(rf"^ *{_NAME} *= *", re.MULTILINE)
_BRACKET_AND_NUMBER = re.compile(r"[\[{][\s\[({]*[-+]?\.?[0-9]")  # "[[1", but not a header's "[m]"
_FINAL_BRACKET = re.compile(r"[\])}]['; ]*$")
_CALL_OR_PRODUCT = re.compile(r"\w\(|[\[*]")  # "eye(4)", "A[0]" or "2*I"
_CALL_OR_INDEX = re.compile(r"\w\(|\[")
_ONLY_NUMBERS = re.compile(r"[-+.,;\deEij\s]*")
_NUMPY_SCALAR = re.compile(r"\bnp\.(?:float|u?int|complex)\d+\(([^()]*)\)")  # "np.float64(1.5)"
_INNER_LIST = re.compile(r"\[([^\[\]]*)\]")
_TUPLE = re.compile(r"\(([^(),]*,[^()]*)\)")
# One cell of a table with semicolons, which may have a decimal comma: "1,5" or "1 234,5".
_CELL_OF_A_TABLE = re.compile(r"[-+]?(?:[0-9]{1,3}(?:[ .][0-9]{3})+,[0-9]+|[0-9]+(?:,[0-9]+)?(?:[eE][-+]?[0-9]+)?)")

_NOT_COMPUTED = "nothing is computed here. Paste the numbers that it gives."


def is_printed(text: str) -> bool:
    """Say whether the text comes from a program or its console, and so is not a table."""
    text = _without_comments(text)
    if has_prompt(text) or _NAME_LINE.match(text) or _is_statement(text):
        return True
    body = _without_lead_in(text)
    if _BRACKET_AND_NUMBER.match(body) or is_display(body):
        return True
    if _CONTINUATION.search(text) and _ONLY_NUMBERS.fullmatch(body):
        return True
    return _is_matlab_without_brackets(body) and not _may_have_decimal_commas(body)


def reads_in_two_ways(text: str) -> bool:
    """Say whether the text is like 1,2;3,4, which is a table with decimal commas and also a matrix of MATLAB's."""
    text = _without_comments(text)
    # Several lines with semicolons between their cells are a table. MATLAB's would end each line.
    if "\n" in text and re.search(r"; ?\S", text):
        return False
    return _is_matlab_without_brackets(text) and _may_have_decimal_commas(text)


def matrix_in(text: str) -> Floats:
    """Return the matrix in a printed text, or in plain lines of numbers. A flat list is one row."""
    body = _without_lead_in(without_prompts(_without_comments(text)))
    body = without_labels(without_type_line(body)).strip()
    body = _with_square_brackets(_NUMPY_SCALAR.sub(r"\1", body))
    if _ASSIGNMENT.search(body):
        raise InputError(SEVERAL_MATRICES)
    if body.startswith("["):
        rows = _bracketed_rows(body)
    elif _CALL_OR_INDEX.search(body):
        raise InputError(f"{quoted(' '.join(body.split()))} is an expression, but {_NOT_COMPUTED}")
    else:
        _refuse_dots(body)
        rows = displayed_rows(body)
    if not rows or not rows[0]:
        raise InputError("There are no numbers. Write them as in [1 2 3; 4 5 6], or with a line for each row.")
    for number, row in enumerate(rows, 1):
        if len(row) != len(rows[0]):
            raise InputError(
                f"Row {number} has {counted(len(row), 'value')}, but row 1 has {len(rows[0])}. Make them equally long."
            )
    return number_array(rows, "The matrix")


def _without_comments(text: str) -> str:
    """Return the text with single spaces, and without comments and such lines as imports."""
    text = _COMMENT.sub("", text.replace("\r\n", "\n").replace("\r", "\n"))
    text = _SPACES.sub(" ", text.replace("−", "-"))
    return _IDLE_LINE.sub("", text).strip()


def _without_lead_in(text: str) -> str:
    """Return the text from its first bracket or number on, with continued lines joined."""
    text = _CONTINUATION.sub(" ", text)
    lead_in = _LEAD_IN.match(text)
    assert lead_in is not None  # every part of it is optional
    return text[lead_in.end() :]


def _is_statement(text: str) -> bool:
    """Whether the text is like "A = eye(4)", or is a statement whose brackets run over several lines."""
    first_line, _, other_lines = text.partition("\n")
    if not other_lines:
        return bool(_ASSIGNMENT.match(text) or _CALL_OR_PRODUCT.search(text))
    # A table's header or title may have brackets too, but it closes them on its own line, and numbers follow.
    if not _FINAL_BRACKET.search(text):
        return False
    return bool(_ASSIGNMENT.search(text)) or first_line.count("[") > first_line.count("]")


def _is_matlab_without_brackets(text: str) -> bool:
    """Whether the text is only numbers, with several between two semicolons."""
    if ";" not in text:
        return False
    try:
        return any(len(row) > 1 for row in rows_in(text))
    except InputError:
        return False


def _may_have_decimal_commas(text: str) -> bool:
    cells = [cell.strip() for cell in re.split(r"[;\n]", text) if cell.strip()]
    return all(map(_CELL_OF_A_TABLE.fullmatch, cells))


def _with_square_brackets(text: str) -> str:
    """Write C's braces and Python's tuples as lists."""
    if text.startswith("{"):
        return text.replace("{", "[").replace("}", "]")
    if text.startswith(("[", "(")) and not re.search(r"\w\(", text):
        # Once for the rows, and once for the matrix.
        return _TUPLE.sub(r"[\1]", _TUPLE.sub(r"[\1]", text))
    return text


def _bracketed_rows(text: str) -> list[Row]:
    if text.count("[") != text.count("]"):
        raise InputError("The brackets do not pair up. Close each [ with a ].")
    inside, _, after = text[1:].rpartition("]")
    has_inner_lists = "[" in inside
    _refuse_dots(inside)
    if not _LEAD_OUT.fullmatch(after.strip()):
        raise InputError(f"{quoted(after.strip())} follows the matrix, but {_NOT_COMPUTED}")
    if not has_inner_lists:
        return rows_in(inside)
    # Each row has its own brackets, and may run over several lines.
    if ";" in "".join(_INNER_LIST.findall(inside)) or _INNER_LIST.sub("", inside).strip(" \t\n,;"):
        raise InputError("The brackets do not make a matrix. Write it as in [[1, 2], [3, 4]] or [1 2; 3 4].")
    if re.search(r"\] *\[", inside):
        raise InputError("The brackets do not make a matrix: MATLAB would join these rows. Put a ; between them.")
    return [row_in(row) for row in _INNER_LIST.findall(inside)]


def _refuse_dots(text: str) -> None:
    if any(dots in text for dots in ("...", "…", "⋮")):
        raise InputError("Entries were left out at the dots. In numpy, print all of them with print(A.tolist()).")
