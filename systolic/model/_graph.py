"""Directed graphs as numpy arrays of node numbers, for graphs with too many nodes for networkx."""

import numpy as np
from numpy.typing import NDArray

Indices = NDArray[np.intp]


def spans(starts: Indices, counts: Indices) -> Indices:
    """Ranges of whole numbers, end to end. Starts of (3, 10) with counts of (2, 3) give 3, 4, 10, 11, 12."""
    offsets = np.cumsum(counts) - counts  # where each range begins in the result
    numbers: Indices = np.repeat(starts - offsets, counts) + np.arange(counts.sum())
    return numbers


def fronts(size: int, before: Indices, after: Indices) -> list[Indices]:
    """The topological generations of the nodes 0 … size − 1, where edge k leads from `before[k]` to `after[k]`.

    The first generation has the nodes that no edge leads to. Each later one has the nodes whose last predecessor
    is in the generation before. Nodes on a cycle, or behind one, are in no generation.
    """
    successors = after[np.argsort(before, kind="stable")]
    successor_counts = np.bincount(before, minlength=size)
    first_successors = np.cumsum(successor_counts) - successor_counts
    predecessors_left = np.bincount(after, minlength=size)

    generations = []
    front = np.flatnonzero(predecessors_left == 0)
    while len(front):
        generations.append(front)
        edges = spans(first_successors[front], successor_counts[front])
        reached, times = np.unique(successors[edges], return_counts=True)
        predecessors_left[reached] -= times
        front = reached[predecessors_left[reached] == 0]
    return generations


def generation_of(size: int, generations: list[Indices]) -> Indices:
    """The number of each node's generation, counted from 0. Every node must be in one."""
    numbers = np.empty(size, np.intp)
    for number, nodes in enumerate(generations):
        numbers[nodes] = number
    return numbers
