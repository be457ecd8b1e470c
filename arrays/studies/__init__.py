"""The papers' experiments, and searches for the worst problem and the shortest word, all on the simulated arrays.

Each study is a module: `_stability`, `_worst_case`, `_conditioning` and `_wordlength`. It cuts its work into *trials*,
which `_workers` runs here, on a pool or on Dask, and `_trials` has what they share in running an array. The word-length
study has three parts: `_goals` says what a format must do, `_candidates` rules formats out, and `_search` orders the
rest. The modules without an underscore serve the commands too.
"""

from ._conditioning import ConditioningResult, conditioning
from ._goals import FormatTrial
from ._mixed_error import mixed_error
from ._stability import StabilityResult, stability
from ._wordlength import WordlengthResult, wordlength
from ._worst_case import WorstCase, worst_case, worst_cases

__all__ = [
    "ConditioningResult",
    "FormatTrial",
    "StabilityResult",
    "WordlengthResult",
    "WorstCase",
    "conditioning",
    "mixed_error",
    "stability",
    "wordlength",
    "worst_case",
    "worst_cases",
]
