"""The critical path in the scene, the pictures and the player."""

import re
from xml.etree import ElementTree

import numpy as np
import pytest

from arrays import LinearArray, TriangularArray
from systolic import InputError, Run
from viz import animate, space_time
from viz._framing import Parts
from viz._palette import COLOR
from viz._scene import captions, in_force
from viz._space_time import space_time_figure


def downdate(array, rows=1, **options):
    return array.run(np.ones((rows, array.n)), [-1] * rows, factor=9 * np.eye(array.n), **options)


def scene_of(run, **options):
    return animate(run, critical_path=True, **options)._scenes[0]


def svg_texts(path):
    return [element.text for element in ElementTree.parse(path).iter("{http://www.w3.org/2000/svg}text")]


@pytest.mark.parametrize("n", [3, 6])
def test_the_count_explains_2n_and_4n(n):
    stage = f"1 + {n - 1} hops + {n - 1} moves"
    counts = {
        LinearArray(n, "pan-a"): f"{stage} = {2 * n - 1}",
        TriangularArray(n): f"{stage} = {2 * n - 1}",
        LinearArray(n, "linpack"): f"({stage}) + 1 + ({stage}) = {4 * n - 1}",
    }
    for array, count in counts.items():
        scene = scene_of(downdate(array))
        assert captions(scene)[scene.last].endswith(f"Critical path: {count} firings.")


def test_further_rows_add_turns_to_the_triangle_and_waits_to_the_line():
    assert "1 + 2 hops + 2 moves + 3 turns = 8 firings" in scene_of(downdate(TriangularArray(3), 4)).critical_path.text
    assert "1 + 4 hops + 4 moves + 1 wait = 10 firings" in scene_of(downdate(LinearArray(3), 2)).critical_path.text


def test_any_runs_tallies_add_up_and_its_tags_number_its_path(any_run):
    scene = scene_of(any_run)
    path = any_run.critical_path()
    marked = sorted(scene.critical_path.numbers, key=scene.critical_path.numbers.get)
    assert [(scene.trace.firings[i].cell, scene.trace.firings[i].step) for i in marked] == [
        (f.cell, f.step) for f in path
    ]
    for number, firing in enumerate(path, 1):
        (tag,) = in_force(scene.path_tags[any_run.machine.design.index[firing.cell]], firing.step).labels
        assert re.split(r"\D+", tag)[-1] == str(number)
        terms, _, _ = scene.critical_path.tallies[number].text.partition("=")
        assert number == 1 or sum(map(int, re.findall(r"\d+", terms))) == number


def test_a_range_of_steps_keeps_the_numbers_of_the_whole_run(monkeypatch):
    monkeypatch.setattr("viz._scene.excerpt._MARGIN_STEPS", 0)
    scene = scene_of(downdate(LinearArray(4)), steps=(4, 5))
    assert sorted(scene.critical_path.numbers.values()) == [4, 5]
    assert captions(scene)[4].endswith("1 + 2 hops + 1 move = 4 of its 7 firings.")


def test_the_diagram_outlines_and_numbers_the_paths_bars():
    run = downdate(LinearArray(4, "linpack"))
    diagram, _ = space_time_figure(scene_of(run), "cells", Parts()).axes
    *_, outlines, _stages = diagram.collections
    centres = [tuple(path.vertices[:4].mean(axis=0)) for path in outlines.get_paths()]
    assert centres == [(firing.step, firing.cell - 1) for firing in run.critical_path()]
    texts = [text.get_text() for text in diagram.texts]
    assert [text for text in texts if text.isdecimal()] == [str(number) for number in range(1, 16)]
    # Only the second stage makes rotations.
    assert sorted(text[:4] for text in texts if "↻" in text) == ["↻r₁₁", "↻r₂₂", "↻r₃₃", "↻r₄₄"]


def test_a_picture_shows_the_whole_path_unless_a_step_is_picked(tmp_path):
    animation = animate(downdate(LinearArray(3)), critical_path=True)
    animation.save(tmp_path / "end.svg")
    animation.save(tmp_path / "early.svg", step=2)
    assert {"2–3", "4–5", "critical path"} <= set(svg_texts(tmp_path / "end.svg"))
    assert not {"2–3", "4–5"} & set(svg_texts(tmp_path / "early.svg"))


def test_the_processors_show_the_path_too(tmp_path):
    run = downdate(TriangularArray(3), projection=(1, 0), schedule=(1, 1))
    animate(run, view="processors", critical_path=True).save(tmp_path / "a.svg")
    assert {"2–3", "4–5"} <= set(svg_texts(tmp_path / "a.svg"))


def test_the_player_marks_the_path_as_far_as_it_has_come(page, show):
    show(downdate(LinearArray(4)), "#step=4", critical_path=True)
    assert page.text_content("#caption").endswith("4 of its 7 firings.")
    assert "A hop goes along a row of R" in page.text_content("#verdict")
    boxes = page.evaluate("painted.array")
    assert sum(box["fill"] == COLOR["path-tint"] for box in boxes) == 3
    assert "2–3" in [each["text"] for each in page.evaluate("drawn")]


def test_a_run_too_long_to_trace_is_refused_with_a_remedy_that_works(monkeypatch):
    run = downdate(TriangularArray(3), 4)
    monkeypatch.setattr("viz._scene.excerpt.MAX_TRACE_FIRINGS", 20)
    monkeypatch.setattr(Run, "trace", None)
    for draw in (animate, space_time):
        with pytest.raises(InputError, match=r"this run has 24\. Run fewer rows"):
            draw(run, steps=(1, 2), critical_path=True)
