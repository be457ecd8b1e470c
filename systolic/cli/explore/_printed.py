"""Reads a matrix as MATLAB, Octave, numpy or Python writes or prints it. Nothing in the text is evaluated."""

import re
from decimal import Decimal

from ...errors import InputError, counted, quoted
from ...numbers import Floats, number_array
from ._transcript import SEVERAL_MATRICES, has_prompt, without_prompts

Row = list[complex]

_UNSIGNED = r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_NUMBER = re.compile(rf"[-+]?{_UNSIGNED}(?:[ij]|[-+]{_UNSIGNED}[ij])?")
_NOT_FINITE = re.compile(r"[-+]?(?:np\.|numpy\.|math\.)?(?P<name>nan|inf)(?:inity)?(?:[-+].*[ij])?", re.IGNORECASE)
_NUMPY_SCALAR = re.compile(r"\bnp\.(?:float|u?int|complex)\d+\(([^()]*)\)")
_SPACES = re.compile(r"[^\S\n]+")
_COMMENT = re.compile(r"[#%].*")
_PREPARATION = re.compile(
    r"^(?:import \w.*|from \S+ import .*|(?:(?:clear(?: all)?|clc|format \w+);? *)+)$", re.MULTILINE
)
# MATLAB's line goes on in the next. Dots that stand alone on a line, or after one of numpy's rows, leave entries out.
_CONTINUATION = re.compile(r"(?<=[^\s\],])[ \t]*,?[ \t]*\.\.\.[ \t]*\n")

# What may come before the numbers: IPython's mark, a variable's name, and a function that only makes a matrix of them.
_NAME = r"[A-Za-z_][\w.]*"
_WRAPPER = r"(?:\w+\.)*(?:(?:as|asany|ascontiguous)?array|(?:as)?matrix|mat|(?:as_)?tensor|DataFrame|double)"
_LEAD_IN = re.compile(rf"(?:Out\[\d+\]:\s*)?(?:{_NAME}\s*=\s*)?(?:{_WRAPPER}\(\s*(?=[\[(]))*", re.IGNORECASE)
# What may follow the last bracket: the rest of such a function's call, and MATLAB's semicolon.
_LEAD_OUT = re.compile(
    r"""(?:,\s*(?:dtype|device|order|requires_grad)\s*=\s*[\w.:'"]+|,\s*(?:float|complex)|[\s,)])*;?"""
)
_NAME_LINE = re.compile(rf"(?:{_NAME} *=|Out\[\d+\]:) *\n")
_ASSIGNMENT = re.compile(rf"^ *{_NAME} *= *", re.MULTILINE)
_OPENING = re.compile(r"[\[{][\s\[({]*[-+]?\.?[0-9]")
_CLOSING = re.compile(r"[\])}]['; ]*$")
_CALL_OR_PRODUCT = re.compile(r"\w\(|[\[*]")
_INNER_LIST = re.compile(r"\[([^\[\]]*)\]")
_TUPLE = re.compile(r"\(([^(),]*,[^()]*)\)")
# One cell of a table with semicolons, which may have a decimal comma.
_CELL_OF_A_TABLE = re.compile(r"[-+]?(?:[0-9]{1,3}(?:[ .][0-9]{3})+,[0-9]+|[0-9]+(?:,[0-9]+)?(?:[eE][-+]?[0-9]+)?)")
# MATLAB prints a factor that all entries share, and breaks a wide matrix into blocks of columns.
_SCALE = re.compile(r"(1(?:\.0*)?e[-+][0-9]{1,3}) +\*\s*\n")
_BLOCK_HEADING = re.compile(r"^ *Columns? \d+(?: (?:through|and) \d+)?:? *$", re.MULTILINE)
_TYPE_LINE = re.compile(r"(?:\d+[×x]\d+ (?:[a-z0-9 ]+|Matrix\{\w+\}:)|Diagonal Matrix)\n\s*")
# Spaces within a complex number: MATLAB prints 1 + 2i, and numpy 1. +2.j. In MATLAB, [1 +2i] has two entries.
_SPACED_IMAGINARY = re.compile(rf"(?<=[0-9.]) ?([-+]) +({_UNSIGNED}[ij])")
_PADDED_REAL = re.compile(r"(?<![0-9.])([0-9]+\.[0-9]*(?:e[-+][0-9]+)?) +(?=[-+] *[0-9]+\.[0-9]*(?:e[-+][0-9]+)? *j)")


_NOT_COMPUTED = "nothing is computed here. Paste the numbers that it gives."


def is_printed(text: str) -> bool:
    """Say whether the text comes from a program or its console, and so is not a table."""
    text = _without_comments(text)
    if has_prompt(text) or _NAME_LINE.match(text):
        return True
    body = _without_lead_in(text)
    if _OPENING.match(body) or _SCALE.match(body) or _BLOCK_HEADING.match(body) or "Matrix{" in body:
        return True
    if "\n" not in text:
        if _ASSIGNMENT.match(text) or _CALL_OR_PRODUCT.search(text):
            return True
    # A table's header or title may have brackets too, but it closes them on its own line, and numbers follow.
    elif _CLOSING.search(text) and (_ASSIGNMENT.search(text) or _leaves_bracket_open(text.partition("\n")[0])):
        return True
    if _CONTINUATION.search(text) and not re.search(r"[^-+.,;\deEij\s]", body):
        return True
    return _is_matlab_without_brackets(body) and not _may_have_decimal_commas(body)


