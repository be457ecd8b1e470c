"""Joins the files in player/ and the packed scenes into a page that needs no other file."""

import html
import re

from .._player_files import player_file, player_script, player_style


def page(title: str, data: str) -> str:
    """Fill in each `{{name}}` of player.html. One pass does it, so a title that looks like a placeholder stays text."""
    # The title is the only text of the user's that stands in the markup. The rest is set as textContent.
    parts = {"title": html.escape(title), "style": player_style(), "data": data, "script": player_script()}
    return re.sub(r"\{\{(\w+)\}\}", lambda placeholder: parts[placeholder[1]], player_file("player.html"))
