"""Pictures, GIFs and charts, and what is refused."""

import base64
import io
import subprocess
import sys
from collections import Counter
from types import SimpleNamespace
from xml.etree import ElementTree

import matplotlib as mpl
import numpy as np
import pytest
from PIL import Image, ImageColor

from arrays import TriangularArray
from systolic import InputError, Run
from viz import animate, space_time, write_vcd
from viz._drawing.pen import Pen
from viz._framing import Framing, Parts
from viz._palette import COLOR
from viz._scene import Selection
from viz._space_time import space_time_figure
from viz.charts import Panel, Series, save_chart
from viz.charts._thinning import extremes

SIGNATURES = {".svg": b"<?xml", ".png": b"\x89PNG", ".PDF": b"%PDF"}


@pytest.fixture
def written(monkeypatch):
    """The words that pictures of the array are drawn with."""
    words, text = [], Pen.text
    monkeypatch.setattr(Pen, "text", lambda pen, *a, **k: (words.append(a[0]), text(pen, *a, **k)))
    return words


def svg_texts(path):
    return [element.text for element in ElementTree.parse(path).iter("{http://www.w3.org/2000/svg}text")]


@pytest.mark.parametrize("suffix", SIGNATURES)
@pytest.mark.parametrize("make", [animate, space_time])
def test_the_extension_picks_the_format(runs, tmp_path, make, suffix):
    make(runs("single")).save(tmp_path / f"run{suffix}")
    (content,) = [path.read_bytes() for path in tmp_path.iterdir()]
    assert content.startswith(SIGNATURES[suffix])
    assert suffix != ".PDF" or b"/FontFile2" in content  # so its text is set in fonts


def test_any_run_can_be_drawn(any_run, tmp_path):
    animation = animate(any_run)
    animation.save(tmp_path / "step.png", size=6)
    diagram = space_time_figure(animation._scenes[0], "both" if animation._scenes[0].processors else "cells", Parts())
    diagram.set_layout_engine("none")  # which would draw it twice
    diagram.savefig(tmp_path / "diagram.svg")
    with Image.open(tmp_path / "step.png") as image:
        colors = {color for _, color in image.convert("RGB").getcolors(2**17)}
    tones = {tone for tone in ("update", "downdate", "plain") if ImageColor.getrgb(COLOR[tone]) in colors}
    flags = {firing.flag for firing in any_run.trace().firings}
    assert tones == {{1: "update", -1: "downdate", None: "plain"}[flag] for flag in flags}


def test_a_picture_shows_the_numbers_of_its_step(tmp_path, written):
    animate(TriangularArray(2).run([[4, 7]], factor=[[3, 1], [0, 2]])).save(tmp_path / "a.svg", step=1)
    assert {"5", "0.6", "0.8", "7", "row 1"} <= set(written)
    assert "3" not in written


@pytest.mark.parametrize(("name", "start"), [("triangular", "Step 6: row 6"), ("broken", "Row 2 breaks down")])
def test_a_picture_shows_the_busiest_step_or_the_breakdown(runs, tmp_path, written, name, start):
    animate(runs(name)).save(tmp_path / "a.svg")
    assert any(words.startswith(start) for words in written)


def test_the_space_time_diagram_has_a_bar_for_each_firing(runs):
    diagram = space_time_figure(animate(runs("triangular"))._scenes[0], "cells", Parts()).axes[0]
    centres = {tuple(path.vertices[:4].mean(axis=0)) for path in diagram.collections[0].get_paths()}
    cells = [(i, j) for i in range(1, 5) for j in range(i, 5)]
    assert centres == {(t + i + j - 2, y) for y, (i, j) in enumerate(cells) for t in range(1, 7)}


def test_a_gif_moves_between_its_steps(runs, tmp_path):
    animate(runs("triangular"), steps=(3, 4)).save(tmp_path / "run.gif")
    with Image.open(tmp_path / "run.gif") as image:
        frames, durations = set(), []
        for number in range(image.n_frames):
            image.seek(number)
            frames.add(image.convert("RGB").tobytes())
            durations.append(image.info["duration"])
        assert image.convert("RGB").getpixel((0, 0)) == (255, 255, 255)
    assert len(frames) == 15
    assert durations == [2000, *[60] * 6, 750, *[60] * 6, 2000]


def test_names_are_not_read_as_mathematics(make_fir, tmp_path):
    bad = r"$\bad{$ 行"
    run = make_fir(names=(bad, "_b"), title=bad, stream=bad, stage=bad)
    animate(run).save(tmp_path / "step.png")
    space_time(run).save(tmp_path / "diagram.png")
    series = [Series("_a", [1, 2], [3, 4]), Series(bad, [1, 2], [1, 2], "points")]
    save_chart(tmp_path / "chart.svg", bad, [Panel(bad, bad, bad, series)])
    texts = svg_texts(tmp_path / "chart.svg")
    assert "_a" in texts
    assert texts.count(bad) == 5


