"""The parts of a picture that can be left out."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Parts:
    """Whether a picture has each of them."""

    caption: bool = True
    legend: bool = True
    loop: bool = True  # the marks on the limiting loop, and the sentence about it
