"""The player as one page: its markup, and the data that its scripts read."""

from .data import packed
from .markup import page

__all__ = ["packed", "page"]