def test_the_users_matplotlib_settings_neither_matter_nor_change(runs, tmp_path):
    space_time(runs("single")).save(tmp_path / "plain.svg")
    with mpl.rc_context({"text.usetex": True, "font.size": 30}):
        space_time(runs("single")).save(tmp_path / "styled.svg")
        assert mpl.rcParams["font.size"] == 30
    assert (tmp_path / "plain.svg").read_bytes() == (tmp_path / "styled.svg").read_bytes()


def test_a_chart_shares_colours_and_copes_with_nothing_to_draw(tmp_path):
    x = [4, 8, 16]
    series = [Series("a", x, x, "both", band=(x, [5, 9, 17])), Series("b", x, x, "dashed", color_of="a")]
    nothing = [Series("a", x, [0, np.nan, np.inf])]
    panels = [Panel("", "", "", each, log_x=True, log_y=True) for each in (series, nothing, [], series)]
    save_chart(tmp_path / "chart.svg", "", panels)
    chart = (tmp_path / "chart.svg").read_text()
    assert "#0072b2" in chart
    assert "#d55e00" not in chart


def test_thinning_a_long_curve_keeps_its_spikes_and_gaps():
    y = np.zeros(1_000_001)
    y[[123_456, 654_321, 777_777]] = 9, -9, np.nan
    kept = extremes(y)
    assert {0, 123_456, 654_321, 777_777, 1_000_000} <= set(kept)
    assert len(kept) < 7000


def test_a_picture_can_have_symbols_and_a_second_run(runs, tmp_path, written):
    animate(runs("linear"), beside=runs("single"), symbols=True, title="Both").save(tmp_path / "a.svg", step=10)
    assert {"Both", "x₂₂", "c₂⁽²⁾", "r₂₃", "u₁₂", "u₁₁", "Finished after 6 steps."} <= set(written)
    assert {"Linear array, n = 4, mixed, float64", "Triangular array, n = 1, mixed, float64"} <= set(written)


def test_a_strip_has_its_steps_side_by_side_under_one_title(runs, tmp_path):
    animate(runs("triangular"), title="T").save(tmp_path / "strip.svg", step=[3, 4, 5])
    texts = list(ElementTree.parse(tmp_path / "strip.svg").iter("{http://www.w3.org/2000/svg}text"))
    captions = [text for text in texts if text.text.startswith("Step")]
    assert [caption.text[:6] for caption in captions] == ["Step 3", "Step 4", "Step 5"]
    assert sorted(captions, key=lambda caption: float(caption.get("x"))) == captions
    assert len({caption.get("y") for caption in captions}) == 1
    assert Counter(text.text for text in texts) >= Counter({"T": 1, "(1, 1)": 3, "row 5": 1, "row 3": 1 + 1 + 2})


@pytest.mark.parametrize("left_out", ["caption", "legend", "loop"])
def test_each_part_of_a_picture_can_be_left_out(runs, tmp_path, left_out):
    animate(runs("ring")).save(tmp_path / "a.svg", step=3, **{left_out: False})
    words = " ".join(svg_texts(tmp_path / "a.svg"))
    signs = {"caption": "Step 3", "legend": "working", "loop": "The limiting loop is"}
    assert {part for part, sign in signs.items() if sign not in words} == {left_out}
    assert (COLOR["loop"] in (tmp_path / "a.svg").read_text(encoding="utf-8")) == (left_out != "loop")


def test_a_bare_strip_has_only_its_arrays_and_their_steps(make_fir, tmp_path):
    animation = animate(make_fir(names=("p",)), title="", symbols=True)
    animation.save(tmp_path / "a.svg", step=range(1, 3), caption=False, legend=False)
    assert {text for text in svg_texts(tmp_path / "a.svg") if len(text) > 5} == {"Step 1", "Step 2"}


def test_any_name_stays_text_in_an_svg(make_fir, tmp_path):
    animate(make_fir(names=("<b>&\x01", "$x$"))).save(tmp_path / "a.svg")
    assert {"<b>&\N{REPLACEMENT CHARACTER}", "$x$"} <= set(svg_texts(tmp_path / "a.svg"))


def test_a_bar_names_its_entry_and_its_rotation_and_does_not_read_as_a_number(tmp_path):
    space_time(TriangularArray(2).run([[1, 1]], [-1], factor=3 * np.eye(2))).save(tmp_path / "a.svg")
    bars = [text for text in svg_texts(tmp_path / "a.svg") if "row" in text]
    assert bars == ["− row 1: ↻r₁₁", "− row 1: r₁₂", "− row 1: ↻r₂₂"]


def test_no_cell_covers_a_moving_label(runs, written):
    sheet = animate(runs("triangular"))._sheet(range(5, 7), Parts(), Framing(Selection(), [None]), frame_count=1)
    sheet.figure([5.4])
    last_cell = written.index("(4, 4)")
    assert "c" in written[last_cell:]
    assert "c" not in written[:last_cell]


