"""Reads a matrix as MATLAB, Octave, numpy or Python writes or prints it. Nothing in the text is evaluated."""

import re
from decimal import Decimal

from ...errors import InputError, counted
from ...numbers import Floats, number_array

Row = list[complex]

_UNSIGNED = r"(?:[0-9]+(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_NUMBER = re.compile(rf"[-+]?{_UNSIGNED}(?:[ij]|[-+]{_UNSIGNED}[ij])?")
_COMMENT = re.compile(r"[#%].*")
# What may come before the numbers: a prompt, a variable's name, and numpy's constructor.
_LEAD_IN = re.compile(r"(?:>>>?\s*|Out\[\d+\]:\s*)?(?:[A-Za-z_]\w*\s*=\s*)?(?:(?:\w+\.)?(?:array|matrix)\(\s*)?")
_NAME_LINE = re.compile(r"[A-Za-z_]\w* *= *\r?\n")
_OPENING = re.compile(r"\[[\s\[(]*[-+]?\.?[0-9]")
# What may follow the last bracket: the rest of numpy's constructor, and MATLAB's semicolon.
_LEAD_OUT = re.compile(r"(?:,\s*dtype=[\w.]+)?\)?;?")
_INNER_LIST = re.compile(r"\[([^\[\]]*)\]")
_CONTINUATION = re.compile(r"\.\.\. *\n")  # MATLAB's row goes on in the next line
# MATLAB prints a factor that all entries share, and breaks a wide matrix into blocks of columns.
_SCALE = re.compile(r"(1(?:\.0*)?e[-+][0-9]{1,3}) +\*\s*\n")
_BLOCK_HEADING = re.compile(r"^ *Columns? \d+(?: (?:through|and) \d+)?:? *$", re.MULTILINE)
_TYPE_LINE = re.compile(r"\d+[×x]\d+ [a-z0-9 ]+\n\s*")
# Spaces within a complex number: MATLAB prints 1 + 2i, and numpy 1. +2.j. In MATLAB, [1 +2i] has two entries.
_SPACED_IMAGINARY = re.compile(rf"(?<=[0-9.]) ?([-+]) +({_UNSIGNED}[ij])")
_PADDED_REAL = re.compile(r"(?<![0-9.])([0-9]+\.[0-9]*(?:e[-+][0-9]+)?) +(?=[-+] *[0-9]+\.[0-9]*(?:e[-+][0-9]+)? *j)")


def is_printed(text: str) -> bool:
    """Say whether the text is a matrix in brackets or a display of MATLAB's, and so not a table."""
    body = _without_lead_in(text)
    is_display = _NAME_LINE.match(text.lstrip()) or _SCALE.match(body) or _BLOCK_HEADING.match(body)
    return bool(_OPENING.match(body) or is_display)


def matrix_in(text: str) -> Floats:
    """Return the matrix in a printed text, or in plain lines of numbers. A flat list is one row."""
    body = _without_lead_in(text)
    rows = _bracketed_rows(body) if body.startswith("[") else _displayed_rows(body)
    if not rows or not rows[0]:
        raise InputError("There are no numbers. Write them as in [1 2 3; 4 5 6], or with a line for each row.")
    for number, row in enumerate(rows, 1):
        if len(row) != len(rows[0]):
            raise InputError(
                f"Row {number} has {counted(len(row), 'value')}, but row 1 has {len(rows[0])}. Make them equally long."
            )
    return number_array(rows, "The matrix")


def _without_lead_in(text: str) -> str:
    """Return the text from its first bracket or number on, without comments."""
    text = _COMMENT.sub("", text).replace("−", "-").replace("\r", "").strip()
    lead_in = _LEAD_IN.match(text)
    assert lead_in is not None  # every part of it is optional
    return text[lead_in.end() :]


def _bracketed_rows(text: str) -> list[Row]:
    if text.count("[") != text.count("]"):
        raise InputError("The brackets do not pair up. Close each [ with a ].")
    inside, _, after = text[1:].rpartition("]")
    has_inner_lists = "[" in inside
    if not has_inner_lists:
        inside = _CONTINUATION.sub(" ", inside)
    if "..." in inside:
        raise InputError("Entries were left out at the dots. In numpy, print all of them with print(A.tolist()).")
    if not _LEAD_OUT.fullmatch(after.strip()):
        raise InputError(f"{after.strip()[:20]!r} follows the matrix, but nothing is computed here. Paste the result.")
    if not has_inner_lists:
        return _rows_in(inside)
    # Each row has its own brackets, and may run over several lines.
    if ";" in "".join(_INNER_LIST.findall(inside)) or _INNER_LIST.sub("", inside).strip(" \t\n,;"):
        raise InputError("The brackets do not make a matrix. Write it as in [[1, 2], [3, 4]] or [1 2; 3 4].")
    if re.search(r"\] *\[", inside):
        raise InputError("The brackets do not make a matrix: MATLAB would join these rows. Put a ; between them.")
    return [_row_in(row) for row in _INNER_LIST.findall(inside)]


def _displayed_rows(text: str) -> list[Row]:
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
    if not _NUMBER.fullmatch(bare):
        raise InputError(f"{word[:20]!r} is not a number. Write each entry as in 3, -0.5, 1e-3 or 1+2i.")
    return complex(bare.replace("i", "j")) if bare.endswith(("i", "j")) else float(bare)
