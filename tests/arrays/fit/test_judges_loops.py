"""The judge's loops give the same bits in numpy as in machine code."""

import numpy as np
import pytest
from numpy.testing import assert_equal

from arrays._fit.judge import loops
from arrays._fit.layout import FactorLayout
from arrays._fit.settings import Settings


def figures(layout, factors):
    measurer = loops.Measurer(layout, least_diagonal=1e-300, clearly_independent=1e-4)
    measures, _ = measured = measurer.measure(factors)
    wear = np.zeros(layout.columns, loops.WEAR)
    wear["scale"] = 0.25
    wear["floor"][layout.width :] = 0.3
    counts = [
        loops.count_unworn(layout, factors[0:8:2], factors[1:8:2], measures.norms[:4], wear, limit)
        for limit in (1e9, 4.0)
    ]
    return {
        "measured": measured,
        "clear": measurer.measure(factors[:8])[1],
        "with norms": measurer.measure(factors, 2 * measures.norms),
        "wear": (counts, wear["squared_error"], wear["exposure"]),
        "magnifications": loops.magnifications(layout, factors[0], factors),
    }


@pytest.mark.parametrize("is_complex", [False, True])
@pytest.mark.parametrize(("width", "targets"), [(1, 1), (3, 2), (11, 1)])
def test_numpy_agrees_with_the_kernels(width, targets, is_complex, monkeypatch):
    layout = FactorLayout(width, targets, Settings.of({}).method.form)
    random = np.random.default_rng(width)
    factors = random.normal(size=(11, layout.size))
    if is_complex:
        factors = factors + 1j * random.normal(size=factors.shape)
    factors[:, layout.diagonal] = random.uniform(1, 2, (11, layout.columns))
    factors[8] = 0
    factors[9] *= 1e170
    factors[10, layout.diagonal[0]] = 1e-310
    expected = figures(layout, factors)
    for kernel in ("_measuring_kernel", "_wearing_kernel", "_magnifying_kernel"):
        monkeypatch.setattr(loops, kernel, lambda *recipe: None)
    assert_equal(figures(layout, factors), expected)