def test_a_gif_goes_on_after_one_of_two_runs_has_ended(tmp_path):
    short, long = (TriangularArray(1).run(np.ones((rows, 1))) for rows in (1, 3))
    animate(short, beside=long, steps=(3, 3)).save(tmp_path / "run.gif")
    with Image.open(tmp_path / "run.gif") as image:
        assert image.n_frames > 1


def test_a_notebook_shows_the_space_time_diagram(make_fir):
    shown = ElementTree.fromstring(space_time(make_fir(title='"<b>'))._repr_html_() + "</img>")
    assert shown.get("alt") == 'Space-time diagram of "<b>: steps 1 to 12'
    with Image.open(io.BytesIO(base64.b64decode(shown.get("src").removeprefix("data:image/png;base64,")))) as image:
        assert ImageColor.getrgb(COLOR["plain"]) in {color for _, color in image.convert("RGB").getcolors(2**17)}


def test_a_breakdown_and_a_fit_stand_for_their_runs(runs):
    run = runs("broken")
    for subject in (run, run.breakdown, SimpleNamespace(run=run)):
        assert repr(animate(subject, title="T")) == "<Animation of T: steps 1 to 6>"


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda run: animate(run).save("a.mp4"), r"End the name in .html, .gif, .svg, .png or .pdf\."),
        (lambda run: space_time(run).save("a.html"), r"End the name in .svg, .png or .pdf\."),
        (lambda run: animate(run).save("a.png", step=13), "no step 13 to show. Pick one from 0 to 12"),
        (lambda run: animate(run).save("a.gif", step=3), "A GIF shows a range of steps"),
        (lambda run: animate(run).save("a.png", step=[3, 13]), "no step 13 to show"),
        (lambda run: animate(run).save("a.png", step=[]), "A strip shows from 1 to 24 steps"),
        (lambda run: animate(run).save("a.png", step="34"), "The step must be a whole number"),
        (lambda run: animate(run).save("a.html", step=[3, 4]), "The player opens at one step"),
        (lambda run: animate(run).save("a.html", legend=False), "Only a picture or a GIF can leave out"),
        (lambda run: animate(run, view="cell"), "Unknown view 'cell'"),
        (lambda run: animate(run, view="processors"), "Every cell of this run has its own processor"),
        (lambda run: space_time(run, view="both"), "Every cell of this run has its own processor"),
        (lambda run: animate(run, beside=run, view="both"), "cannot have a run beside it"),
        (lambda run: animate(run, symbols={"q": "q"}), "No port or register is named 'q'. Give symbols for c, "),
        (lambda run: animate(run, symbols={"x": 3}), "The symbol for x must be text"),
        (lambda run: animate(run, symbols={"x": "x_{row"}), "do not pair up"),
        (lambda run: animate(run, symbols={"x": "x_{row.real}"}), "has the field {row.real}"),
        (lambda run: animate(run, symbols={"x": "x_{k}"}), "no cell's name has that many"),
        (lambda run: animate(run).save("missing/a.html"), "there is no folder"),
        (lambda run: animate(run, steps=(13, 20)), "ends at step 12, before step 13"),
        (lambda run: animate(run, steps=(5, 4)), "The last step must be a whole number, 5 or more"),
        (lambda run: animate(run, steps=5), "the first and the last step"),
        (lambda run: animate(run, beside="other"), "Cannot draw this str"),
        (lambda run: animate(TriangularArray(2)), "Cannot draw this TriangularArray"),
    ],
)
def test_mistakes_are_explained_and_leave_no_file(runs, tmp_path, monkeypatch, attempt, message):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(InputError, match=message):
        attempt(runs("triangular"))
    assert not list(tmp_path.iterdir())


def test_too_much_is_refused_before_anything_is_traced(tmp_path, monkeypatch):
    monkeypatch.setattr(Run, "trace", None)
    slow = TriangularArray(1).run(np.ones((3, 1)), latency={"boundary": 10_000})
    with pytest.raises(InputError, match=r"20,000 steps, and this one would have 30,000\..* --steps 1:200"):
        animate(slow)
    with pytest.raises(InputError, match="A GIF can hold 200 steps, and this one would have 201"):
        animate(slow, steps=(100, 300)).save(tmp_path / "run.gif")
    with pytest.raises(InputError, match="120,000 firings, and this one would have about 121,440"):
        animate(TriangularArray(32).run(np.ones((230, 32)), engine="event"))
    with pytest.raises(InputError, match="10,000 cells, and this array has 10,011"):
        write_vcd(TriangularArray(141).run(np.ones((1, 141))), tmp_path / "run.vcd")


def test_importing_is_light():
    code = "import sys, viz.charts; print({'matplotlib', 'PIL', 'vcd', 'arrays'} & {*sys.modules})"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"
