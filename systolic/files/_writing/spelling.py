"""Numbers as text that reads back to the same bits."""

from ...numbers import Floats


def spell(values: Floats, imaginary_unit: str = "j") -> list[str]:
    """Return each number of a vector in the fewest digits that read back exactly."""
    if values.dtype.kind != "c":
        return list(map(repr, values.tolist()))
    # Python's own form of a complex number would drop a real part of 0.
    return [f"{value.real!r}{value.imag:+}{imaginary_unit}" for value in values.tolist()]
