"""The block with AXI4-Stream ports, and the testbench of its streams."""

import re
import subprocess

import numpy as np
import pytest

import systolic
from arrays import LinearArray, TriangularArray, fit
from systolic import InputError
from systolic.verilog._axi.vectors import Line, Order

PIPELINED = {"add": 1, "mul": 2, "div": 4, "sqrt": 4}


def some_run(n, algorithm="pan-hy", *, is_complex=False, format="q4.8", **options):
    parts = np.random.default_rng(n).uniform(-0.8, 0.8, (2, n + 4, n))
    rows = parts[0] + 1j * parts[1] if is_complex else parts[0]
    rows[-1] = rows[0] / 2
    flags = [1] * (len(rows) - 1) + [-1]
    return TriangularArray(n, algorithm).run(rows, flags, format=format, **options)


@pytest.fixture
def streamed(tmp_path):
    """Exports a run with streams. The design must be free of lint, and pass both testbenches."""

    def prove(run, **options):
        export = systolic.write_verilog(run, tmp_path / "rtl", **options)
        lint = subprocess.run(["verilator", "--lint-only", "-Wall", export.files[0]], capture_output=True, text=True)
        assert (lint.returncode, lint.stderr) == (0, "")
        verification = export.verify("icarus")
        assert verification, verification.message
        assert "beats of results" in verification.message
        return export

    return prove


@pytest.mark.parametrize(
    ("mode", "options"),
    [
        ("axi", {"n": 2, "format": "q4.12"}),
        ("axi", {"n": 2, "algorithm": "sqrt-free", "is_complex": True}),
        ("axi", {"n": 2, "algorithm": "sqrt-free", "is_complex": True, "period": 3}),
        ("axi", {"n": 3, "period": 2}),
        ("solve", {"n": 3, "format": "q3.6,wrap", "factor": np.eye(3), "forget": 0.9}),
        ("solve", {"n": 3, "algorithm": "sqrt-free", "format": "q4.5"}),
        ("solve", {"n": 3, "signal_formats": {"r": "q5.13"}, "latency": {"boundary": 3}}),
        ("solve", {"n": 3, "is_complex": True, "op_latency": PIPELINED, "period": "least"}),
    ],
    ids=str,
)
def test_streams(options, mode, streamed):
    streamed(some_run(**options), **{mode: True})


def test_a_single_folded_cell(streamed):
    streamed(some_run(1, period=2), axi=True)


def test_a_run_without_rows(streamed):
    streamed(TriangularArray(2).run(np.empty((0, 2)), format="q4.8"), solve=True)


def test_the_widest_lanes(streamed):
    export = streamed(some_run(1, is_complex=True, format="q6.28"), axi=True, name="wide")
    assert (export.module, export.ports["s_axis_tdata"]) == ("wide_axi", 128)


def test_the_triangle_of_a_fit(streamed):
    data = np.random.default_rng(0).uniform(-1, 1, (8, 2))
    result = fit(data[:, :1], data[:, 1], window=4, rebuild=False, ridge=0.25, format="q4.8", period=3)
    streamed(result.run, solve=True)


def test_ports(tmp_path):
    export = systolic.write_verilog(some_run(2, "sqrt-free", is_complex=True), tmp_path, axi=True)
    bits = ["aclk", "aresetn", *(f"{side}_axis_t{name}" for side in "sm" for name in ("valid", "ready", "last"))]
    # D has 24 bits, and the words of a row 12.
    buses = {"s_axis_tdata": 32, "m_axis_tdata": 64, "s_axis_tuser": 2, "m_axis_tuser": 2}
    assert export.module == "systolic_array_axi"
    assert export.ports == dict.fromkeys(bits, 1) | buses
    assert sorted(export.files) == sorted(tmp_path.rglob("*.*"))


