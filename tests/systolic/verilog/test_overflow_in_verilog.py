"""The port `overflow`, against the simulator's count of saturations and wraps."""

import subprocess
from itertools import product

import numpy as np
import pytest

from arrays import TriangularArray
from systolic import Network, by_flag, cell, normalized, restored, sqrt
from systolic.numbers import parse_format
from systolic.verilog._cells import CellPort, PortRole
from systolic.verilog._core import build_core

OPERATIONS = [
    lambda a, b: a + b,
    lambda a, b: a - b,
    lambda a, b: a * b,
    lambda a, b: a / b,
    lambda a, b: a / 0,
    lambda a, b: sqrt(a),
    lambda a, b: -a,
    lambda a, b: abs(a),
    lambda a, b: a << 2,
    lambda a, b: normalized(a, b)[0],
    lambda a, b: restored(a, normalized(a, b)[2]),
]


def program_of(operation, own):
    return cell(format=own)(lambda a, b: {"y": operation(a, b), "a": a, "b": b})


def cycles_until_shown(core):
    """An overflow may show some cycles after its firing has ended."""
    modules = [each for each in core.plan.modules.values() if CellPort(PortRole.OVERFLOW) in each.ports]
    return 1 + max(0, *(each.overflow_cycle() - each.budget.latency for each in modules))


@pytest.mark.parametrize(
    ("name", "own"),
    [("q2.2", None), ("q2.2,truncate", None), ("q3.1,wrap", None), ("q1.3", None), ("q3.1", "q1.2"), ("q3.2", "q2.1")],
)
def test_each_operation_on_all_operands(name, own, tmp_path):
    network = Network()
    cells = range(len(OPERATIONS))
    for number, operation in enumerate(OPERATIONS):
        network.add_cell(number, program_of(operation, own))
        network.discard(number, "y", "a", "b")
    network.input("a", cells)
    network.input("b", cells)
    word = parse_format(name)
    units = np.array(list(product(range(-(2 ** (word.bits - 1)), 2 ** (word.bits - 1)), repeat=2)))
    inputs = {port: np.tile(units[:, [k]], len(cells)) * word.epsilon for k, port in enumerate("ab")}
    core = build_core(network.run(inputs, format=name, engine="event"), "array", overflow=True)

    # Each row comes after a reset of its own, and each cell's own port is shown.
    design = core.design_text()
    alarms = [f"array.cell_{k}_overflow" if f"cell_{k}_overflow" in design else "1'b0" for k in cells]
    rows = "".join(f"row({a}, {b});\n" for a, b in units)
    (tmp_path / "host.v").write_text(f"""{design}
        module host;
            reg clk = 0, rst, valid; reg [{word.bits - 1}:0] a, b; wire overflow;
            array array (.clk(clk), .rst(rst), .in_valid(valid), .overflow(overflow),
                         .in_a({{{len(cells)}{{a}}}}), .in_b({{{len(cells)}{{b}}}}));
            task tick; begin #1 clk = 1; #1 clk = 0; end endtask
            task row(input integer x, input integer y); begin
                rst = 1; tick; rst = 0; valid = 1; a = x; b = y; tick; valid = 0;
                repeat ({cycles_until_shown(core)}) tick;
                $display("%b%b", {{{", ".join(alarms)}}}, overflow);
            end endtask
            initial begin {rows} end
        endmodule""")
    subprocess.run(["iverilog", "-o", "host", "host.v"], cwd=tmp_path, check=True)
    printed = subprocess.run(["vvp", "host"], cwd=tmp_path, capture_output=True, text=True).stdout
    shown = np.array([list(line) for line in printed.split()]).astype(int)
    assert core.recording.overflows.sum() == sum(core.run.overflows.values()) > 0
    assert np.array_equal(shown[:, :-1], core.recording.overflows)
    assert np.array_equal(shown[:, -1], core.recording.overflowed)


def verdict(run, folder):
    """Return what the core's own testbench prints. The design must be free of lint."""
    core = build_core(run, "array", overflow=True)
    (folder / "array.v").write_text(core.design_text())
    (folder / "testbench.v").write_text(core.testbench_text())
    (folder / "vectors.txt").write_text("".join(core.vectors().text()))
    subprocess.run(["verilator", "--lint-only", "-Wall", "array.v"], cwd=folder, check=True)
    subprocess.run(["iverilog", "-g2005", "-o", "testbench", "testbench.v", "array.v"], cwd=folder, check=True)
    return subprocess.run(["vvp", "-n", "testbench"], cwd=folder, capture_output=True, text=True).stdout


@pytest.mark.parametrize("options", [{}, {"period": "least"}], ids=str)
def test_the_triangle_overflows_when_the_run_does(options, tmp_path):
    rows = np.random.default_rng(0).uniform(-1, 1, (12, 3)) * np.linspace(0.2, 2, 12)[:, None]
    timing = {"add": 1, "mul": 2, "div": 5, "sqrt": 6}
    run = TriangularArray(3, "pan-hy").run(rows, factor=np.eye(3), format="q2.6", op_latency=timing, **options)
    assert run.overflows
    assert verdict(run, tmp_path).startswith("PASS")


@pytest.mark.parametrize("flags", [[1, -1, -1], [-1, 1, -1]])
def test_only_the_chosen_operation_can_overflow(flags, tmp_path):
    network = Network()
    network.add_cell(1, by_flag(cell()(lambda x: {"y": x * x + 3}), cell()(lambda x: {"y": x * 0.75 - 6})))
    network.input("x", [1])
    network.input("flag", [1])
    network.output("y", [1])
    run = network.run({"x": [-2, 2.5, 2.5], "flag": flags}, format="q4.4", op_latency={"mul": 2, "add": 1})
    assert bool(run.overflows) == (flags[1] == 1)
    assert verdict(run, tmp_path).startswith("PASS")
