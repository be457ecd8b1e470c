import runpy
from functools import cache
from pathlib import Path
from unittest import mock

import numpy as np
import pytest

from arrays import LinearArray, TriangularArray, fit
from systolic import Breakdown, Network, cell
from viz import animate

FLAGS = [1, 1, -1, 1, -1, 1]


def cholesky(array, flags=FLAGS, **options):
    rows = np.random.default_rng(1).normal(size=(len(flags), array.n)).round(2)
    factor = np.triu(np.ones((array.n, array.n))) + (3 + len(flags) / 4) * np.eye(array.n)
    return array.run(rows, flags, factor=factor, **options)


def broken():
    rows = [[0.5, 0.2, 0.1], [0.3, 0.1, 4.0], [1, 1, 1], [2, 1, 3], [1, 2, 1], [3, 1, 2]]
    with pytest.raises(Breakdown) as caught:
        TriangularArray(3).run(rows, [1, -1, 1, 1, 1, 1], factor=2 * np.eye(3))
    return caught.value.run


def overflowed():
    with pytest.raises(Breakdown) as caught:
        LinearArray(2, "pan-a").run([[1, 6e4], [1, 6e4]], factor=np.eye(2), format="float16")
    return caught.value.run


def mesh():
    @cell(registers=("total", "terms"))
    def multiply(a, b, total, terms):
        return {"total": total + a * b, "terms": terms + 1, "a": a, "b": b}

    network, span = Network("Matrix product"), (1, 2, 3)
    for i in span:
        for j in span:
            network.add_cell((i, j), multiply)
            if j > 1:
                network.link((i, j - 1), (i, j), "a")
            if i > 1:
                network.link((i - 1, j), (i, j), "b")
    network.input("a", [(i, 1) for i in span], side="left")
    network.input("b", [(1, j) for j in span])
    return network.run({"a": np.arange(9.0).reshape(3, 3), "b": np.arange(9.0).reshape(3, 3) - 4})


def fir(names=("first tap", "tap 2", "tap 3"), title="FIR filter", stream="x", stage=""):
    @cell(stage=stage)
    def tap(x, y, w):
        return {"y": y + w * x, "x": x}

    network = Network(title)
    for number, name in enumerate(names):
        network.add_cell(name, tap)
        network.tie(name, w=0.5**number)
        if number:
            network.link(names[number - 1], name, "y")
            network.link(names[number - 1], name, "x", delay=1)
    network.tie(names[0], y=0)
    network.input(stream, names[:1], port="x", side="left")
    network.output("y", names[-1:], side="right")
    return network.run({stream: np.arange(1.0, 9)})


def ring(**options):
    """No input: two values go round two cells, and the second also remembers its own last result."""
    network = Network("Ring")
    network.add_cell("p", cell()(lambda a: {"a": a + 1}))
    network.add_cell("q", cell()(lambda a, old: {"a": 2 * a, "new": a - old}))
    network.link("p", "q", "a")
    network.link("q", "p", "a", initial=[0.1, 20])
    network.link("q", "q", ("new", "old"), initial=[7])
    return network.run(rows=12, latency={"internal": 2}, interval={"internal": 1}, **options)


def twice_a_row(**options):
    """One initial value on a link that carries two a row, all of them equal."""
    network, passes = Network("Half a row"), cell()(lambda a: {"a": a})
    for name in "pq":
        network.add_cell(name, [passes] * 2)
    network.tie("p", a=1)
    network.link("p", "q", "a", initial=[1], delay=3)
    return network.run(rows=8, **options)


def waves(array, **options):
    real, imaginary = np.random.default_rng(2).normal(size=(2, 4, array.n)).round(2)
    return array.run(real + 1j * imaginary, [1, 1, -1, 1], factor=5 * np.eye(array.n), **options)


