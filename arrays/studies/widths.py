"""Some algorithms compute in a wider format than the run's. Every study reports that, to keep comparisons fair."""

from systolic.numbers import Format

from .._method import TRAITS, Method


def widest_format(algorithm: str, number_format: Format) -> Format:
    """Return the widest format that any cell computes in. For most algorithms that is `number_format` itself."""
    return Method(algorithm, number_format).boundary_format


def wide_cells(algorithm: str) -> str | None:
    """Return the words for the cells that may be wider, such as "boundary cells", or None if there are none."""
    return TRAITS[algorithm].wide_cells
