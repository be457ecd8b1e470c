"""The Cholesky arrays and fits, in Verilog."""

import re
import subprocess
from itertools import takewhile

import numpy as np
import pytest

import arrays
import systolic
from arrays import ALGORITHMS, LinearArray, TriangularArray
from systolic import InputError

OPERATORS = {"add": 1, "mul": 3, "div": 12, "sqrt": 12}
PAIRS = [(kind, name) for kind in (TriangularArray, LinearArray) for name in ALGORITHMS]
PAIRS.remove((TriangularArray, "linpack"))


@pytest.fixture
def stream(make_stream):
    def make(n, rows=6, is_complex=False):
        factor, values, flags = make_stream(n, [1, -1, -1, 1, 1, -1] * (rows // 6))
        turns = np.exp(1j * np.arange(n)) if is_complex else 1
        return {"rows": values * turns / 2, "flags": flags, "factor": factor * turns / 2}

    return make


@pytest.mark.parametrize(("kind", "algorithm"), PAIRS)
def test_every_algorithm_on_each_array(kind, algorithm, stream, proved):
    proved(kind(3, algorithm).run(**stream(3), format="q4.6"))


@pytest.mark.parametrize(("kind", "algorithm"), PAIRS)
def test_every_algorithm_complex_and_pipelined(kind, algorithm, stream, proved):
    options = {"format": "q4.4", "op_latency": {"add": int(algorithm != "cordic"), "mul": 2, "div": 5, "sqrt": 6}}
    proved(kind(2, algorithm).run(**stream(2, is_complex=True), **options))


@pytest.mark.parametrize(
    "options",
    [
        {"op_latency": OPERATORS, "channels": 16},
        {"op_latency": OPERATORS, "channels": 3, "signal_formats": {"c": "q2.12", "s": "q2.12,truncate"}},
        {"op_latency": OPERATORS, "latency": {"boundary": 40}, "interval": {"internal": 21}},
        {"latency": {"boundary": 12, "internal": 2}},
        {"latency": {"boundary": 6}, "interval": {"boundary": 2}, "channels": 3},
    ],
    ids=lambda options: "-".join(options),
)
def test_timings(options, stream, proved):
    problem = stream(3, rows=36)
    if options.get("channels") == 3:
        problem["factor"] = problem["factor"] * np.array([1, 1.125, 1.25])[:, None, None]
    run = TriangularArray(3).run(**problem, format="q5.8", **options)
    assert proved(run).period == run.pipeline.period


def test_a_cell_that_would_run_ahead_of_the_period(stream, proved):
    run = TriangularArray(3, "sqrt-free").run(**stream(3, rows=18), format="q4.6", op_latency=OPERATORS)
    assert max(run.pipeline.peak_queues.values()) > max(run.pipeline.delay_registers.values())
    proved(run)


@pytest.mark.parametrize("kind", [TriangularArray, LinearArray])
@pytest.mark.parametrize("name", ["q2.6", "q2.6,truncate,wrap"])
def test_overflow(kind, name, proved):
    run = kind(2).run(np.random.default_rng(0).uniform(-2, 2, (12, 2)), format=name)
    assert run.overflows
    proved(run)


@pytest.mark.parametrize(("kind", "algorithm"), [(TriangularArray, "mixed"), (LinearArray, "linpack")])
def test_breakdown(kind, algorithm, proved, ran):
    rows = [[0.5, 0.25], [0.25, 1.5], [0.5, 0.5]]
    run = ran(kind(2, algorithm), rows, [1, -1, 1], factor=np.eye(2), format="q4.8", op_latency=OPERATORS)
    assert run.breakdown.row == 2
    export = proved(run)
    assert "breakdown, cycle" in changed(export, "assign breakdown = ", "assign breakdown = 1'b0 && clk; // ").message


def test_a_fit(proved, tmp_path):
    random = np.random.default_rng(0)
    x, y = random.uniform(-1, 1, (12, 2)), random.uniform(-1, 1, 12)
    proved(arrays.fit(x, y, forget=0.9, format="q4.8").run)
    with pytest.raises(InputError, match="takes a run"):
        systolic.write_verilog(arrays.fit(x, y, format="q4.8"), tmp_path)


def test_a_fit_that_rebuilds_is_refused(tmp_path):
    x = np.random.default_rng(0).uniform(-1, 1, (30, 1))
    x[10:20] = 0
    with pytest.raises(InputError, match="reloads the registers"):
        systolic.write_verilog(arrays.fit(x, x[:, 0], window=4, format="q4.8").run, tmp_path)


def changed(export, old, new):
    design = export.files[0]
    text, count = re.subn(old, new, design.read_text(), count=1)
    assert count
    design.write_text(text)
    return export.verify("icarus")


@pytest.mark.parametrize(
    ("old", "new", "first"),
    [
        (r"(assign x_out = \w+)", r"\1 ^ 12'd1", "cell (1, 2), output x, cycle 49"),
        (r"CYCLES\(29\)\) to_x2_at29", "CYCLES(30)) to_x2_at29", "cell (1, 2), register r"),
        (r"CYCLES\(20\)\) to_step_at49", "CYCLES(21)) to_step_at49", "cell (2, 2), register r"),
        (r"steps_left != 0;", "steps_left > 1;", "busy, cycle 156"),
        (r"assign r = \{(\w+), (\w+)", r"assign r = {\2, \1", "port r, word 2, cycle 0"),
        (r"rst \? 0 : moved", "rst && stages === {CYCLES{1'bx}} ? 0 : moved", "after a reset in mid-stream"),
    ],
)
def test_a_faulty_design_fails(old, new, first, stream, tmp_path):
    run = TriangularArray(2).run(**stream(2), format="q4.8", op_latency=OPERATORS)
    verification = changed(systolic.write_verilog(run, tmp_path), old, new)
    assert not verification
    assert first in verification.message


@pytest.mark.parametrize("kind", [TriangularArray, LinearArray])
def test_outputs_are_expected_in_the_steps_of_the_trace(kind, stream, tmp_path):
    run = kind(2).run(**stream(2), format="q4.8", latency={"boundary": 5, "internal": 2})
    export = systolic.write_verilog(run, tmp_path)
    (probe,) = re.findall(r'(\d+): compare\("cell (?:\(2, 2\)|2), output s"', export.files[1].read_text())[:1]
    lines = [[int(number, 16) for number in line.split()] for line in export.files[2].read_text().splitlines()]
    first_round = takewhile(lambda line: line[1] != 1, lines)
    expected = [
        (cycle, np.uint64(value).view(np.int64) / 256) for cycle, what, _, value in first_round if what == int(probe)
    ]
    firings = [each for each in run.trace().firings if each.cell in ((2, 2), 2) and "s" in each.outputs]
    assert expected
    assert set(expected) <= {(each.step + each.latency, each.outputs["s"]) for each in firings}


def test_vectors_that_end_too_soon_fail(stream, tmp_path):
    export = systolic.write_verilog(TriangularArray(1).run(**stream(1), format="q4.8"), tmp_path)
    export.files[2].write_text("".join(export.files[2].read_text().splitlines(keepends=True)[:-1]))
    assert "ends too soon" in export.verify().message


def test_the_ports_serve_a_host_that_knows_only_the_manual(stream, tmp_path):
    problem = stream(2)
    run = TriangularArray(2).run(**problem, format="q4.12", op_latency=OPERATORS)
    systolic.write_verilog(run, tmp_path)

    def packed(values):
        return "".join(f"{round(value * 4096) % 2**16:04x}" for value in values[::-1])

    offers = "".join(
        f"x = 32'h{packed(row)}; down = {int(flag < 0)}; @(posedge clk); while (!ready) @(posedge clk); "
        "if (first == 0) first = $time; #1 "
        for row, flag in zip(problem["rows"], problem["flags"], strict=True)
    )
    (tmp_path / "host.v").write_text(f"""
        module host;
            reg clk = 0, rst = 1, valid = 0, down; reg [31:0] x; wire [47:0] r; wire ready, busy; time first = 0;
            always #5 clk = !clk;
            systolic_array array (.clk(clk), .rst(rst), .in_valid(valid), .in_ready(ready), .in_downdate(down),
                                  .in_x(x), .r(r), .busy(busy), .breakdown());
            initial begin
                #12 rst = 0; valid = 1; {offers} valid = 0;
                @(negedge busy) #1 $display("%0d %h", ($time - first) / 10, r); $finish;
            end
        endmodule""")
    subprocess.run(["iverilog", "-o", "host", "host.v", "systolic_array.v"], cwd=tmp_path, check=True)
    printed = subprocess.run(["vvp", "host"], cwd=tmp_path, capture_output=True, text=True).stdout
    assert printed.split()[:2] == [str(run.steps), packed(run.factor[np.triu_indices(2)])]


def test_yosys_finds_no_latch_no_division_and_shared_multipliers(stream, tmp_path):
    run = TriangularArray(2).run(**stream(2), format="q4.14", op_latency=OPERATORS, channels=2)
    design = systolic.write_verilog(run, tmp_path).files[0]
    assert "/" not in re.sub(r"/\*.*\*/|//.*", "", design.read_text())
    # The internal cell's 4 + 3 multiplications take 4 multipliers. Sharing a boundary cell's 3 would slow its loop.
    script = "hierarchy -top systolic_array; proc; select -assert-none t:$*latch*; flatten; check -assert; "
    script += "select -assert-count 10 t:$mul"
    done = subprocess.run(["yosys", "-q", "-p", script, design], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize(
    ("algorithm", "options", "multipliers"),
    [
        # Three boundary and two internal programs for each flag. Apart, they would have 28, 23, 26 and 39 multipliers.
        ("pan-hy", {"op_latency": OPERATORS}, 3 * 2 + 2 * 4),
        ("mixed", {"latency": {"boundary": 5, "internal": 2}}, 3 * 2 + 2 * 4),
        ("chambers", {"op_latency": OPERATORS}, 3 * (2 + 2) + 2 * (4 + 3)),
        ("linpack", {}, 3 * (4 + 1) + 2 * (4 + 1)),
    ],
)
def test_a_linear_array_shares_multipliers_where_timings_agree(algorithm, options, multipliers, stream, proved):
    design = proved(LinearArray(3, algorithm).run(**stream(3), format="q4.8", **options)).files[0]
    script = f"hierarchy -top systolic_array; proc; flatten; check -assert; select -assert-count {multipliers} t:$mul"
    done = subprocess.run(["yosys", "-q", "-p", script, design], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_a_linear_array_whose_link_changes_the_format(stream, proved):
    proved(LinearArray(2, "linpack").run(**stream(2), format="q4.8", signal_formats={"root": "q4.12"}))


def test_wifi_channels_in_verilator(shared, proved):
    with np.load(shared / "data" / "signals" / "wifi_csi.npz") as archive:
        rows = archive["rows"][:600]
    run = TriangularArray(rows.shape[1]).run(rows, format="q11.7", channels=30, op_latency=OPERATORS)
    assert np.iscomplexobj(run.factor)
    assert not run.overflows
    assert proved(run, "verilator").period == 1
