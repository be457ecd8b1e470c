"""The shapes into which wide products are cut, and the count of the operators in a file."""

import re
import subprocess

import numpy as np
import pytest

import systolic
from arrays import TriangularArray
from systolic import InputError, Network, cell
from systolic.numbers import parse_format

SHAPES = ["18x18", "27x18", "whole"]
PIPELINED = {"add": 1, "mul": 3, "div": 4, "sqrt": 4}


def products(name, other=None, **timing):
    """A run of one cell that multiplies a word of format `name` by one of format `other`, with hard operands."""
    network = Network()
    network.add_cell(1, cell()(lambda a, b: {"y": a * b}))
    network.output("y", [1])
    random = np.random.default_rng(0)
    formats = {"a": name, "b": other or name}
    inputs = {}
    for port, word in zip(formats, map(parse_format, formats.values()), strict=True):
        network.input(port, [1])
        ends = random.choice([word.largest, -word.largest - word.epsilon, -word.epsilon], 20)
        inputs[port] = np.append(ends, random.uniform(-1, 1, 20))
    return network.run(inputs, format=name, signal_formats=formats, engine="event", **timing)


def stars_in(export):
    """Count the products in a design: those of each module, for each of its instances."""
    text = re.sub(r"//.*", "", export.files[0].read_text())
    bodies = dict(re.findall(r"^module (\w+) (.*?)^endmodule", text, re.DOTALL | re.MULTILINE))

    def count(module):
        instances = re.findall(r"^ +(systolic_array\w*) ", bodies[module], re.MULTILINE)
        own = re.findall(r"wire signed [^;]*\s\*\s", bodies[module])
        return len(own) + sum(map(count, instances))

    return count(export.module)


@pytest.mark.parametrize(
    ("name", "other", "blocks"),
    [
        ("q4.14", None, [1, 1, 1]),
        ("q4.20", None, [4, 2, 1]),
        ("q4.23", "q2.16", [2, 1, 1]),
        ("q4.24", "q2.16", [2, 2, 1]),
        ("q8.32", "q4.20", [6, 3, 1]),
        ("q20.28", None, [9, 6, 1]),
    ],
)
def test_a_product_takes_the_fewest_blocks(name, other, blocks, proved):
    run = products(name, other, op_latency=PIPELINED)
    for shape, expected in zip(SHAPES, blocks, strict=True):
        export = proved(run, multiplier=shape)
        assert (stars_in(export), export.multipliers) == (expected, 1)


@pytest.mark.parametrize("shape", ["27x18", "whole"])
def test_24_bits_take_two_of_amds_blocks(shape, tmp_path):
    export = systolic.write_verilog(products("q4.20", op_latency=PIPELINED), tmp_path, multiplier=shape)
    script = (
        f"read_verilog systolic_array.v; synth_xilinx -family xcup -flatten -top {export.module} -run :coarse; stat"
    )
    log = subprocess.run(["yosys", "-p", script], cwd=tmp_path, check=True, capture_output=True, text=True).stdout
    assert re.findall(r"^ +DSP48E2 +(\d+)$", log, re.MULTILINE) == ["2"]


@pytest.mark.parametrize("timing", [{"op_latency": PIPELINED}, {"latency": {"boundary": 9, "internal": 4}}], ids=str)
def test_the_shape_changes_no_bit_and_no_cycle(timing, tmp_path):
    rows = np.random.default_rng(0).uniform(-1, 1, (4, 3))
    run = TriangularArray(3, "pan-hy").run(rows, format="q4.20", forget=0.99, period="least", **timing)
    exports = [systolic.write_verilog(run, tmp_path / shape, solve=True, multiplier=shape) for shape in SHAPES]
    proofs = {tuple(path.read_text() for path in export.files[1:]) for export in exports}
    assert len(proofs) == 1
    assert len({(export.period, export.result_period) for export in exports}) == 1
    assert exports[1].verify("icarus")


@pytest.mark.parametrize("folding", [{}, {"period": "least"}], ids=str)
@pytest.mark.parametrize("streams", [{}, {"solve": True}, {"residual": True, "targets": 2}], ids=str)
def test_multipliers_are_counted_as_the_file_has_them(folding, streams, tmp_path):
    run = TriangularArray(4, "pan-hy").run(np.full((1, 4), 1j), format="q4.20", op_latency=PIPELINED, **folding)
    export = systolic.write_verilog(run, tmp_path, multiplier="whole", **streams)
    assert export.multipliers == stars_in(export)


def test_an_unknown_shape_is_refused(tmp_path):
    with pytest.raises(InputError, match="18x18, 27x18, whole"):
        systolic.write_verilog(products("q4.14"), tmp_path / "rtl", multiplier="25x18")
    assert not (tmp_path / "rtl").exists()
