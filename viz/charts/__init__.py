"""Line and point charts for the commands and the studies. matplotlib is loaded only when a chart is saved."""

from collections.abc import Sequence
from pathlib import Path

from ..suffixes import PICTURE, check_suffix
from ._description import Panel, Series, Style

__all__ = ["Panel", "Series", "Style", "save_chart"]


def save_chart(path: str | Path, title: str, panels: Sequence[Panel]) -> None:
    """Draw the panels one above another, or two abreast if there are over three. A label keeps its colour in all."""
    check_suffix(path, PICTURE)
    from .._figure import house_style, save_figure
    from ._plotting import chart_figure

    with house_style():
        save_figure(chart_figure(title, panels), path)