def reads_in_two_ways(text: str) -> bool:
    """Say whether the text is like 1,2;3,4, which is a table with decimal commas and also a matrix of MATLAB's."""
    text = _without_comments(text)
    has_grid_of_cells = "\n" in text and re.search(r"; ?\S", text)
    return not has_grid_of_cells and _is_matlab_without_brackets(text) and _may_have_decimal_commas(text)


def matrix_in(text: str) -> Floats:
    """Return the matrix in a printed text, or in plain lines of numbers. A flat list is one row."""
    body = _without_lead_in(without_prompts(_without_comments(text)))
    body = _with_square_brackets(_NUMPY_SCALAR.sub(r"\1", body))
    if _ASSIGNMENT.search(body):
        raise InputError(SEVERAL_MATRICES)
    if body.startswith("["):
        rows = _bracketed_rows(body)
    elif re.search(r"\w\(|\[", body):
        raise InputError(f"{quoted(' '.join(body.split()))} is an expression, but {_NOT_COMPUTED}")
    else:
        rows = _displayed_rows(body)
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
    return _PREPARATION.sub("", text).strip()


def _without_lead_in(text: str) -> str:
    """Return the text from its first bracket or number on, with continued lines joined."""
    text = _CONTINUATION.sub(" ", text)
    lead_in = _LEAD_IN.match(text)
    assert lead_in is not None  # every part of it is optional
    return text[lead_in.end() :]


def _leaves_bracket_open(line: str) -> bool:
    return line.count("[") > line.count("]")


def _is_matlab_without_brackets(text: str) -> bool:
    """Whether the text is only numbers, with several between two semicolons."""
    if ";" not in text:
        return False
    try:
        return any(len(row) > 1 for row in _rows_in(text))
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
        return _rows_in(inside)
    # Each row has its own brackets, and may run over several lines.
    if ";" in "".join(_INNER_LIST.findall(inside)) or _INNER_LIST.sub("", inside).strip(" \t\n,;"):
        raise InputError("The brackets do not make a matrix. Write it as in [[1, 2], [3, 4]] or [1 2; 3 4].")
    if re.search(r"\] *\[", inside):
        raise InputError("The brackets do not make a matrix: MATLAB would join these rows. Put a ; between them.")
    return [_row_in(row) for row in _INNER_LIST.findall(inside)]


def _refuse_dots(text: str) -> None:
    if any(dots in text for dots in ("...", "…", "⋮")):
        raise InputError("Entries were left out at the dots. In numpy, print all of them with print(A.tolist()).")


def _displayed_rows(text: str) -> list[Row]:
    _refuse_dots(text)
    if type_line := _TYPE_LINE.match(text):
        text = text[type_line.end() :]
    scale = _SCALE.match(text)
    if scale:
        text = text[scale.end() :]
    blocks = [_rows_in(block) for block in _BLOCK_HEADING.split(text) if block.strip()]
    if len({len(block) for block in blocks}) > 1:
        raise InputError("The blocks of columns differ in their numbers of rows. Paste all that was printed.")
    rows = [[entry for part in parts for entry in part] for parts in zip(*blocks, strict=True)]
    if scale:
        return [[_scaled(entry, Decimal(scale[1])) for entry in row] for row in rows]
    return rows


def _scaled(entry: complex, scale: Decimal) -> complex:
    """Multiply in decimal, so that 1.0e+03 times 0.0011 is the float nearest to 1.1."""
    if isinstance(entry, complex):
        return complex(_scaled(entry.real, scale), _scaled(entry.imag, scale))
    return float(Decimal(repr(entry)) * scale)


def _rows_in(text: str) -> list[Row]:
    return [_row_in(line) for line in re.split(r"[;\n]", text) if line.strip()]


def _row_in(text: str) -> Row:
    text = _PADDED_REAL.sub(r"\1", " ".join(text.split()))
    text = _SPACED_IMAGINARY.sub(r"\1\2", text).replace(" j", "j")
    return [_number_in(word) for word in re.split(r" ?, ?| ", text.removesuffix(",").strip())]


def _number_in(word: str) -> complex:
    # Python puts a complex number in parentheses.
    bare = word[1:-1] if word.startswith("(") and word.endswith(")") else word
    if _NUMBER.fullmatch(bare):
        return complex(bare.replace("i", "j")) if bare.endswith(("i", "j")) else float(bare)
    if not_finite := _NOT_FINITE.fullmatch(bare):
        return float(not_finite["name"])  # which is refused later, with its row and column
    raise InputError(
        f"{quoted(word)} is not a number, and nothing is computed here. Write each entry as in 3, -0.5, 1e-3 or 1+2i."
    )
