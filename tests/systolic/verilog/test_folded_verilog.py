"""Scheduled runs in Verilog: folds of the triangle, projections, and the read port."""

import re
import subprocess
from itertools import product

import numpy as np
import pytest

import arrays
import systolic
from arrays import ALGORITHMS, TriangularArray
from systolic import InputError, Network, cell

OPERATORS = {"add": 1, "mul": 2, "div": 5, "sqrt": 6}


@pytest.fixture
def stream(make_stream):
    def make(n, rows=6, is_complex=False):
        factor, values, flags = make_stream(n, [1, -1, -1, 1, 1, -1] * (rows // 6))
        turns = np.exp(1j * np.arange(n)) if is_complex else 1
        return {"rows": values * turns / 2, "flags": flags, "factor": factor * turns / 2}

    return make


def counted(run):
    return run.schedule.multipliers, run.schedule.dividers, run.schedule.roots


@pytest.mark.parametrize("algorithm", [name for name in ALGORITHMS if name != "linpack"])
def test_every_algorithm(algorithm, stream, proved, operators_in):
    run = TriangularArray(4, algorithm).run(**stream(4), format="q4.4", period=4)
    export = proved(run)
    assert export.period == 4
    assert operators_in(export) == counted(run)


@pytest.mark.parametrize(
    ("n", "options"),
    [
        (1, {"period": 1}),
        (3, {"period": 1}),
        (7, {"period": "least", "op_latency": OPERATORS}),
        (6, {"period": 40, "op_latency": OPERATORS, "forget": 0.9}),
        (5, {"period": 4, "op_latency": OPERATORS, "channels": 3}),
        (5, {"period": 6, "latency": {"boundary": 6, "internal": 2}, "signal_formats": {"c": "q2.9", "r": "q5.7"}}),
        (4, {"projection": (1, 0), "schedule": (1, 1)}),
        (4, {"projection": (0, 1), "schedule": (2, 1)}),
    ],
    ids=str,
)
def test_schedules_of_the_triangle(n, options, stream, proved, operators_in):
    problem = stream(n, rows=12)
    if "channels" in options:
        problem["factor"] = problem["factor"] * np.array([1, 1.125, 1.25])[:, None, None]
    if "forget" in options:
        problem["flags"] = np.ones(12)
    run = TriangularArray(n, "pan-hy").run(**problem, format="q4.6", **options)
    assert operators_in(proved(run)) == counted(run)


@pytest.mark.parametrize("algorithm", ["pan-hy", "sqrt-free"])
def test_complex_cells(algorithm, stream, proved):
    problem = stream(4, is_complex=True)
    export = proved(TriangularArray(4, algorithm).run(**problem, format="q4.5", op_latency=OPERATORS, period="least"))
    assert export.ports["read_data"] == {"pan-hy": 2 * 9, "sqrt-free": 2 * 18}[algorithm]
    assert "r" not in export.ports


def test_a_float_run_counts_the_operators_of_the_fixed_point_design(stream):
    options = {"op_latency": OPERATORS, "period": "least", **stream(5)}
    array = TriangularArray(5, "pan-hy")
    run = array.run(**options)
    assert counted(run) == counted(array.run(**options, format="q4.8"))
    # The update and the downdate share all their operators.
    assert [processor.kind for processor in run.schedule.processors] == ["boundary", "internal", "internal"]
    assert counted(run) == (2 + 4 + 4, 2, 1)


def test_operators_that_a_zero_removes_are_not_counted(proved, operators_in):
    network = Network()
    network.add_cell(1, cell()(lambda a, b: {"y": a * b * 0.001 + a / 0.001 + 0.001 / b + b * b}))
    for name in "ab":
        network.input(name, [1])
    network.output("y", [1])
    run = network.run({"a": [1, -2], "b": [0.5, 0]}, format="q4.4", period=2)
    assert operators_in(proved(run)) == counted(run) == (1, 0, 0)


def test_breakdown(proved, ran):
    rows = [[0.5, 0.25, 0], [0.25, 1.5, 0], [0.5, 0.5, 0]]
    options = {"format": "q4.8", "op_latency": OPERATORS, "period": "least"}
    run = ran(TriangularArray(3), rows, [1, -1, 1], factor=np.eye(3), **options)
    assert run.breakdown.row == 2
    proved(run)


def test_a_fit(proved):
    random = np.random.default_rng(0)
    x, y = random.uniform(-1, 1, (12, 2)), random.uniform(-1, 1, 12)
    proved(arrays.fit(x, y, forget=0.9, format="q4.8", period=3).run)


@cell()
def multiply_add(a, b, c):
    return {"a": a, "b": b, "c": c + a * b}


def product_graph(n):
    """The dependence graph of a matrix product, in which a and b are only passed on."""
    network = Network()
    points = list(product(range(n), repeat=3))
    for point in points:
        network.add_cell(point, multiply_add)
    for i, j, k in points:
        for port, before in {"a": (i, j - 1, k), "b": (i - 1, j, k), "c": (i, j, k - 1)}.items():
            if -1 not in before:
                network.link(before, (i, j, k), port)
        if k == 0:
            network.tie((i, j, k), c=0)
    pairs = list(product(range(n), repeat=2))
    network.input("a", [(i, 0, k) for i, k in pairs])
    network.input("b", [(0, j, k) for k, j in pairs])
    network.output("c", [(i, j, n - 1) for i, j in pairs])
    return network


@pytest.mark.parametrize(
    ("projection", "schedule", "latency"),
    [((0, 0, 1), (1, 1, 1), 1), ((1, 1, 1), (1, 1, 1), 1), ((0, 0, 1), (0, 0, 1), 1), ((0, 1, 0), (0, 1, 3), 3)],
    ids=["mesh", "hexagon", "broadcast", "overtaking"],
)
def test_projections_of_a_product(projection, schedule, latency, proved):
    a, b = np.random.default_rng(0).integers(-5, 6, (2, 6, 9))
    options = {"projection": projection, "schedule": schedule, "latency": {"internal": latency}}
    run = product_graph(3).run({"a": a, "b": b}, format="int8", **options)
    assert np.array_equal(run.outputs["c"].reshape(6, 3, 3), a.reshape(6, 3, 3) @ b.reshape(6, 3, 3))
    assert "read_data" not in proved(run).ports


def test_a_broadcast_that_feeds_back(proved):
    @cell(registers="w")
    def tap(x, y, w):
        return {"x": x, "y": y + w * x}

    network = Network()
    for k in range(3):
        network.add_cell((k, 0), tap)
    for k in range(2):
        network.link((k, 0), (k + 1, 0), "x", initial=[0.5])
        network.link((k, 0), (k + 1, 0), "y", initial=[0] * 4)
    network.input("x", [(0, 0)])
    network.tie((0, 0), y=0)
    network.output("y", [(2, 0)])
    options = {"projection": (0, 1), "schedule": (0, 1), "op_latency": {"mul": 3, "add": 1}}
    run = network.run({"x": np.linspace(-1, 1, 20)}, registers={"w": [1, -0.5, 2]}, format="q4.4", **options)
    assert proved(run).period == 1


@pytest.mark.parametrize(
    ("old", "new", "first"),
    [
        (r"(assign x_out = \w+)", r"\1 ^ 12'd1", "cell (1, 2), processor 2, output x"),
        (r"wanted <= newest - back", "wanted <= newest - back - 1'b1", "cell ("),
        (r"assign in_ready = ready && ", "assign in_ready = !loading && ", "in_ready, cycle 1"),
        (r"rows\[p2_age\]", "p2_age != 0", "processor 2, register r"),
        (r"3'd1: read_place <= \S+ \S+", "3'd1: read_place <= 0;", "cell (1, 2), port read_data"),
        (r"earlier_rows <= 0", "earlier_rows <= ^rows === 1'bx ? 0 : earlier_rows", "after a reset in mid-stream"),
    ],
)
def test_a_faulty_design_fails(old, new, first, stream, tmp_path):
    options = {"op_latency": OPERATORS, "period": "least"}
    export = systolic.write_verilog(TriangularArray(3).run(**stream(3, rows=12), format="q4.8", **options), tmp_path)
    text, count = re.subn(old, new, export.files[0].read_text(), count=1)
    assert count
    export.files[0].write_text(text)
    verification = export.verify("icarus")
    assert not verification
    assert first in verification.message


def test_the_ports_serve_a_host_that_knows_only_the_manual(stream, tmp_path):
    problem = stream(3)
    run = TriangularArray(3).run(**problem, format="q4.12", op_latency=OPERATORS, period=20)
    systolic.write_verilog(run, tmp_path)

    def words(values):
        return [f"{round(value * 4096) % 2**16:04x}" for value in values]

    offers = "".join(
        f"x = 48'h{''.join(words(row[::-1]))}; down = {int(flag < 0)}; @(posedge clk); while (!ready) @(posedge clk); "
        "if (first == 0) first = $time; #1 "
        for row, flag in zip(problem["rows"], problem["flags"], strict=True)
    )
    (tmp_path / "host.v").write_text(f"""
        module host;
            reg clk = 0, rst = 1, valid = 0, down; reg [47:0] x; reg [2:0] address; integer k;
            wire [15:0] data; wire ready, busy; time first = 0;
            always #5 clk = !clk;
            systolic_array array (.clk(clk), .rst(rst), .in_valid(valid), .in_ready(ready), .in_downdate(down),
                                  .in_x(x), .read_address(address), .read_data(data), .busy(busy), .breakdown());
            initial begin
                #12 rst = 0; valid = 1; {offers} valid = 0;
                @(negedge busy) #1 $display("%0d", ($time - first) / 10);
                for (k = 0; k < 9; k = k + 1) begin
                    address = k;
                    if (k >= 3) $display("%h", data);
                    @(posedge clk) #1;
                end
                $finish;
            end
        endmodule""")
    subprocess.run(["iverilog", "-o", "host", "host.v", "systolic_array.v"], cwd=tmp_path, check=True)
    printed = subprocess.run(["vvp", "host"], cwd=tmp_path, capture_output=True, text=True).stdout
    assert printed.split()[:7] == [str(run.steps), *words(run.factor[np.triu_indices(3)])]


def test_yosys_maps_the_registers_and_buffers_to_ram(stream, tmp_path):
    run = TriangularArray(5, "pan-hy").run(**stream(5), format="q3.3", op_latency=OPERATORS, period="least")
    design = systolic.write_verilog(run, tmp_path).files[0]
    # The script stops where a memory that is no RAM would become flip-flops. By then only tables may be left.
    script = "synth_ecp5 -top systolic_array -run :map_ffram; check -assert; select -assert-none t:$*latch*; "
    script += "select -assert-min 1 t:TRELLIS_DPR16X4; select -assert-none t:$mem_v2 r:WR_PORTS>0 %i"
    done = subprocess.run(["yosys", "-q", "-p", script, design], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_refusals(stream, tmp_path):
    array = TriangularArray(2)
    with pytest.raises(InputError, match="has a port of that name"):
        systolic.write_verilog(array.run(**stream(2), format="q4.8", period=2), tmp_path, name="read_data")
    with pytest.raises(InputError, match="The period is 200,000 steps"):
        systolic.write_verilog(array.run(**stream(2), format="q4.8", period=200_000), tmp_path)
