"""What is drawn agrees with the trace."""

import numpy as np
import pytest

from arrays import TriangularArray
from systolic import Network, cell
from viz import animate
from viz._scene import captions, in_force
from viz._text import brief


def on_links(scene, step):
    """For each link's ends, the values at rest on it by their place."""
    names = dict(enumerate(cell.name for cell in scene.trace.cells))
    found = {}
    for link, route in zip(scene.flow.links, scene.layout.routes, strict=True):
        ends = names.get(link.source, link.stream), names.get(link.target, link.stream)
        for packet, place in scene.flow.standing(link, step, route.depth).places.items():
            named = zip(scene.symbols.names(packet), packet.values.values(), strict=True)
            found.setdefault(ends, {}).setdefault(place, {}).update(named)
    return found


def test_a_value_that_fans_out_is_on_each_link():
    add = cell()(lambda a, b: {"a": a + b})
    network = Network()
    for number, name in enumerate("pqrs"):
        network.add_cell(name, add, at=(0.5, number / 4))
    network.input("a", "p")
    network.input("b", "pq")
    for source, target in ["pq", "qr", "rs"]:
        network.link(source, target, "a")
    for source, target in ["pr", "qs"]:
        network.link(source, target, ("a", "b"))
    network.output("a", "s")
    scene = animate(network.run({"a": [1, 2], "b": [[10, 100], [20, 200]]}))._scenes[0]
    assert on_links(scene, 1)["p", "q"] == on_links(scene, 1)["p", "r"] == {0: {"a": 11}}


def test_the_input_is_queued_with_its_skew():
    scene = animate(TriangularArray(3).run([[1, 2, 3], [4, 5, 6]]))._scenes[0]
    assert on_links(scene, 0) == {
        ("flag", (1, 1)): {0: {}, 1: {}},
        ("x", (1, 1)): {0: {"x": 1}, 1: {"x": 4}},
        ("x", (1, 2)): {1: {"x": 2}, 2: {"x": 5}},
        ("x", (1, 3)): {2: {"x": 3}, 3: {"x": 6}},
    }
    assert on_links(scene, 1)[(1, 1), (1, 2)] == {0: {"c": 0, "s": 1}}
    assert on_links(scene, 6) == {}


@pytest.mark.parametrize("name", ["triangular", "mesh", "band", "hexagonal", "linear"])
def test_an_input_stands_as_many_places_away_as_it_has_steps_to_wait(runs, name):
    scene = animate(runs(name))._scenes[0]
    inputs = [(link, route) for link, route in zip(scene.flow.links, scene.layout.routes, strict=True) if link.side]
    waits = {
        (place, scene.trace.firings[packet.reader].step - 3)
        for link, route in inputs
        for packet, place in scene.flow.standing(link, 2, route.depth).places.items()
        if link.source is None
    }
    assert len(waits) > 2
    assert all(place == wait for place, wait in waits)


@pytest.mark.parametrize(("rows", "are_cut_short"), [(8, False), (30, True)])
def test_every_column_shows_the_same_rows_and_marks_the_rest(rows, are_cut_short):
    scene = animate(TriangularArray(4).run(np.ones((rows, 4))))._scenes[0]
    routes = zip(scene.flow.links, scene.layout.routes, strict=True)
    columns = [scene.flow.standing(link, 0, route.depth) for link, route in routes if link.stream == "x"]
    assert len({len(column.places) for column in columns}) == 1
    assert [len(column.places) + column.hidden for column in columns] == [rows] * 4
    assert [column.hidden > 0 for column in columns] == [are_cut_short] * 4


def test_the_queues_of_a_picture_are_as_long_as_its_step_needs(runs):
    scene = animate(runs("triangular"))._scenes[0]
    routes = zip(scene.flow.links, scene.layout_for([4]).routes, strict=True)
    assert [route.depth for link, route in routes if link.stream == "x"] == [2, 3, 4, 5]