def wired(spots, pairs, **streams):
    """Cells at `spots`, with a link for each of `pairs`. `streams` go by side, and feed their cells."""
    network, ports = Network("Wired"), {spot: [] for spot in spots}
    for side, cells in streams.items():
        for spot in cells:
            ports[spot].append(side)
    for number, (_, target) in enumerate(pairs):
        ports[target].append(f"p{number}")
    for spot, names in ports.items():
        function = eval(f"lambda total, {', '.join(names)}: dict(total=total + 1, y=total + {' + '.join(names) or 0})")
        network.add_cell(spot, cell(registers="total")(function))
        if spot not in dict(pairs):
            network.discard(spot, "y")
    for number, (source, target) in enumerate(pairs):
        network.link(source, target, ("y", f"p{number}"), initial=[number])
    for side, cells in streams.items():
        network.input(side, cells, side=side.replace("_", "-"))
    return network.run({side: np.ones((4, len(cells))) for side, cells in streams.items()}, rows=4)


def mesh_of(size, *ways, **streams):
    spots = list(np.ndindex(size, size))
    return wired(
        spots, [((i, j), (i + a, j + b)) for i, j in spots for a, b in ways if (i + a, j + b) in spots], **streams
    )


def example(number):
    (path,) = (Path(__file__).parents[2] / "examples").glob(f"{number:02}_*.py")
    with mock.patch("viz.animate"):
        return runpy.run_path(path)["run"]


