"""Least squares on the triangular array: the rows [x | y] go in, and back-substitution gives coefficients.

`fit` (`batch.py`) and `StreamingFit` (`stream.py`) both go through `pipeline.py`, which joins these parts:

    samples/   takes samples: checks the caller's x and y, and makes the rows [1 | x | y]
    array/     runs the arrays: feeds the triangle, rebuilds its factor, and solves for the coefficients
    judge/     judges the result: rank, drift, right digits and warnings
    results/   presents it: the figures of the `History`, and the run that can be checked and drawn

The last column of the factor of [x | y] holds the right-hand side for back-substitution, with the residual norm below
it. For a history, each sample's factor is collected from the cells as that sample's wavefront passes them.

All parts use these words:

    sample     One x with its y. Inside the arrays, samples count from 1 at the first whole row.
    width      The number of coefficients for one target.
    stream     The samples in the order that the triangle gets them: t adds sample t, and −t removes it.
    stride     The samples that are fed and judged together.
    snapshot   The factor as it stood after one sample.
    solution   The coefficients of one snapshot, with their figures. A `History` lists solutions.
    rebuild    Clearing the triangle, and feeding it the rows that remain.
    twin       The same fit in float64, by Givens rotations and with rebuilds, against which digits are measured.
"""
