"""The processors of folds, projections and shared runs: in the scene, the data, the pictures and the waveform."""

import base64
import json
import zlib
from functools import cache
from itertools import product

import numpy as np
import pytest
from PIL import Image, ImageColor
from vcdvcd import VCDVCD

from arrays import LinearArray, TriangularArray
from arrays.classics import product_graph
from systolic import Breakdown, Network, cell
from viz import animate, space_time, write_vcd
from viz._drawing import moving
from viz._framing import Parts
from viz._palette import processor_color
from viz._scene import captions, in_force
from viz._space_time import space_time_figure

ROWS = np.random.default_rng(4).normal(size=(6, 4)).round(2)
A = np.arange(1.0, 10).reshape(3, 3)
B = 10 * A
SYMBOLS = {"a": "a_{i}{k}", "b": "b_{k}{j}", "c": "c_{i}{j}"}


def matrix_product(**options):
    """The dependence graph of A·B. It is wired from the far corner, so that readers come before their writers."""
    multiply_add = cell()(lambda a, b, c: {"a": a, "b": b, "c": c + a * b})
    network = Network("Product")
    points = list(product((3, 2, 1), repeat=3))
    for i, j, k in points:
        network.add_cell((i, j, k), multiply_add, at=(3 * i + k, 3.3 * j + 1.1 * k))
    for i, j, k in points:
        for port, source in {"a": (i, j - 1, k), "b": (i - 1, j, k), "c": (i, j, k - 1)}.items():
            if source in points:
                network.link(source, (i, j, k), port)
            elif port == "c":
                network.tie((i, j, k), c=0)
    pairs = list(product((1, 2, 3), repeat=2))
    network.input("a", [(i, 1, k) for i, k in pairs], side="left")
    network.input("b", [(1, j, k) for k, j in pairs], side="top")
    network.output("c", [(i, j, 3) for i, j in pairs], side="bottom-right")
    return network.run({"a": [A.ravel()], "b": [B.ravel()]}, **options)


def broken_fold():
    with pytest.raises(Breakdown) as caught:
        TriangularArray(3).run([[1, 1, 1], [0.1, 0.1, 9]], [1, -1], factor=2 * np.eye(3), period=3)
    return caught.value.run


RUNS = {
    "figure 1": lambda: TriangularArray(4).run(ROWS, projection=(1, 0), schedule=(1, 1)),
    "sqrt-free": lambda: TriangularArray(4, "sqrt-free").run(ROWS, projection=(1, 0), schedule=(1, 1)),
    "fold": lambda: TriangularArray(4).run(ROWS, period=4, latency={"boundary": 4, "internal": 2}),
    "channels": lambda: TriangularArray(4).run(ROWS, period=4, channels=2, latency={"boundary": 3}),
    "shared": lambda: TriangularArray(4).run(ROWS, processors=3, latency={"boundary": 3}),
    "gaps": lambda: LinearArray(4).run(ROWS[:2], processors=4, mapping=lambda j: 1 if j < 3 else 3),
    "mesh": lambda: matrix_product(projection=(0, 0, 1), schedule=(1, 1, 1)),
    "hexagon": lambda: matrix_product(projection=(1, 1, 1), schedule=(1, 1, 1)),
    "broadcast": lambda: matrix_product(projection=(0, 0, 1), schedule=(0, 0, 1)),
    "broken": broken_fold,
}


@cache
def both_views(name):
    return animate(RUNS[name](), view="both")


def links_by_motion(scene):
    """The names of the values that move, stay or are broadcast."""
    names = {"moves": set(), "stays": set(), "broadcast": set()}
    for link in scene.flow.links:
        if not link.side:
            motion = "broadcast" if link.is_broadcast else "stays" if link.source == link.target else "moves"
            names[motion].update(*(packet.values for packet in link.packets))
    return {motion: "".join(sorted(ports)) for motion, ports in names.items() if ports}


@pytest.mark.parametrize("name", RUNS)
def test_each_value_goes_from_its_writers_processor_to_its_readers(name):
    cells, processors = both_views(name)._scenes
    firings = processors.trace.firings
    for link in processors.flow.links:
        for packet in link.packets:
            assert packet.written < packet.read
            assert packet.writer is None or firings[packet.writer].processor == link.source + 1
            assert packet.reader is None or firings[packet.reader].processor == link.target + 1
            assert packet.writer is not None or link.source is None
    assert sum(len(link.packets) for link in processors.flow.links) == sum(
        len(link.packets) for link in cells.flow.links
    )


@pytest.mark.parametrize("name", RUNS)
def test_a_processor_shows_the_cell_that_it_starts(name):
    cells, processors = both_views(name)._scenes
    for firing, index in zip(cells.trace.firings, cells.firing_cells, strict=True):
        place = firing.processor - 1
        assert processors.name_shown(place, firing.step) == str(firing.cell)
        for shown in ("registers", "register_symbols"):
            in_cell = zip(cells.boxes[index].registers, getattr(cells, shown)(index, firing.step), strict=True)
            in_processor = getattr(processors, shown)(place, firing.step)
            assert set(in_cell) <= set(zip(processors.boxes[place].registers, in_processor, strict=True))


@pytest.mark.parametrize(
    ("name", "count", "motions"),
    [
        ("figure 1", 4, {"moves": "cs", "stays": "x"}),
        ("mesh", 9, {"moves": "ab", "stays": "c"}),
        ("hexagon", 19, {"moves": "abc"}),
        ("broadcast", 9, {"broadcast": "ab", "stays": "c"}),
    ],
)
def test_projections_give_the_textbooks_arrays(name, count, motions):
    _, processors = both_views(name)._scenes
    assert len(processors.layout.cells) == count
    assert links_by_motion(processors) == motions


