"""The saved player in Firefox, driven over WebDriver BiDi, since Playwright drives only its own build."""

import base64
import io
import itertools
import json
import os
import shutil
import subprocess
import time

import pytest
from PIL import Image, ImageColor

from viz import animate
from viz._palette import COLOR

# As long as it is remote-controlled, Firefox also leaves out its own updates and telemetry.
PREFERENCES = {
    "ui.prefersReducedMotion": 1,
    # The next three spare it the processes that a test has no use for.
    "fission.autostart": False,
    "dom.ipc.processPrelaunch.enabled": False,
    "extensions.webextensions.remote": False,
    "network.dns.disabled": True,
    "layout.css.prefers-color-scheme.content-override": 1,
}


class Firefox:
    def __init__(self, socket):
        self._socket, self._numbers, self.complaints = socket, itertools.count(), []
        self.call("session.new", capabilities={})
        self.call("session.subscribe", events=["log.entryAdded"])
        self.context = self.call("browsingContext.getTree")["contexts"][0]["context"]

    def call(self, method, **params):
        self._socket.send(json.dumps({"id": next(self._numbers), "method": method, "params": params}))
        while (message := json.loads(self._socket.recv(60)))["type"] == "event":
            self.complaints.append(message["params"]["text"])
        assert message["type"] == "success", message
        return message["result"]

    def evaluate(self, expression):
        """Once the next frame is drawn."""
        later = f"new Promise((done) => requestAnimationFrame(done)).then(() => {expression}).then(JSON.stringify)"
        result = self.call("script.evaluate", expression=later, target={"context": self.context}, awaitPromise=True)
        assert result["type"] == "success", result["exceptionDetails"]["text"]
        return json.loads(result["result"].get("value", "null"))

    def text(self, name):
        return self.evaluate(f"document.getElementById('{name}').textContent")

    def open(self, address, width=1280):
        self.call("browsingContext.setViewport", context=self.context, viewport={"width": width, "height": 800})
        self.call("browsingContext.navigate", context=self.context, url=address, wait="complete")
        until(lambda: self.evaluate("document.body.ariaBusy") == "false")

    def act(self, kind, actions):
        self.call(
            "input.performActions", context=self.context, actions=[{"type": kind, "id": kind, "actions": actions}]
        )

    def press(self, keys):
        self.act("key", [{"type": kind, "value": key} for key in keys for kind in ("keyDown", "keyUp")])

    def click(self, selector):
        box = self.evaluate(f"document.querySelector('{selector}').getBoundingClientRect()")
        move = {"type": "pointerMove", "x": int(box["x"] + box["width"] / 2), "y": int(box["y"] + box["height"] / 2)}
        self.act("pointer", [move, {"type": "pointerDown", "button": 0}, {"type": "pointerUp", "button": 0}])

    def screenshot(self):
        data = self.call("browsingContext.captureScreenshot", context=self.context, origin="document")["data"]
        return Image.open(io.BytesIO(base64.b64decode(data))).convert("RGB")


def until(happened):
    deadline = time.monotonic() + 60
    while not happened():
        assert time.monotonic() < deadline, "Firefox did not get there"
        time.sleep(0.05)


@pytest.fixture(scope="module")
def firefox(missing, tmp_path_factory):
    try:
        from websockets.sync.client import connect
    except ImportError:
        missing("the Firefox test needs websockets: pip install websockets")
    program = shutil.which("firefox-esr") or missing("the Firefox test needs it on PATH: apt-get install firefox-esr")
    profile = tmp_path_factory.mktemp("firefox")
    (profile / "user.js").write_text("".join(f'user_pref("{k}", {json.dumps(v)});\n' for k, v in PREFERENCES.items()))
    command = [program, "--headless", "--no-remote", "--profile", profile, "--remote-debugging-port", "0"]
    quiet, announced = subprocess.DEVNULL, profile / "WebDriverBiDiServer.json"
    with subprocess.Popen(command, stdout=quiet, stderr=quiet, env=os.environ | {"HOME": str(profile)}) as process:
        try:
            until(lambda: announced.exists() and announced.read_text().endswith("}"))
            address = f"ws://127.0.0.1:{json.loads(announced.read_text())['ws_port']}/session"
            with connect(address, max_size=None, proxy=None) as socket:
                yield Firefox(socket)
        finally:
            process.terminate()


def test_the_player_draws_and_answers_keys_and_clicks(firefox, runs, tmp_path):
    animate(runs("triangular")).save(tmp_path / "run.html", step=4)
    firefox.open((tmp_path / "run.html").as_uri())
    firefox.click("#forward")
    assert firefox.text("caption") == "Step 5: row 5 enters as a downdate; 8 of 10 cells busy."
    firefox.press("ccs")
    assert firefox.text("doing") == "Cell (1, 2), internal, runs apply_givens for row 4 (update)."
    assert firefox.text("entries").startswith("r₁₁r₁₂")
    colors = {color for _, color in firefox.screenshot().crop((0, 120, 800, 680)).getcolors(2**17)}
    assert {ImageColor.getrgb(COLOR[name]) for name in ("update-tint", "downdate-tint")} <= colors
    firefox.press("]]]] ")
    until(lambda: firefox.text("step") == "12" and firefox.text("play") == "Play")
    assert firefox.complaints == []


def test_two_runs_are_loaded_on_a_narrow_dark_screen(firefox, runs, tmp_path):
    animate(runs("cordic")).save(tmp_path / "run.html", step=3)
    firefox.open((tmp_path / "run.html").as_uri(), width=360)
    firefox.press("t")
    assert firefox.evaluate(f"systolicPlayer.load('{animate(runs('complex'), beside=runs('ring')).data()}')") == 3
    assert firefox.text("caption-beside").startswith("Step 3:")
    assert firefox.evaluate("document.documentElement.scrollWidth") <= 360
    assert firefox.screenshot().getpixel((1, 1)) == (14, 17, 23)
    assert firefox.complaints == []
