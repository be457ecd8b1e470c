"""The tables that a notebook shows for a run, a check or a fit."""

from collections.abc import Iterable
from html import escape

# MathJax would read text between dollar signs as mathematics.
_TABLE = '<table class="tex2jax_ignore mathjax_ignore">'
_LEFT = 'style="text-align: left"'


def html_table(title: str, entries: Iterable[tuple[str, object]]) -> str:
    """A table with a row for each heading and its value. All text is escaped."""
    rows = [f'<tr><th colspan="2" {_LEFT}>{escape(title)}</th></tr>']
    for heading, value in entries:
        rows.append(f"<tr><th {_LEFT}>{escape(heading)}</th><td {_LEFT}>{escape(str(value))}</td></tr>")
    return f"{_TABLE}{''.join(rows)}</table>"
