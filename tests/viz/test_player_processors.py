"""Processors, pipelines, queues and overflows in the player, in Chromium. The trace says what must be shown."""

import runpy
from collections import defaultdict
from pathlib import Path

import numpy as np
import pytest

from arrays import TriangularArray
from viz import animate
from viz._palette import COLOR

ROWS = np.random.default_rng(3).normal(size=(8, 4)).round(2)


@pytest.fixture(scope="module")
def fold():
    return TriangularArray(4).run(ROWS, factor=np.eye(4), period=4, latency={"boundary": 3, "internal": 2})


def after_drawing(page, expression):
    return page.evaluate(f"new Promise((done) => requestAnimationFrame(() => done({expression})))")


def texts(page):
    return [each["text"] for each in after_drawing(page, "drawn")]


def boxes(page, canvas="array"):
    return after_drawing(page, f"painted['{canvas}']")


def centre(box):
    return complex(box["x"], box["y"])


def selected_centre(page, canvas):
    """The selection's outline is the last box that is drawn."""
    outline = boxes(page, canvas)[-1]
    assert outline["stroke"] == COLOR["ink"]
    return pytest.approx(centre(outline), abs=0.1)


def test_cells_have_the_colour_of_their_processor(page, show, fold):
    layout = show(fold).layout
    processors_by_fill = defaultdict(set)
    shapes = [box for box in boxes(page) if box["width"] == box["height"] == layout.cell_size]
    for box, cell in zip(shapes, fold.trace().cells, strict=True):
        processors_by_fill[box["fill"]].add(cell.processor)
    assert sorted(map(sorted, processors_by_fill.values())) == [[n + 1] for n in range(len(fold.schedule.processors))]


def test_utilisation_counts_the_processors_that_start_a_firing(page, show, fold):
    show(fold)
    for step in (1, 2, 15, 16, 17):
        page.fill("#scrub", str(step))
        share = sum(firing.step == step for firing in fold.trace().firings) / len(fold.schedule.processors)
        assert page.text_content("#utilisation-now") == f"{share:.0%} of the processors in this step"


def test_the_views_are_switched_by_button_key_and_address(page, show, fold, runs):
    count = len(fold.schedule.processors)
    show(fold, "#step=9&view=processors")
    assert page.locator("#cell option").all_text_contents() == ["none", *(f"P{n + 1}" for n in range(count))]
    page.keyboard.press("v")
    assert page.locator(".view h2").all_text_contents() == ["10 cells", f"{count} processors"]
    page.click("#view-choice [value=cells]")
    assert page.locator(".view").count() == 1
    assert page.get_attribute("#link", "href") == "#step=9&view=cells"
    page.evaluate("(data) => systolicPlayer.load(data, { view: 'both' })", animate(runs("single")).data())
    assert (page.locator(".view").count(), page.is_hidden("#view-choice")) == (1, True)


def test_a_firing_selected_in_one_view_is_marked_in_the_other(page, show, fold):
    cells, processors = animate(fold, view="both")._scenes
    names = [cell.name for cell in cells.trace.cells]
    firings = [firing for firing in cells.trace.firings if firing.row == 3][::3]
    show(fold, view="both")
    for firing in firings:
        page.fill("#scrub", str(firing.step))
        page.select_option("#cell", str(names.index(firing.cell)))
        assert processors.layout.cells[firing.processor - 1].centre == selected_centre(page, "array-beside")
    page.select_option("#run", "1")
    for firing in firings:
        page.fill("#scrub", str(firing.step))
        page.select_option("#cell", str(firing.processor - 1))
        assert cells.layout.cells[names.index(firing.cell)].centre == selected_centre(page, "array")
        assert page.text_content("#doing").startswith(f"Processor {firing.processor}, {firing.kind}, runs")
        assert f"for row 3 (update) as cell {firing.cell}, step 1 of" in page.text_content("#doing")


def test_a_click_on_processors_against_time_selects_that_firing(page, show, fold):
    show(fold)
    last = fold.trace().firings[-1]
    count = len(fold.schedule.processors)
    page.fill("#scrub", str(last.step))
    cursor = boxes(page, "space-time")[-1]
    page.click("#start")
    page.click("#space-time", position={"x": cursor["x"], "y": cursor["height"] * (last.processor - 0.5) / count})
    assert page.text_content("#step") == str(last.step)
    assert page.text_content("#doing").startswith(f"Cell {last.cell}, boundary")
    page.select_option("#lanes", "cells")
    lane, cursor = boxes(page, "space-time")
    assert lane["height"] == pytest.approx(cursor["height"] / 10, abs=0.2)


def test_every_firing_in_a_pipeline_has_a_token_that_advances(page, show):
    run = TriangularArray(1).run([[1], [2], [3]], channels=3, latency={"boundary": 5}, interval={"boundary": 1})
    track = show(run).layout.stages
    width, height = track.size.real, track.size.imag
    for step in range(1, 8):
        page.fill("#scrub", str(step))
        tokens = [box for box in boxes(page) if box["width"] == box["height"] == height + 2]
        stages = sorted(round(4 * (box["x"] / (width - height) + 0.5), 3) for box in tokens)
        assert stages == sorted(step - start for start in (1, 2, 3) if 0 <= step - start < 5)


def test_inputs_wait_with_their_gaps_and_the_rest_are_marked(page, show):
    run = TriangularArray(1).run([[value] for value in range(11, 31)], latency={"boundary": 2})
    scene = show(run)
    route = next(route for route in scene.layout.routes if route.label == "x")
    heights = {each["text"]: each["y"] for each in after_drawing(page, "drawn")}
    assert heights["12"] - heights["11"] == pytest.approx(2 * route.stride.imag)
    assert "30" not in heights
    assert "…" in heights
    page.fill("#scrub", "38")
    assert "30" in texts(page)
    assert "…" not in texts(page)


def test_an_overflow_is_marked_in_its_step(page, show):
    show(TriangularArray(1).run([[1], [3], [3], [0]], format="q3.8"), "#cell=1")
    marked = []
    for step in (1, 2, 3):
        page.fill("#scrub", str(step))
        marked.append(("overflow" in texts(page), page.is_visible("#details .overflow")))
    # √10 fits below 4, and √19 does not.
    assert marked == [(False, False), (False, False), (True, True)]
    assert "overflow" in page.text_content("#legend")


def test_the_legend_names_values_that_stay_or_are_broadcast(page, show):
    example = runpy.run_path(Path(__file__).parents[2] / "examples" / "13_projected_convolution.py")
    inputs = {"w": [example["w"]], "x": [example["x"]]}
    for schedule, is_broadcast in [((1, -1), True), ((2, -1), False)]:
        run = example["graph"].run(inputs, projection=(1, 0), schedule=schedule)
        show(run, view="processors")
        legend = page.locator("#legend li").all_text_contents()
        assert "stays" in legend
        assert ("broadcast" in legend) == is_broadcast
