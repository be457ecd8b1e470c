"""Classic arrays other than the Cholesky arrays, for the examples and for the page of `systolic explore`.

Each module is one array, written as a user would write it: the cells' programs, a function `wire` that joins the
cells, a `Notation` that names its values for the drawings, and a function that feeds the array and returns its
result with the run. Copy one to start an array of your own.
"""

from . import (
    band_product,
    hexagonal_product,
    iir_filter,
    matrix_unit,
    odd_even_sort,
    product_graph,
    schur,
    triangular_solve,
)

__all__ = [
    "band_product",
    "hexagonal_product",
    "iir_filter",
    "matrix_unit",
    "odd_even_sort",
    "product_graph",
    "schur",
    "triangular_solve",
]
