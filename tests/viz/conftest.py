import os
import shutil
from functools import cache

import numpy as np
import pytest

from arrays import LinearArray, TriangularArray
from systolic import Breakdown, Network, cell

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


RUNS = {
    "triangular": lambda: cholesky(TriangularArray(4)),
    "single": lambda: cholesky(TriangularArray(1)),
    "linear": lambda: cholesky(LinearArray(4), [1, -1]),
    "linpack": lambda: cholesky(LinearArray(4, "linpack"), [-1, 1]),
    "pan-a": lambda: cholesky(TriangularArray(4, "pan-a")),
    "slow": lambda: cholesky(TriangularArray(3), latency={"boundary": 4}, interval={"boundary": 2}),
    "folded": lambda: cholesky(TriangularArray(4), latency={"boundary": 3}, processors=3),
    "large": lambda: cholesky(TriangularArray(24), [1, 1]),
    "overflow": overflowed,
    "empty": lambda: TriangularArray(2).run(np.empty((0, 2))),
    "broken": broken,
    "mesh": mesh,
    "fir": fir,
}


@pytest.fixture(scope="session")
def runs():
    """Gives the run of a name in RUNS."""
    return cache(lambda name: RUNS[name]())


@pytest.fixture(params=list(RUNS))
def any_run(request, runs):
    return runs(request.param)


@pytest.fixture
def make_fir():
    return fir


@pytest.fixture(scope="session")
def browser():
    missing = pytest.fail if os.environ.get("CI") else pytest.skip
    try:
        from playwright.sync_api import sync_playwright
    except ImportError:
        missing("the player's tests need Playwright: pip install playwright")
    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if program is None:
        missing("the player's tests need Chromium on PATH: apt-get install chromium")
    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=program, args=["--disable-gpu", "--disable-quic"])
        yield chromium
        chromium.close()
