"""The player, pictures and waveforms of any run, all drawn from its trace.

A trace becomes a `_scene`, with the help of `_flow` (the values on the links) and `_geometry` (where things go).
Four outputs read the scene: `_page` (the player), `_drawing` (pictures and GIFs), `_space_time` and `_vcd`.
`charts` stands apart: it draws plain curves for the commands, and reads no trace.

The player is plain HTML, CSS and JavaScript, in `player`. Its tests drive Chromium through Playwright, and
`firefox-esr` through `websockets`. Without those they are skipped, unless the environment variable `CI` is set.
"""

from ._api import Animation, SpaceTime, animate, space_time, write_vcd

__all__ = ["Animation", "SpaceTime", "animate", "space_time", "write_vcd"]