def test_a_cell_is_marked_in_the_steps_in_which_it_overflows():
    network = Network()
    network.add_cell("sum", cell(registers="total")(lambda x, total: {"total": total + x}))
    network.input("x", ["sum"])
    run = network.run({"x": [100, 20, 10, -50, 100]}, format="q8.0")
    scene = animate(run)._scenes[0]
    assert [firing.overflows for firing in scene.trace.firings] == [0, 0, 1, 0, 1]
    assert run.overflows == {"sum": 2}
    assert [step for step in range(6) if scene.overflows_in(0, step)] == [3, 5]
    assert [step for step, text in captions(scene).items() if "cell sum overflows" in text] == [3, 5]


def test_a_pipelined_cell_has_several_firings_under_way(runs):
    scene = animate(runs("slow"))._scenes[0]
    assert [[firing.row for firing in scene.under_way(0, step)] for step in (2, 3, 4, 5)] == [
        [1],
        [1, 2],
        [1, 2],
        [2, 3],
    ]
    assert scene.layout.stages is not None
    assert animate(runs("triangular"))._scenes[0].layout.stages is None


def test_a_row_does_not_enter_an_array_without_input(runs):
    assert captions(animate(runs("sort"))._scenes[0])[2].startswith("Step 2: round 2 starts; round 2 is done")


def test_the_new_factor_comes_out_of_the_linear_array(runs):
    run = runs("linear")
    leaving = on_links(animate(run)._scenes[0], run.steps)
    for j in range(1, 5):
        column = {7 - (k + j - 1): {"u": run.factor[k - 1, j - 1]} for k in range(1, j + 1)}
        from_last_pass = {place: values for place, values in leaving[j, "U"].items() if place < 7}
        assert from_last_pass == column


def test_values_that_arrive_apart_travel_apart(runs):
    scene = animate(runs("linpack"))._scenes[0]
    ports = [
        {port for packet in link.packets for port in packet.values}
        for link in scene.flow.links
        if (link.source, link.target) == (1, 2)
    ]
    assert ports == [{"c", "s", "a"}, {"alpha"}]


def test_initial_values_wait_and_later_ones_cross_to_another_row(runs):
    scene = animate(runs("ring"))._scenes[0]
    assert on_links(scene, 0) == {("q", "p"): {0: {"a": 0.1}, 1: {"a": 20}}, ("q", "q"): {0: {"new": 7}}}
    assert captions(scene)[0] == "Before step 1: initial values wait on the links."
    assert captions(scene)[scene.last].startswith(f"Step {scene.last}: row 12 is done")
    assert on_links(animate(runs("rings"))._scenes[0], 0)["q", "p"][0] == {"a": 0}


@pytest.mark.parametrize(("name", "lags"), [("ring", {2}), ("rings", {4}), ("halves", {0, 1}), ("overtaking", {0, 2})])
@pytest.mark.parametrize("first", [1, 9])
def test_every_value_on_a_link_with_initial_values_finds_its_reader(runs, monkeypatch, name, lags, first):
    monkeypatch.setattr("viz._scene.excerpt._MARGIN_STEPS", 0)
    scene = animate(runs(name), steps=(first, 99))._scenes[0]
    links = [link for link in scene.flow.links if link.initial and link.source != link.target]
    packets = [packet for link in links for packet in link.packets]
    assert {scene.trace.firings[p.reader].row - p.row for p in packets if None not in (p.writer, p.reader)} == lags
    assert sum(p.reader is None for p in packets) == links[0].initial * scene.trace.channels
    for link in links:
        assert [p.written for p in link.packets] == sorted(p.written for p in link.packets)


def test_a_cell_shows_the_registers_of_its_latest_rows_channel(runs):
    run = runs("channels")
    scene = animate(run)._scenes[0]
    assert [in_force(own, run.steps).values[0] for own in scene.holdings[1]] == run.factor[:, 0, 1].tolist()
    assert scene.registers(1, run.steps) == (run.factor[2, 0, 1],)
    assert "row 2 (channel 2) enters" in captions(scene)[1 + run.pipeline.period]
    assert captions(scene)[40].endswith("2 of 6 cells at work, 2 of them with room in the pipeline.")


