"""Waveforms, read back by a parser that shares nothing with the writer."""

import pytest
from vcdvcd import VCDVCD

from viz import write_vcd


@pytest.fixture
def waves(tmp_path):
    def read(run, **options):
        write_vcd(run, tmp_path / "run.vcd", **options)
        return VCDVCD(str(tmp_path / "run.vcd"))

    return read


def scope(name):
    parts = name if isinstance(name, tuple) else str(name).split()
    return "_".join(["array.cell", *map(str, parts)])


def integer(bits):
    return (int(bits, 2) + 2**31) % 2**32 - 2**31


def levels(signal, last):
    return "".join(signal[step] for step in range(1, last + 1))


@pytest.mark.parametrize("steps", [None, (4, 6)])
@pytest.mark.parametrize(
    "name", ["triangular", "linpack", "pan-a", "slow", "shared", "mesh", "fir", "broken", "ring", "cordic"]
)
def test_every_value_reads_back_exactly(runs, waves, name, steps):
    trace, vcd = runs(name).trace(steps), waves(runs(name), steps=steps)
    loads = {load.step for load in trace.loads}
    for firing in trace.firings:
        cell, start, end = scope(firing.cell), firing.step, firing.step + firing.latency
        if start >= trace.first:
            assert vcd[f"{cell}.fire"][start] == "1"
            assert integer(vcd[f"{cell}.row"][start]) == firing.row
            assert firing.flag is None or integer(vcd[f"{cell}.flag"][start]) == firing.flag
            assert {port: float(vcd[f"{cell}.{port}_in"][start]) for port in firing.inputs} == firing.inputs
        if end <= trace.last + 1:
            assert {port: float(vcd[f"{cell}.{port}_out"][end]) for port in firing.outputs} == firing.outputs
            assert end in loads or {r: float(vcd[f"{cell}.{r}"][end]) for r in firing.after} == firing.after


def test_the_registers_start_as_loaded_and_end_as_the_factor(runs, waves):
    run = runs("triangular")
    vcd = waves(run)
    assert float(vcd["array.cell_1_1.r"][1]) == 5.5
    for i, j in run.network.graph:
        assert float(vcd[f"array.cell_{i}_{j}.r"][13]) == run.factor[i - 1, j - 1]
    assert levels(vcd["array.cell_2_3.fire"], 12) == "000111111000"


def test_the_linear_array_is_loaded_for_each_pass(runs, waves):
    run = runs("linear")
    vcd = waves(run)
    assert float(vcd["array.cell_4.x"][8]) == run.trace().loads[1].registers[4]["x"]
    assert levels(vcd["array.cell_3.boundary"], 6) == "000011"


def test_long_firings_waiting_and_processors(runs, waves):
    run = runs("shared")
    vcd, trace = waves(run), run.trace()
    assert levels(vcd["array.cell_1_1.fire"], 18) == "100100100100000100"
    assert levels(vcd["array.cell_1_1.working"], 18) == "111111111111000111"
    assert levels(vcd["array.cell_1_1.waiting"], 18) == "000000000000111000"
    processors = {cell.name: cell.processor for cell in trace.cells}
    for firing in trace.firings:
        cell, processor = scope(firing.cell), processors[firing.cell]
        assert integer(vcd[f"{cell}.processor"][1]) == processor
        for step in range(firing.step, firing.step + firing.interval):
            assert integer(vcd[f"array.processor_{processor}.cell"][step]) == integer(vcd[f"{cell}.number"][1])
    assert integer(vcd["array.processor_1.cell"][run.steps + 1]) == 0


def test_a_breakdown_is_marked(runs, waves):
    assert levels(waves(runs("broken").breakdown)["array.cell_3_3.failed"], 6) == "000001"


def test_names_cannot_break_the_file(make_fir, waves):
    vcd = waves(make_fir(names=("a b", "a.b", "$end", "é", -1), title="x $end\n$scope module é $end"))
    assert {name.split(".")[1] for name in vcd.signals} == {
        *("busy_cells", "cell_a_b", "cell_a_b__2", "cell_end", "cell", "cell_m1")
    }
    assert float(vcd["array.cell_m1.y_out"][10]) == 1.9375


def test_a_complex_value_has_two_parts(runs, waves):
    run = runs("complex")
    vcd, firing = waves(run), run.trace().firings[2]
    for name, step, value in [("x_in", 2, firing.inputs["x"]), ("r", run.steps + 1, run.factor[0, 1])]:
        assert complex(*(float(vcd[f"array.cell_1_2.{name}_{part}"][step]) for part in ("re", "im"))) == value
    assert float(vcd["array.cell_1_2.c_in"][2]) == firing.inputs["c"]


def test_each_channel_has_its_registers(runs, waves):
    run = runs("channels")
    vcd = waves(run)
    assert [float(vcd[f"array.cell_2_3.channel_{c}.r"][run.steps + 1]) for c in (1, 2, 3)] == [*run.factor[:, 1, 2]]
    for firing in run.trace().firings:
        assert integer(vcd[f"{scope(firing.cell)}.channel"][firing.step]) == firing.channel