@pytest.mark.parametrize(
    ("options", "period"), [({}, 5), ({"period": 2}, 6), ({"period": 5}, 5), ({"latency": {"boundary": 7}}, 7)], ids=str
)
def test_a_row_takes_a_cycle_for_each_entry_and_waits_for_a_slot(options, period, tmp_path):
    assert systolic.write_verilog(some_run(5, **options), tmp_path, axi=True).period == period


def test_the_vectors_have_every_kind_of_traffic(tmp_path):
    systolic.write_verilog(some_run(3), tmp_path, solve=True)
    text = (tmp_path / "axi" / "vectors.txt").read_text()
    lines = [Line(*(int(field, 16) for field in line.split())) for line in text.splitlines()]
    assert {line.order for line in lines} == set(Order)
    assert {line.user for line in lines if line.order == Order.RESULT} == {0, 2}
    assert {line.order for line in lines if line.stall} == {Order.ROW, Order.RESULT, Order.BROKEN}
    last_reset = max(number for number, line in enumerate(lines) if line.order == Order.RESET)
    assert not [line for line in lines[:last_reset] if line.order != Order.ROW][-1].last


@pytest.mark.parametrize(
    ("mode", "right", "wrong", "complaint"),
    [
        ("axi", "core_rst <= rst || restarts;", "core_rst <= rst;", "m_axis_t"),
        ("axi", "if (rst) column <= 0;", "if (rst && column === 2'bx) column <= 0;", "m_axis_t"),
        ("axi", "if (first) {restart, downdate}", "{restart, downdate}", "_axis_t"),
        ("axi", "reading && !owed[BITS];", "reading;", "a beat changes"),
        ("axi", "(!full || taken);", "!full;", "s_axis_tready stays low"),
        ("axi", "&& !busy && unsettled == 0;", ";", "m_axis_t"),
        ("axi", "else if (taken && clipped) input_overflow <= 1;", "", "m_axis_tuser"),
        ("axi", "? lane[WORD-1:0] : nearest_end;", "? lane[WORD-1:0] : ~nearest_end;", "m_axis_tdata"),
        ("axi", "{word[WORD-1]}}", "{1'b0}}", "m_axis_tdata"),
        ("axi", "if (rst || sent) state", "if (rst) state", "stays low"),
        ("axi", "{reading, address, on_the_way,", "{reading, on_the_way,", "m_axis_t"),
        ("solve", ".rst(rst || start)", ".rst(rst)", "m_axis_tuser"),
        ("solve", "row == column && column_over;", "row == column;", "m_axis_t"),
    ],
)
def test_a_mistake_in_the_shell_is_found(mode, right, wrong, complaint, tmp_path):
    export = systolic.write_verilog(some_run(3, latency={"boundary": 3}), tmp_path, **{mode: True})
    design = export.files[0].read_text()
    assert right in design
    export.files[0].write_text(design.replace(right, wrong))
    verification = export.verify("icarus")
    assert not verification
    assert complaint in verification.message


def test_the_solver_has_one_processor_of_each_kind(tmp_path):
    export = systolic.write_verilog(some_run(6, period="least"), tmp_path, solve=True)
    instances = re.findall(
        r"^ +systolic_array_axi_(solve|substitute) \w+ \(", export.files[0].read_text(), re.MULTILINE
    )
    assert instances == ["solve", "substitute"]


@pytest.mark.parametrize(
    ("make_run", "options", "message"),
    [
        (lambda: LinearArray(2).run(np.eye(2), format="q4.8"), {"axi": True}, "serve the triangular array"),
        (lambda: fit(np.eye(2), np.eye(2), format="q4.8").run, {"solve": True}, "one target"),
        (lambda: TriangularArray(2).run(np.eye(2), format="q4.8", channels=2), {"axi": True}, "one channel"),
        (lambda: some_run(1), {"solve": True}, "at least two entries"),
        (lambda: some_run(2), {"axi": "no"}, "True or False"),
    ],
)
def test_refusals(make_run, options, message, tmp_path):
    with pytest.raises(InputError, match=message):
        systolic.write_verilog(make_run(), tmp_path / "rtl", **options)
    assert not list(tmp_path.iterdir())