def test_the_limiting_loop_is_marked_unless_a_row_enters_in_every_step(runs):
    scene = animate(runs("ring"))._scenes[0]
    assert str(runs("ring").pipeline.loop) in scene.loop.text
    assert {scene.trace.cells[index].name for index in scene.loop.cells} == {*runs("ring").pipeline.loop.cells}
    assert len(scene.loop.links) == len(scene.loop.cells)
    assert animate(runs("channels"))._scenes[0].loop[1:] == ([0], [])
    assert animate(runs("triangular"))._scenes[0].loop[1:] == ([], [])
    shared = animate(runs("shared"))._scenes[0].loop
    assert (shared.text.split(",")[0], shared.cells) == ("With a processor for each cell", [])


def test_a_delay_line_holds_two_values(runs):
    assert on_links(animate(runs("fir"))._scenes[0], 4)["first tap", "tap 2"] == {
        0: {"x": 3, "y": 3},
        1: {"x": 4, "y": 4},
    }


@pytest.mark.parametrize("margin", [True, False])
@pytest.mark.parametrize("name", ["triangular", "linear", "linpack", "pan-a", "slow", "shared", "fir", "ring", "rings"])
def test_a_range_of_steps_shows_what_the_whole_run_does(runs, monkeypatch, name, margin):
    if not margin:
        # As for a large array. The trace then starts with values in flight, and lacks the host's queues.
        monkeypatch.setattr("viz._scene.excerpt._MARGIN_STEPS", 0)
    whole, part = animate(runs(name))._scenes[0], animate(runs(name), steps=(6, 11))._scenes[0]
    for scene in () if margin else (whole, part):
        for link in scene.flow.links:
            link.packets = [] if link.side else link.packets
    for step in range(6, 12 if margin else 9):
        for index in range(len(whole.trace.cells)):
            assert part.registers(index, step) == whole.registers(index, step)
            assert in_force(part.phases[index], step).state == in_force(whole.phases[index], step).state
        assert captions(part)[step] == captions(whole)[step]
        assert on_links(part, step) == on_links(whole, step)


@pytest.mark.parametrize("name", ["triangular", "linpack", "slow", "shared", "mesh"])
def test_the_utilisation_is_the_runs(runs, name):
    run = runs(name)
    busy = animate(run)._scenes[0].busy_cells
    shares = [in_force(busy, step).number / run.cells for step in range(1, run.steps + 1)]
    assert shares == run.step_utilization.tolist()


def test_a_cell_waits_while_its_processor_works_on_another():
    run = TriangularArray(2).run(np.eye(2), latency={"boundary": 2}, processors=1)
    phases = animate(run)._scenes[0].phases
    letters = {"working": "#", "waiting": "-", "idle": " "}
    assert ["".join(letters[in_force(own, step).state] for step in range(1, 11)) for own in phases] == [
        "##---##   ",
        "  #    #  ",
        "   ##   ##",
    ]


def test_captions(runs):
    run = TriangularArray(2).run([[3, 1], [1, 2], [1, 1]], [1, 1, -1])
    run.row_labels = lambda row: f"sample {row + 10}"
    assert list(captions(animate(run)._scenes[0]).values()) == [
        "Before step 1: the registers are set and the input is queued.",
        "Step 1: sample 11 enters as an update; 1 of 3 cells busy.",
        "Step 2: sample 12 enters as an update; 2 of 3 cells busy.",
        "Step 3: sample 13 enters as a downdate; sample 11 is done; 3 of 3 cells busy.",
        "Step 4: sample 12 is done; 2 of 3 cells busy.",
        "Step 5: sample 13 is done; 1 of 3 cells busy.",
    ]
    linpack = captions(animate(runs("linpack"))._scenes[0])
    assert linpack[8] == "Step 8 (Square root): row 1 in the array; 1 of 4 cells busy."


@pytest.mark.parametrize(
    ("value", "text"),
    [(0.0, "0"), (-0.12345, "−0.123"), (100.0, "100"), (-12345.6, "−12346"), (1.2e-5, "1.2e−5"), (-3e-17, "−3e−17")],
)
def test_brief_numbers(value, text):
    assert brief(value) == text
