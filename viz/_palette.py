"""The colours of the pictures. They are read from the player's light theme, so that the two always match."""

import colorsys
import re
from typing import Literal

import numpy as np
from matplotlib.colors import to_hex, to_rgb

from systolic import Firing

from ._player_files import player_file


def _light_theme() -> dict[str, str]:
    """The colours that the first rule of the style sheet declares, as in `--paper: #ffffff`."""
    first_rule, _, _ = player_file("theme.css").partition("}")
    return dict(re.findall(r"--([\w-]+): (#\w+)", first_rule))


# A *tone* is the name of a colour in this table.
COLOR = _light_theme()
FLAG_TONES = {1: "update", -1: "downdate", None: "plain"}


# The saturation and the lightness of a processor's colour. The player's light theme has the same.
Shade = Literal["idle", "working", "bar"]
_PROCESSOR_SHADES = {"idle": (0.7, 0.93), "working": (0.75, 0.78), "bar": (0.6, 0.45)}


def processor_color(hue: float, shade: Shade) -> str:
    """The code of a processor's colour, given its hue in degrees."""
    saturation, lightness = _PROCESSOR_SHADES[shade]
    return to_hex(colorsys.hls_to_rgb(hue / 360, lightness, saturation))


def tone_of(firing: Firing) -> str:
    return "failed" if firing.failure else FLAG_TONES[firing.flag]


def blend(start: str, end: str, share: float) -> str:
    """The code of the colour that lies `share` of the way from `start` to `end`, which are tones or codes."""
    mixed = np.array(to_rgb(COLOR.get(start, start))) * (1 - share) + np.array(to_rgb(COLOR.get(end, end))) * share
    red, green, blue = np.minimum(mixed, 1)  # rounding may pass 1, which matplotlib refuses
    return to_hex((red, green, blue))