def test_the_hosts_lines_inside_the_mesh_are_named_and_keep_their_sums_on_view():
    _, run = product_graph.multiply(A, B, projection=(0, 0, 1), schedule=(1, 1, 1))
    (scene,) = animate(run, view="processors")._scenes
    routes = list(zip(scene.flow.links, scene.layout.routes, strict=True))
    inner = {(scene.boxes[link.source].position, route.label) for link, route in routes if route.is_inner_queue}
    assert inner == {((row, column), "c") for row in (1, 2) for column in (1, 2)}
    at_the_end = [each.packet.values["c"] for link, route in routes for each in moving(scene, link, route, run.steps)]
    assert sorted(at_the_end) == sorted((A @ B).ravel())


def test_no_queue_lies_between_the_processors_of_a_line(runs):
    mesh = runs("mesh").network.run({"a": A, "b": B}, projection=(0, 1), schedule=(1, 1))
    (scene,) = animate(mesh, view="processors")._scenes
    queues = {(link.stream, link.target): link.side for link in scene.flow.links if link.side}
    assert queues == {("a", 0): "left", ("a", 1): "top", ("a", 2): "top", ("b", 0): "left"}


@pytest.mark.parametrize("name", ["mesh", "broadcast"])
def test_a_value_keeps_its_symbol_from_processor_to_processor(name):
    (scene,) = animate(both_views(name)._scenes[0].run, view="processors", symbols=SYMBOLS)._scenes
    packets = [packet for link in scene.flow.links for packet in link.packets]
    seen = {pair for p in packets for pair in zip(scene.symbols.packets[p], p.values.values(), strict=True)}
    for letter, matrix in [("a", A), ("b", B)]:
        entries = {(letter + "₁₂₃"[i] + "₁₂₃"[j], matrix[i, j]) for i, j in np.ndindex(3, 3)}
        assert {pair for pair in seen if pair[0][0] == letter} == entries
    assert ("c₂₃", (A @ B)[1, 2]) in seen


@pytest.mark.parametrize(
    ("name", "share"), [("shared", lambda run: run.sharing.speedup / 3), ("fold", lambda run: 60 / (3 * run.steps))]
)
def test_the_utilisation_counts_processors(name, share):
    scene, _ = both_views(name)._scenes
    run = scene.run
    busy_steps = sum(in_force(scene.busy, step).number for step in range(1, run.steps + 1))
    assert busy_steps / (scene.capacity * run.steps) == pytest.approx(share(run))
    assert scene.utilization == pytest.approx(share(run))
    assert captions(scene)[1].endswith("1 of 3 processors busy.")


@pytest.mark.parametrize("name", RUNS)
def test_the_player_gets_both_views_with_the_same_firings(name):
    data = json.loads(zlib.decompress(base64.b64decode(both_views(name).data())))
    cells, processors = data["runs"]
    assert [(run["view"], run["twin"]) for run in data["runs"]] == [("cells", 1), ("processors", 0)]
    assert [firing[:3] for firing in cells["firings"]] == [firing[:3] for firing in processors["firings"]]
    assert [each["name"] for each in processors["cells"]] == [each["name"] for each in cells["processors"]]
    if cells["failure"]:
        assert cells["cell_names"][cells["failure"]["cell"]] == "(3, 3)"
        assert processors["cells"][processors["failure"]["cell"]]["phases"][-1][1] == "failed"


@pytest.mark.parametrize(("name", "suffix"), [("fold", ".png"), ("broken", ".png"), ("figure 1", ".gif")])
def test_a_picture_colours_cells_by_processor(tmp_path, name, suffix):
    scene, _ = both_views(name)._scenes
    animate(scene.run, steps=(4, 4)).save(tmp_path / f"a{suffix}", legend=False)
    with Image.open(tmp_path / f"a{suffix}") as image:
        colors = {color for count, color in image.convert("RGB").getcolors(2**17) if count > 1000}
    for processor in scene.processors:
        assert colors & {ImageColor.getrgb(processor_color(processor.hue, shade)) for shade in ("idle", "working")}


def test_the_space_time_diagram_has_a_bar_for_each_start_of_a_processor(tmp_path):
    scene, _ = both_views("fold")._scenes
    _, diagram, _ = space_time_figure(scene, "both", Parts()).axes
    centres = sorted(tuple(path.vertices[:4].mean(axis=0)) for path in diagram.collections[0].get_paths())
    assert centres == sorted((firing.step, firing.processor - 1) for firing in scene.trace.firings)
    space_time(scene.run, view="processors").save(tmp_path / "a.svg")
    assert ">cell<" not in (tmp_path / "a.svg").read_text(encoding="utf-8")


def test_the_waveform_says_what_each_processor_starts(tmp_path):
    scene, _ = both_views("fold")._scenes
    write_vcd(scene.run, tmp_path / "a.vcd")
    vcd = VCDVCD(str(tmp_path / "a.vcd"))
    for firing in scene.trace.firings:
        cell_scope = "array.cell_{}_{}".format(*firing.cell)
        processor_scope = f"array.processor_{firing.processor}"
        assert int(vcd[f"{cell_scope}.processor"][firing.step], 2) == firing.processor
        assert vcd[f"{processor_scope}.cell"][firing.step] == vcd[f"{cell_scope}.number"][firing.step]
        assert int(vcd[f"{processor_scope}.row"][firing.step], 2) == firing.row
    steps = range(1, scene.run.steps + 1)
    assert sum(int(vcd["array.busy_processors"][step], 2) for step in steps) == 60
    assert sum(vcd["array.processor_1.fire"][step] == "1" for step in steps) == 4 * len(ROWS)
