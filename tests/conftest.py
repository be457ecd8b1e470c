import json
import os
import shutil
import signal
import threading
from pathlib import Path

# Each core has a worker of the tests, and idle threads of BLAS would spin on them. numpy reads this when it is loaded.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
import pytest
from click.testing import CliRunner
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")

SHARED = Path(__file__).parents[2] / "shared"
# Kernels are kept between test runs, but not among the user's own.
os.environ["SYSTOLIC_CACHE"] = str(Path(__file__).parents[1] / ".kernel_cache")


def pytest_collection_modifyitems(items):
    """Once Playwright has started, its event loop is in the way of any other. So the tests that need it come last."""
    items.sort(key=lambda item: "browser" in item.fixturenames)


def pytest_collection_finish():
    """Importing vcdvcd makes SIGPIPE fatal, so a reply to a client that has hung up would kill the tests."""
    if hasattr(signal, "SIGPIPE"):
        signal.signal(signal.SIGPIPE, signal.SIG_IGN)


@pytest.fixture(scope="session")
def shared():
    """The folder of public data beside the checkout."""
    if not (SHARED / "data").is_dir():
        pytest.skip("the public data sets are not in ../shared")
    return SHARED


@pytest.fixture(scope="session")
def cases(shared):
    return {case["id"]: case for case in json.loads((shared / "cases" / "cases.json").read_text())}


@pytest.fixture(scope="session")
def make_stream():
    """Makes a factor, and rows with the given flags. The factor holds every row that is to be removed."""

    def make(n, flags, seed=0):
        random = np.random.default_rng([seed, n])
        rows, flags = random.normal(size=(len(flags), n)), np.array(flags, int)
        held = np.vstack([random.normal(size=(3 * n, n)), np.eye(n), rows[flags < 0]])
        return np.linalg.qr(held, mode="r"), rows, flags

    return make


@pytest.fixture
def command(tmp_path, monkeypatch):
    """Runs `systolic` in an empty folder."""
    from systolic.cli import main

    monkeypatch.chdir(tmp_path)
    return lambda *words, **more: CliRunner().invoke(main, list(map(str, words)), catch_exceptions=False, **more)


@pytest.fixture(scope="session")
def missing():
    """Ends a test that lacks a browser."""
    return pytest.fail if os.environ.get("CI") else pytest.skip


@pytest.fixture(scope="session")
def browser(missing):
    """One Chromium, since it takes longer to start than most tests take to run."""
    try:
        from playwright.sync_api import sync_playwright
    except ImportError:
        missing("the player's tests need Playwright: pip install playwright")
    # The headless shell opens pages sooner than the whole browser does.
    names = ("chromium-headless-shell", "chromium", "chromium-browser", "google-chrome")
    program = next(filter(None, map(shutil.which, names)), None)
    if program is None:
        missing("the player's tests need Chromium on PATH: apt-get install chromium")
    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=program, args=["--disable-gpu", "--disable-quic"])
        yield chromium
        chromium.close()


# The tests in Chromium look at elements and at calls to a canvas, never at pixels, which take a third of its time.
UNPAINTED = """{
  const sheet = new CSSStyleSheet();
  sheet.replaceSync("html { opacity: 0 }");
  document.adoptedStyleSheets = [sheet];
}"""


@pytest.fixture(scope="session")
def new_page(browser):
    """Opens a page that is laid out and takes clicks, but is not painted."""

    def open_page(**options):
        page = browser.new_page(**options)
        page.add_init_script(UNPAINTED)
        return page

    return open_page


@pytest.fixture(scope="session")
def port():
    """Of an explore server in this process."""
    from systolic.cli.explore._presets import PRESETS
    from systolic.cli.explore._server import listening

    with listening(PRESETS, 0) as server:
        thread = threading.Thread(target=server.serve_forever, args=[0.05])
        thread.start()
        yield server.port
        server.shutdown()
        thread.join()
