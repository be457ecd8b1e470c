"""Tables of numbers for a notebook."""

import cmath
from collections.abc import Iterable
from html import escape

_STYLE = 'style="text-align: right; white-space: nowrap"'


def number_text(value: complex) -> str:
    """Six significant digits, or nothing for NaN."""
    return "" if cmath.isnan(value) else f"{value:.6g}"


def html_grid(title: str, header: Iterable[str], rows: Iterable[Iterable[str]]) -> str:
    """An HTML table. Neither the browser nor MathJax takes any of its texts for markup."""
    body = _html_row("th", header) + "".join(_html_row("td", row) for row in rows)
    return f'<table class="tex2jax_ignore mathjax_ignore"><caption>{escape(title)}</caption>{body}</table>'


def _html_row(tag: str, texts: Iterable[str]) -> str:
    cells = "".join(f"<{tag} {_STYLE}>{escape(text)}</{tag}>" for text in texts)
    return f"<tr>{cells}</tr>"
