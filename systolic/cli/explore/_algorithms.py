"""The algorithms in the page's list: the built-in ones, and any that the command was given."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from arrays import ALGORITHMS, Algorithm
from arrays._built_in import as_algorithm, as_algorithms

from .._algorithms import parse_algorithm


class OfferedAlgorithm(NamedTuple):
    """An entry of the list. The page sends only its name, and never any code."""

    algorithm: Algorithm
    option: str  # the value of --algorithm that gives it
    was_named: bool  # on the command line


OfferedAlgorithms = Mapping[str, OfferedAlgorithm]  # by name


def offered_algorithms(named: Sequence[str]) -> OfferedAlgorithms:
    """Return the list for these values of --algorithm. Two algorithms of one name are refused."""
    options = list(dict.fromkeys([*ALGORITHMS, *named]))
    option_of = {as_algorithm(parse_algorithm(option)): option for option in options}
    return {
        algorithm.name: OfferedAlgorithm(algorithm, option_of[algorithm], was_named=option_of[algorithm] in named)
        for algorithm in as_algorithms(list(option_of))
    }


BUILT_IN_ALGORITHMS = offered_algorithms([])
