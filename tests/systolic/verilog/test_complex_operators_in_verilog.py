"""The complex division and modulus, whose products are not rounded, against the simulator."""

from itertools import product

import numpy as np
import pytest

from systolic import Network, by_flag, cell
from systolic.numbers import parse_format


def network_of(program):
    network = Network()
    network.add_cell(1, program)
    network.discard(1, *program.computed)
    for port in program.inputs:
        network.input(port, [1])
    return network


@cell()
def divide(a, b):
    return {"y": a / b, "of_real": a.real / b.conjugate(), "by_constant": a / (0.5 - 0.5j), "size": abs(a)}


@pytest.mark.parametrize("name", ["q1.2", "q2.1,truncate,wrap"])
def test_short_words(name, proved):
    values = np.array([-4, -1, 0, 2, 3]) * parse_format(name).epsilon
    numbers = [complex(*parts) for parts in product(values, values)]
    a, b = np.transpose(list(product(numbers[::2], numbers)))
    proved(network_of(divide).run({"a": a, "b": b}, format=name, engine="event"))


@pytest.mark.parametrize("name", ["q12.20,wrap", "q20.28,truncate"])
def test_long_words_in_pipelines(name, proved):
    number_format = parse_format(name)
    random = np.random.default_rng(2)
    sizes = number_format.largest * 2.0 ** -random.integers(0, number_format.bits, (2, 20, 1))
    a, b = (random.uniform(-1, 1, (2, 20, 2)) * sizes) @ [1, 1j]
    network = network_of(cell()(lambda a, b: {"y": a / b}))
    proved(network.run({"a": a, "b": b}, format=name, op_latency={"add": 2, "mul": 3, "div": 30}, engine="event"))


def test_a_product_that_rounds_shares_no_multiplier_with_one_that_does_not(proved):
    program = by_flag(cell()(lambda a, b: {"y": (a + b) * a}), cell()(lambda a, b: {"y": a / b}))
    a, b = np.random.default_rng(3).uniform(-3, 3, (2, 20, 2)) @ [1, 1j]
    proved(network_of(program).run({"a": a, "b": b, "flag": [1, -1] * 10}, format="q4.4", engine="event"))


def test_a_folded_divider(proved):
    a, b = np.random.default_rng(4).uniform(-3, 3, (2, 10, 2)) @ [1, 1j]
    proved(network_of(divide).run({"a": a, "b": b}, format="q4.8", period=2, engine="event"))
