"""The options with which commands draw."""

import click
import numpy as np
import pytest

from arrays import TriangularArray
from systolic import InputError
from systolic.cli._drawings import Drawings, drawing_options


@click.command()
@drawing_options
def draw_fold(**options):
    Drawings.take(options).write(TriangularArray(3).run(np.eye(3), period=3))


@pytest.fixture
def draw(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda words: draw_fold.main(words.split(), standalone_mode=False)


def test_a_strip_of_processors_without_caption_and_legend(draw, tmp_path):
    draw("--animate a.svg --at 3,4,5 --view processors --no-caption --no-legend --space-time b.svg")
    strip = (tmp_path / "a.svg").read_text(encoding="utf-8")
    assert [strip.count(f">{words}<") for words in ("Step 3", "Step 5", "P1", "update")] == [1, 1, 3, 0]
    diagram = (tmp_path / "b.svg").read_text(encoding="utf-8")
    assert [diagram.count(f">{words}<") for words in ("processor", "cell")] == [1, 0]


def test_the_start_can_be_drawn(draw, tmp_path):
    draw("--animate a.svg --at 0")
    assert "Before step 1" in (tmp_path / "a.svg").read_text(encoding="utf-8")


def test_the_critical_path_and_the_size_reach_both_drawings(draw, tmp_path):
    draw("--animate a.svg --space-time b.svg --critical-path --size 8x5")
    for name in ("a.svg", "b.svg"):
        drawing = (tmp_path / name).read_text(encoding="utf-8")
        assert "Critical path: " in drawing
        assert 'width="576pt" height="360pt"' in drawing


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--animate a.svg --at 3,,4", "is not a step, or a list of steps"),
        ("--animate a.svg --at -1", "The first is 0"),
        pytest.param("--animate a.svg --at " + "9" * 5000, "is not a step", id="huge step"),
        pytest.param("--animate a.svg --steps 1:" + "9" * 5000, "is not FIRST:LAST", id="huge range"),
        ("--animate a.svg --at 0 --steps 2:5", "There is no step 0 among those of --steps"),
        ("--vcd a.vcd --critical-path", "--critical-path marks the path in a drawing"),
        ("--animate a.html --no-heat-map", "--no-heat-map is for a picture or a film"),
        ("--animate a.html --size 6", "are for a picture, a film or a diagram"),
        ("--animate a.svg --size 6,4", "is not a size in inches"),
        ("--animate a.svg --size 800x600", "in inches from 2 to 40"),
        ("--animate a.svg --size nan", "in inches from 2 to 40"),
        ("--animate a.svg --at 3,9 --steps 2:5", "There is no step 9 among those of --steps"),
        ("--vcd a.vcd --view processors", "Add --animate or --space-time"),
        ("--animate a.html --no-caption", "--no-caption is for a picture or a film"),
        ("--animate a.html --no-loop", "are for a picture, a film or a diagram"),
    ],
)
def test_options_that_cannot_work_are_refused(draw, tmp_path, words, message):
    with pytest.raises((InputError, click.BadParameter), match=message):
        draw(words)
    assert not list(tmp_path.iterdir())
