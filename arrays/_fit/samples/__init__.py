"""Takes samples: checks the caller's x, y and weights, and turns them into the rows [1 | x | y]."""

from .columns import Columns
from .intake import Block, Intake
from .reading import Data

__all__ = ["Block", "Columns", "Data", "Intake"]