LINE = [(0, k) for k in range(5)]
TREE = [(0, 1.5), (1, 0.5), (1, 2.5), (2, 0), (2, 1), (2, 2), (2, 3)]
GEOMETRIES = {
    "band": lambda: example(6),
    "hexagonal": lambda: example(8),
    "iir": lambda: example(9),
    "sort": lambda: example(10),
    "crossed": lambda: mesh_of(3, (1, 1), (1, -1), (0, 1), top_left=[(0, 0), (0, 1), (1, 0)], bottom_right=[(2, 2)]),
    "both ways": lambda: mesh_of(2, (0, 1), (0, -1), (1, 0), (-1, 0), (0, 0), top=[(0, 0), (0, 1)]),
    "torus": lambda: mesh_of(3, (0, 1), (1, 0), (0, -2), (-2, 0)),
    "skips": lambda: wired(LINE, [(a, b) for a in LINE for b in LINE if b[1] - a[1] in (1, 2, -4)], top=LINE),
    "tree": lambda: wired(TREE, [(TREE[k], TREE[(k - 1) // 2]) for k in range(1, 7)], bottom=TREE[3:]),
    "wide": lambda: mesh_of(12, (0, 1), (1, 0), (1, 1), top_right=[(0, k) for k in range(12)]),
}
OPERATORS = {"add": 1, "mul": 3, "div": 12, "sqrt": 12}
RUNS = {
    "ring": ring,
    "rings": lambda: ring(channels=2, format="q12.2"),
    "halves": twice_a_row,
    "overtaking": lambda: twice_a_row(channels=2),
    "fit": lambda: fit(np.vander(np.arange(6.0), 2), np.arange(12.0).reshape(6, 2) ** 2, window=4).run,
    "complex": lambda: waves(TriangularArray(3)),
    "channels": lambda: cholesky(TriangularArray(3), channels=3, op_latency=OPERATORS),
    "sqrt-free": lambda: cholesky(LinearArray(3, "sqrt-free"), [1, -1]),
    "cordic": lambda: cholesky(TriangularArray(2, "cordic"), format="q6.10"),
    "triangular": lambda: cholesky(TriangularArray(4)),
    "single": lambda: cholesky(TriangularArray(1)),
    "linear": lambda: cholesky(LinearArray(4), [1, -1]),
    "linpack": lambda: cholesky(LinearArray(4, "linpack"), [-1, 1]),
    "pan-a": lambda: cholesky(TriangularArray(4, "pan-a")),
    "slow": lambda: cholesky(TriangularArray(3), latency={"boundary": 4}, interval={"boundary": 2}),
    "shared": lambda: cholesky(TriangularArray(4), latency={"boundary": 3}, processors=3),
    "large": lambda: cholesky(TriangularArray(24), [1, 1]),
    "overflow": overflowed,
    "empty": lambda: TriangularArray(2).run(np.empty((0, 2))),
    "broken": broken,
    "mesh": mesh,
    "fir": fir,
}


@pytest.fixture(scope="session")
def runs():
    """Gives the run of a name in RUNS or GEOMETRIES."""
    return cache(lambda name: (RUNS | GEOMETRIES)[name]())


@pytest.fixture(params=list(RUNS))
def any_run(request, runs):
    return runs(request.param)


@pytest.fixture(params=[*RUNS, *GEOMETRIES])
def any_geometry(request, runs):
    return runs(request.param)


@pytest.fixture
def every_name():
    return [*RUNS, *GEOMETRIES]


@pytest.fixture(scope="session")
def make_wired():
    return wired


@pytest.fixture
def make_fir():
    return fir


# Keeps the latest frame of each array. `drawn` has the first array's texts, with their places in the layout, and their
# places and sizes on the canvas. `painted` has the boxes of each canvas, by its id, with their fills and outlines.
WATCH_CANVAS = """
const drawing = CanvasRenderingContext2D.prototype, { clearRect, fillText, beginPath, roundRect } = drawing;
window.painted = {};
drawing.clearRect = function (...area) {
  if (this.canvas.id === "array") window.drawn = [];
  painted[this.canvas.id] = [];
  clearRect.apply(this, area);
};
drawing.beginPath = function () {
  this.latestBox = null;
  beginPath.call(this);
};
drawing.roundRect = function (left, top, width, height, radius) {
  this.latestBox = { x: left + width / 2, y: top + height / 2, width, height, fill: null, stroke: null };
  painted[this.canvas.id].push(this.latestBox);
  roundRect.call(this, left, top, width, height, radius);
};
for (const method of ["fill", "stroke"]) {
  const paint = drawing[method];
  drawing[method] = function () {
    if (this.latestBox) this.latestBox[method] = this[`${method}Style`];
    paint.call(this);
  };
}
drawing.fillText = function (text, x, y, room) {
  const pixel = this.getTransform().transformPoint({ x, y });
  const at = { x: pixel.x, y: pixel.y };
  const size = this.font.match(/([0-9.]+)px/)[1] * this.getTransform().a;
  if (this.canvas.id === "array") drawn.push({ text, x, y, at, size, alpha: this.globalAlpha });
  fillText.call(this, text, x, y, room);
};
"""


@pytest.fixture(scope="session")
def open_pages():
    """The page that the tests share, since a new one costs a new process. It has the complaints so far."""
    return []


@pytest.fixture
def page(new_page, open_pages):
    """A test that changes more than its size and its media closes the page, and the next test gets a new one."""
    if not open_pages or open_pages[-1][0].is_closed():
        page, complaints = new_page(), []
        page.add_init_script(WATCH_CANVAS)
        page.on("console", lambda message: complaints.append(message.text))
        page.on("pageerror", lambda error: complaints.append(str(error)))
        page.on("request", lambda request: request.url.startswith("file:") or complaints.append(request.url))
        open_pages.append((page, complaints))
    page, complaints = open_pages[-1]
    complaints.clear()
    page.set_viewport_size({"width": 1280, "height": 800})
    page.emulate_media(reduced_motion="reduce", color_scheme="light")
    yield page
    assert complaints == []


# Puts another run into an open player, undoes what a test may have changed, and follows the link.
SHOW_IN_PLACE = """async ([data, link]) => {
  if (!window.systolicPlayer) return false;
  document.activeElement.blur();
  digits.checked = false;
  lanes.selectedIndex = 0;
  await systolicPlayer.load(data, { play: false, speed: 1, deselect: true });
  history.replaceState(null, "", location.pathname + link);
  dispatchEvent(new Event("hashchange"));
  scrollTo(0, 0);
  // The first frame measures the canvas, and the second draws on it.
  for (const _ of [1, 2]) await new Promise(requestAnimationFrame);
  return true;
}"""


@pytest.fixture
def show(page, tmp_path):
    """Shows a run, and gives its scene. Opening a file costs seven times as much, so that is done only `afresh`."""

    def open_player(run, link="", *, afresh=False, **options):
        animation = animate(run, **options)
        if afresh or not page.evaluate(SHOW_IN_PLACE, [animation.data(), link]):
            animation.save(tmp_path / "run.html")
            page.goto((tmp_path / "run.html").as_uri() + link)
            page.wait_for_selector("body[aria-busy=false]")
        return animation._scenes[0]

    return open_player
