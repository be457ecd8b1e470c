"""The block with AXI4-Stream ports, and the testbench of its streams."""

import re
import subprocess
from itertools import takewhile

import numpy as np
import pytest

import systolic
from arrays import LinearArray, TriangularArray, fit
from systolic import InputError
from systolic.verilog._axi import StreamBlock, StreamOptions
from systolic.verilog._axi.traffic import LineKind, VectorLine

PIPELINED = {"add": 1, "mul": 2, "div": 4, "sqrt": 4}
ECP5 = {"add": 1, "mul": 6, "div": 14, "sqrt": 12}


def some_run(n, algorithm="pan-hy", *, is_complex=False, format="q4.8", **options):
    channels = options.get("channels", 1)
    parts = np.random.default_rng(n).uniform(-0.8, 0.8, (2, (n + 4) * channels, n))
    rows = parts[0] + 1j * parts[1] if is_complex else parts[0]
    rows[-1] = rows[channels - 1] / 2
    flags = [1] * (len(rows) - 1) + [-1]
    return TriangularArray(n, algorithm).run(rows, flags, format=format, **options)


def lines_of(export):
    text = (export.folder / "axi" / "vectors.txt").read_text()
    return [VectorLine(*(int(field, 16) for field in line.split())) for line in text.splitlines()]


def expected_for_the_run(export, sink, dtype, fraction):
    """The values that the testbench expects on a stream of 16-bit words, for the run's own rows."""
    first_round = takewhile(lambda line: line.order != LineKind.RESET, lines_of(export))
    data = np.array([line.data for line in first_round if line.order == sink], "<u4" if dtype is complex else "<u2")
    return (data.view("<i2") / 2**fraction).view(dtype)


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
        ("axi", {"n": 3, "period": 2, "format": "q3.4"}),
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


@pytest.mark.parametrize(
    ("options", "streams"),
    [
        ({"n": 3, "channels": 3, "period": 3, "format": "q3.4"}, {"residual": True, "targets": 2, "max_downdates": 3}),
        (
            {"n": 2, "channels": 3, "factor": np.eye(2) / 2, "format": "q3.4"},
            {"residual": True, "dma": True, "max_downdates": 0},
        ),
        ({"n": 2, "period": 3}, {"dma": True}),
    ],
    ids=str,
)
def test_options_combine(options, streams, streamed):
    streamed(some_run(**options), **streams)


@pytest.mark.parametrize(
    ("dtype", "targets", "options"),
    [
        (complex, 1, {"forget": 0.9, "algorithm": "pan-hy", "op_latency": PIPELINED, "period": "least"}),
        (float, 2, {"window": 4, "rebuild": False, "ridge": 0.25}),
    ],
    ids=["forgetting", "window"],
)
def test_residuals_and_weights_have_the_bits_of_a_fit(dtype, targets, options, streamed):
    real, imaginary = np.random.default_rng(0).uniform(-1, 1, (2, 9, 2 + targets))
    data = real + 1j * imaginary if dtype is complex else real
    result = fit(data[:, :2], data[:, 2:], format="q3.5", blank=False, **options)
    export = streamed(result.run, residual=True)
    residuals = expected_for_the_run(export, LineKind.RESIDUAL, dtype, 5).reshape(9, targets)
    history = result.history.residual.reshape(-1, targets)
    assert np.array_equal(residuals[-len(history) :], history)
    assert np.array_equal(expected_for_the_run(export, LineKind.RESULT, dtype, 5), result.coefficients.T.ravel())


@pytest.mark.parametrize("algorithm", ["mixed", "pan-a", "sqrt-free", "cordic"])
def test_a_plain_run_gets_the_residuals_of_a_fit(algorithm, tmp_path):
    rows = np.random.default_rng(0).uniform(-1, 1, (8, 2))
    run = TriangularArray(2, algorithm).run(rows, format="q4.8", forget=0.9)
    export = systolic.write_verilog(run, tmp_path, residual=True)
    result = fit(rows[:, :1], rows[:, 1], algorithm=algorithm, format="q4.8", forget=0.9)
    assert np.array_equal(expected_for_the_run(export, LineKind.RESIDUAL, float, 8), result.history.residual)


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


def test_the_ports_of_every_option(tmp_path):
    export = systolic.write_verilog(some_run(2, channels=3), tmp_path, residual=True, dma=True)
    ports = {"aclk": 1, "aresetn": 1, "s_axis_tvalid": 1, "s_axis_tready": 1, "s_axis_tdata": 16, "s_axis_tlast": 1}
    output = {"tvalid": 1, "tready": 1, "tdata": 16, "tlast": 1, "tid": 2, "tkeep": 2}
    for stream in ("m_axis", "m_axis_residual"):
        ports |= {f"{stream}_{name}": width for name, width in output.items()}
    assert export.ports == ports


