"""What all matplotlib pictures share: their style, and how they are saved."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import matplotlib as mpl
from matplotlib.figure import Figure

from systolic.files import whole_file

from .suffixes import PICTURE, check_suffix

# Without a date, the same picture is always the same file.
_UNDATED = {".svg": {"Date": None}, ".pdf": {"CreationDate": None}, ".png": {}}
_NOT_IN_XML = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


@contextmanager
def house_style() -> Iterator[None]:
    """Draw and save inside this context, so that the user's matplotlib settings neither matter nor change."""
    with mpl.rc_context(), warnings.catch_warnings():
        mpl.rcdefaults()
        mpl.rcParams["axes.spines.top"] = False
        mpl.rcParams["axes.spines.right"] = False
        mpl.rcParams["svg.hashsalt"] = "systolic"  # the identifiers in an SVG are otherwise random
        # Text stays text, so that it can be searched and edited.
        mpl.rcParams["svg.fonttype"] = "none"
        mpl.rcParams["pdf.fonttype"] = 42  # TrueType
        # A name in a script that the font lacks is drawn as boxes, which says as much as the warning.
        warnings.filterwarnings("ignore", r"Glyph \d+|Matplotlib currently does not support")
        yield


def literal(text: str) -> str:
    """Escape text, so that matplotlib will not read it as mathematics, and so that an SVG can hold it."""
    return _NOT_IN_XML.sub("\N{REPLACEMENT CHARACTER}", text).replace("$", r"\$")


def save_figure(figure: Figure, path: str | Path) -> None:
    """Write a figure whole or not at all, in the format that the extension of `path` names."""
    suffix = check_suffix(path, PICTURE)
    with whole_file(path) as temporary:
        figure.savefig(temporary, format=suffix.removeprefix("."), dpi=150, metadata=_UNDATED[suffix])
