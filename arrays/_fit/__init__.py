"""Least squares on the triangular array: the rows [x | y] go in, and back-substitution gives coefficients."""