def test_the_vectors_have_every_kind_of_traffic(tmp_path):
    lines = lines_of(systolic.write_verilog(some_run(3), tmp_path, residual=True))
    assert {line.order for line in lines} == set(LineKind)
    for sink in (LineKind.RESULT, LineKind.RESIDUAL):
        assert {line.user for line in lines if line.order == sink} == {0, 1, 2}
    assert {line.order for line in lines if line.stall} == {LineKind.ROW, LineKind.RESULT, LineKind.RESIDUAL}
    last_reset = max(number for number, line in enumerate(lines) if line.order == LineKind.RESET)
    assert not [line for line in lines[:last_reset] if line.order == LineKind.RESULT][-1].last


@pytest.mark.parametrize(
    ("streams", "right", "wrong", "complaint"),
    [
        ("axi", "assign core_in_restart = restart;", "assign core_in_restart = 0;", "m_axis_t"),
        ("axi", "if (rst || drop) column", "if (rst && column === 2'bx) column", "_axis"),
        ("axi", "if (first) user", "user", "_axis_t"),
        ("axi", "unread != 0 && !owed[BITS];", "unread != 0;", "m_axis"),
        ("axi", "(!full || taken);", "!full;", "s_axis_tready stays low"),
        ("axi", "!needed[SNAPSHOT];", "1;", "m_axis"),
        ("axi", "core_done_overflow || done_clipped;", "core_done_overflow;", "m_axis_tuser"),
        ("axi", "? lane[WORD-1:0] : nearest_end;", "? lane[WORD-1:0] : ~nearest_end;", "m_axis_tdata"),
        ("axi", "{9{result_entry[6]}}", "9'b0", "m_axis_tdata"),
        ("axi", "else if (sent) held <= held - 1'b1;", "", "stays low"),
        ("solve", " ? 2'b0 : flags_so_far", " && flags_so_far[1] === 2'bx ? 2'b0 : flags_so_far", "m_axis_tuser"),
        ("solve", "(column_over || !opens);", "1;", "m_axis_t"),
        ("residual", "!held[BITS];", "1;", "m_axis_residual"),
        ("residual", "clear_after ? 0 : ", "", "m_axis_residual_tuser"),
        ("dma", "if (rst || drop)", "if (rst)", "m_axis"),
        ("dma", "if (drop) cut <= 1;", "", "m_axis_tdata"),
    ],
)
def test_a_mistake_in_the_shell_is_found(streams, right, wrong, complaint, tmp_path):
    export = systolic.write_verilog(some_run(3, format="q3.4", latency={"boundary": 3}), tmp_path, **{streams: True})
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
    assert instances == ["substitute", "solve"]


@pytest.mark.parametrize(
    ("make_run", "options", "message"),
    [
        (lambda: LinearArray(2).run(np.eye(2), format="q4.8"), {"axi": True}, "serve the triangular array"),
        (lambda: fit(np.eye(2), np.eye(2), format="q4.8").run, {"axi": True}, "no square factor"),
        (lambda: some_run(2), {"targets": 2}, "no regressor"),
        (lambda: some_run(2), {"max_downdates": -1}, "most downdates"),
        (lambda: some_run(1), {"solve": True}, "at least two entries"),
        (lambda: some_run(2), {"axi": "no"}, "True or False"),
    ],
)
def test_refusals(make_run, options, message, tmp_path):
    with pytest.raises(InputError, match=message):
        systolic.write_verilog(make_run(), tmp_path / "rtl", **options)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("options", "streams", "most_cycles"),
    [
        ({"forget": 0.99, "period": 26}, {"solve": True}, 32 * 26),
        ({"channels": 64, "period": 8}, {"targets": 4}, 32),
    ],
    ids=["weights", "mmse"],
)
def test_how_often_results_may_be_asked_for(options, streams, most_cycles):
    rows = np.full((1, 8), 0.5j)
    run = TriangularArray(8, "pan-hy").run(rows, format="q7.11", op_latency=ECP5, **options)
    streams = StreamOptions.of(**streams)
    # Writing the vectors of so large a block would take seconds.
    rates = StreamBlock(streams.run_to_build(run), streams, name="array", multiplier="whole").rates
    assert rates.result_period * rates.period <= most_cycles
