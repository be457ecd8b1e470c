"""The player's own HTML, CSS and JavaScript, which lie in the folder player/."""

from importlib.resources import files

_FOLDER = files("viz") / "player"

# The files that must load in this order. Any other file of the same kind comes after them, in the order of its name.
_FIRST_STYLES = ("theme.css", "player.css")
_FIRST_SCRIPTS = (
    "text.js", "run.js", "canvas.js", "array.js", "viewport.js", "view.js", "charts.js", "matrix.js", "inspector.js",
    "describe.js", "controls.js", "address.js",
)  # fmt: skip
_MAIN_SCRIPT = "player.js"  # it starts the player, so it comes last


def player_file(name: str) -> str:
    return (_FOLDER / name).read_text(encoding="utf-8")


def player_style() -> str:
    """All the style sheets, as one text."""
    return "\n".join(map(player_file, _in_loading_order(".css", _FIRST_STYLES)))


def player_script() -> str:
    """All the scripts, as one text."""
    names = _in_loading_order(".js", _FIRST_SCRIPTS)
    names.remove(_MAIN_SCRIPT)
    return "\n".join(['"use strict";', *map(player_file, names), player_file(_MAIN_SCRIPT)])


def _in_loading_order(suffix: str, first: tuple[str, ...]) -> list[str]:
    names = {path.name for path in _FOLDER.iterdir() if path.name.endswith(suffix) and not path.name.startswith(".")}
    return [*first, *sorted(names.difference(first))]
