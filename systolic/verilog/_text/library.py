"""The parts: small hand-written modules, such as a queue and a divider, that generated modules instantiate.

They are in `parts.v`, with one blank line between two parts. Each is named `PREFIX_<part>` there.
"""

import re
from collections.abc import Collection
from importlib.resources import files

_SOURCE = files(__package__).joinpath("parts.v").read_text(encoding="ascii")
PART_NAMES: list[str] = re.findall(r"^module PREFIX_(\w+)", _SOURCE, re.MULTILINE)
_DEFINITIONS = dict(zip(PART_NAMES, _SOURCE.strip().split("\n\n"), strict=True))


def part_definitions(prefix: str, used: Collection[str]) -> list[str]:
    """Return the text of each part in `used`. The prefix lets two designs stand in one project without a clash."""
    return [text.replace("PREFIX", prefix) + "\n" for part, text in _DEFINITIONS.items() if part in used]
