"""The seeded trials, which take the vectors where one long run cannot go. benchmarks/mutants.py measures them."""

import numpy as np
import pytest

import systolic
from arrays import LinearArray, TriangularArray, hardware
from arrays.hardware import seeded_rows, seeded_trials
from systolic.verilog._core import build_core

# One-line mistakes in the real `pan-hy` triangle of order 2, in q3.5.
MISTAKES = {
    "the last cell's breakdown is lost": ("cell_1_1_broken || cell_2_2_broken", "cell_1_1_broken"),
    "a reset leaves the breakdown": ("if (rst) broken <= 1'b0;", "if (rst) broken <= broken === 1'b1;"),
    "a radicand of zero passes": ("radicand > 7'sd0", "radicand >= 7'sd0"),
    "a product saturates too low": (
        "x_times_c_rounded[10] ? 8'sh80 : 8'sd127",
        "x_times_c_rounded[10] ? 8'sh80 : 8'sd126",
    ),
}


def write_vectors(export, core, trials):
    export.files[2].write_text("".join(core.vectors().text(trials)))


def test_trials_catch_mistakes_that_the_seeded_rows_pass(tmp_path):
    array = TriangularArray(2, "pan-hy")
    run = array.run(*seeded_rows(2, 1, "q3.5", is_complex=False), format="q3.5")
    export = systolic.write_verilog(run, tmp_path)
    design = export.files[0].read_text()

    def mistakes_that_pass():
        for name, (right, wrong) in MISTAKES.items():
            assert right in design
            export.files[0].write_text(design.replace(right, wrong))
            if export.verify("icarus"):
                yield name

    assert list(mistakes_that_pass()) == list(MISTAKES)
    trials = seeded_trials(array, is_complex=False, factor=None, format="q3.5")
    write_vectors(export, build_core(run, export.module), trials)
    assert list(mistakes_that_pass()) == []
    export.files[0].write_text(design)
    assert export.verify("icarus")


@pytest.mark.parametrize(
    ("array", "options"),
    [
        (TriangularArray(2, "sqrt-free"), {"format": "q4.6,wrap", "channels": 2, "period": 2}),
        (LinearArray(2, "linpack"), {"format": "q4.6", "forget": 0.9}),
    ],
)
def test_a_right_design_passes_trials_from_its_own_factor(array, options, tmp_path, monkeypatch):
    monkeypatch.setattr(hardware, "_MOST_TRIALS", 12)
    start = np.array([[0.5, 0.25j], [0, 0.25]])
    run = array.run(np.ones((2, 2), complex), factor=start, **options)
    trials = seeded_trials(array, is_complex=True, factor=start, **options)
    assert {trial.breakdown is None for trial in trials} == {True, False}
    export = systolic.write_verilog(run, tmp_path)
    write_vectors(export, build_core(run, export.module), trials)
    verification = export.verify("icarus")
    assert verification, verification.message
