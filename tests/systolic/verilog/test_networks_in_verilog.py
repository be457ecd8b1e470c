"""Users' networks: feedback, scripts, channels, odd timings and odd names."""

import random
import re

import numpy as np
import pytest
from small_networks import line

import arrays
import systolic
from systolic import InputError, Network, by_flag, cell, require, sqrt, where


@cell(registers="s")
def accumulate(a, b, s):
    return {"s": 0.5 * s + a * b, "a": s - b, "b": a}


@cell(registers=["s", "t"], kind="boundary")
def swap(a, b, s, t):
    return {"s": t * a, "t": s, "a": a + b, "b": b}


@cell(kind="boundary")
def divide(a, b):
    return {"a": where(abs(b) > 0.25, a / b, sqrt(a)), "b": -b}


@cell()
def cross(a, b):
    return {"a": b, "b": a >> 1}


def random_network(chance):
    """Any output may feed any input. A link that does not lead to a later cell has initial values."""
    network, count, per_row = Network(), chance.randint(1, 4), chance.choice([1, 1, 2, 3])
    for k in range(count):
        network.add_cell(k, chance.choices([accumulate, swap, divide, cross], k=per_row))
        network.discard(k, "a", "b")
    streams = {}
    for k, port in ((k, port) for k in range(count) for port in "ab"):
        source = chance.randrange(-1, count + 1)
        if source < 0 or (k, port) == (0, "a"):
            network.input(f"{port}{k}", [k], port=port)
            streams[f"{port}{k}"] = per_row
        elif source == count:
            network.tie(k, **{port: 0.75})
        else:
            waiting = chance.randint(per_row, 3 * per_row) if source >= k else chance.choice([0, 0, 1])
            initial = [chance.uniform(-1, 1) for _ in range(waiting)]
            network.link(source, k, (chance.choice("ab"), port), delay=chance.choice([0, 0, 1, 5]), initial=initial)
    network.output("y", [count - 1], port="a")
    return network, streams


def random_run(seed, **options):
    chance, numbers = random.Random(seed), np.random.default_rng(seed)
    network, streams = random_network(chance)
    timings = [
        {},
        {"latency": {kind: chance.randint(1, 6) for kind in ("boundary", "internal")}},
        {"op_latency": {name: chance.randint(0, 4) for name in ("add", "mul", "div", "sqrt")}},
    ]
    rows, channels, design = chance.randint(1, 25), chance.choice([1, 1, 2, 3]), network.describe()
    return network.run(
        {name: numbers.normal(size=(rows, width)) for name, width in streams.items()},
        registers={name: numbers.normal(size=(channels, len(design.names))) for name in design.registers},
        format=chance.choice(["q3.5", "q2.4,truncate", "q3.4,wrap"]),
        signal_formats=chance.choice([None, {"a": "q4.2"}, {"b": "q2.7,truncate"}]),
        channels=channels,
        **chance.choice([*timings, timings[-1]]),
        **options,
    )


@pytest.mark.parametrize("seed", range(24))
def test_a_random_network(seed, proved, tmp_path):
    run = random_run(seed)
    if any("No hardware" in warning for warning in run.warnings):
        with pytest.raises(InputError, match="No hardware keeps"):
            systolic.write_verilog(run, tmp_path)
    else:
        proved(run)


@pytest.mark.parametrize("seed", range(16))
def test_a_random_network_folded(seed, proved, operators_in, tmp_path):
    least = random_run(seed, period="least").schedule.period
    run = random_run(seed, period=least + [0, 0, 1, 7][seed % 4])
    if any("No hardware" in warning for warning in run.warnings):
        with pytest.raises(InputError, match="No hardware keeps"):
            systolic.write_verilog(run, tmp_path)
    else:
        assert operators_in(proved(run)) == (run.schedule.multipliers, run.schedule.dividers, run.schedule.roots)


@cell()
def echo(x, y):
    return {"y": x + 0.5 * y}


@pytest.mark.parametrize("rows", [1, 2, 7, 8])
def test_a_fractional_period(rows, proved):
    network = Network()
    network.add_cell(1, echo)
    network.link(1, 1, "y", delay=4, initial=[0.5, -1])
    network.input("x", [1])
    network.output("y", [1])
    assert proved(network.run({"x": np.linspace(-1, 1, rows)}, format="q4.4")).period == 2.5


def test_a_slow_cell_beside_a_long_path_still_ends_with_the_run(proved):
    network = Network()
    network.add_cell("slow", divide)
    network.add_cell("long", cross)
    for name in "ab":
        network.input(name, ["slow", "long"])
        network.output(name, ["slow", "long"])
    timing = {"latency": {"boundary": 4, "internal": 30}, "interval": {"internal": 1}}
    run = network.run(dict.fromkeys("ab", np.ones((20, 2))), format="q4.4", **timing)
    assert (proved(run).period, run.steps) == (4, 80)


