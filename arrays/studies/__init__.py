"""The papers' experiments, and a search for the shortest word, all on the simulated arrays."""

from ._conditioning import ConditioningResult, conditioning
from ._search import FormatTrial
from ._stability import StabilityResult, stability
from ._wordlength import WordlengthResult, wordlength

__all__ = [
    "ConditioningResult",
    "FormatTrial",
    "StabilityResult",
    "WordlengthResult",
    "conditioning",
    "stability",
    "wordlength",
]