def test_a_network_without_an_input(proved):
    network = Network()
    network.add_cell(1, cell()(lambda a, b: {"a": a + b, "b": a}))
    network.link(1, 1, "a", initial=[1])
    network.link(1, 1, "b", initial=[0])
    network.output("a", [1])
    assert "out_a_valid" in proved(network.run(rows=20, format="int8")).ports


def test_no_rows(proved):
    proved(line(2).run({"x": []}, registers={"total": [1, 2]}, format="q4.4"))


@pytest.mark.parametrize("timing", [{}, {"op_latency": {"add": 1, "mul": 2, "div": 5}}])
def test_back_substitution(timing, proved):
    factor = np.triu(np.ones((3, 3))) + np.eye(3)
    proved(arrays.BackSubstitutionArray(3).run(factor, [1, 2, 3], format="q4.6", **timing))


def test_a_register_that_is_read_in_the_cycle_that_writes_it(proved):
    network = Network()
    network.add_cell(1, swap)
    network.input("a", [1])
    network.tie(1, b=1)
    network.output("a", [1])
    for channels in (1, 2):
        options = {"format": "q3.5", "op_latency": {"mul": 4}, "channels": channels}
        export = proved(network.run({"a": np.linspace(0.8, 1.2, 20)}, registers={"s": [1], "t": [-1]}, **options))
        assert export.period == 2 // channels
        assert "t_now" in export.files[0].read_text()


def test_a_register_that_is_read_on_one_processor_in_the_cycle_that_another_writes_it(proved):
    network = Network()
    for k in range(3):
        network.add_cell(k, [swap] * 3)
        network.tie(k, b=1)
    network.input("a", range(3))
    network.output("a", range(3))
    inputs = {"a": np.random.default_rng(0).uniform(0.9, 1.1, (8, 9))}
    registers = {"s": [1, 2, 0.5], "t": [-1, 1, 2]}
    run = network.run(inputs, registers=registers, format="q3.5", op_latency={"mul": 4}, period="least")
    assert [processor.cells for processor in run.schedule.processors] == [[0, 1], [1, 2]]
    assert "p1_t_write &&" in proved(run).files[0].read_text()


def test_only_the_chosen_operation_can_break_down(proved, ran):
    def checked(x):
        require(x * x * x > 0, "not positive")
        return {"y": x}

    network = Network()
    network.add_cell(1, by_flag(cell()(lambda x: {"y": -x}), cell()(checked)))
    network.input("x", [1])
    network.input("flag", [1])
    network.output("y", [1])
    for flags in ([1, 1, -1], [1, -1, -1]):
        run = ran(network, {"x": [-1, -1, 1], "flag": flags}, format="q4.4", op_latency={"mul": 3})
        assert (run.breakdown is None) == (flags[1] == 1)
        proved(run)


def test_hostile_names(proved):
    @cell(registers=["reg", "busy"], kind="*/ wire", stage="verilator lint_off\n`define X")
    def module(clk, α, reg, busy, unused, a_b, a__b):
        begin = clk * α
        verilator = begin + unused
        return {"reg": reg + verilator, "busy": begin, "valid": a_b - a__b, "変数": busy, "start": verilator}

    network = Network('"*/ `include "x"\n$finish; /* \\')
    names = ["end\nmodule", "a b", "a-b", '%s"\\', "@rst@", "é" * 300, "synthesis translate_off"]
    for name in names:
        network.add_cell(name, module)
        network.tie(name, α=0.5, unused=1, a_b=1, a__b=2)
        network.discard(name, "start")
    network.input("valid", names, port="clk")
    network.output("`x */", names, port="valid")
    network.output("", names, port="変数")
    export = proved(network.run({"valid": np.ones((3, len(names)))}, format="q4.4"), name="my_array")
    assert {"in_valid", "in_valid_2", "busy", "busy_2", "reg_"} <= set(export.ports)
    for path in export.files[:2]:
        text = path.read_text(encoding="ascii")
        assert set(re.findall(r"`\w*", text)) <= {"`default_nettype"}
        assert not re.search("//.*(translate_off|verilator lint)", text)


def test_a_timing_that_cannot_be_built_is_refused(tmp_path):
    def refused(message, **timing):
        with pytest.raises(InputError, match=message):
            systolic.write_verilog(line(1).run({"x": [1, 2]}, format="q4.4", **timing), tmp_path / "rtl")
        assert not (tmp_path / "rtl").exists()

    refused("No hardware keeps an interval of 1", latency={"internal": 3}, interval={"internal": 1})
    refused("No hardware keeps a latency of 2", latency={"internal": 2}, op_latency={"mul": 3})
    refused("past the limit", latency={"internal": 200_000})
    refused("processor for each cell", processors=1)
    refused("float16 is a float", signal_formats={"total": "float16"})
