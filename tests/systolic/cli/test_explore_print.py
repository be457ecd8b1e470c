"""On a projector, each preset can be read as it opens, and after its lesson's advice is followed."""

import re

import pytest

from systolic.cli.explore._presets import PRESETS

SMALLEST_PRINT = 11  # pixels
# By preset, the changes of its fields that its lesson asks for.
ADVICE = {
    "steps": [{"n": "5"}],
    "bits": [{"format": "q3.9"}, {"format": "q1.7"}],
    "loop": [{"sqrt": "16"}],
    "projection": [{"projection": "0,1"}, {"projection": "1,1"}],
    "fold": [{"period": "40"}],
    "mesh": [{"projection": "0,1,0"}],
    "hexagon": [{"projection": "0,0,1"}],
    "band": [{"period": "2"}],
    "solve": [{"div": "4"}],
    "hexagonal": [{"operand_a": "2 1 1 0\n3 4 2 0\n0 1 5 3\n0 0 2 1"}],
    "iir": [{"channels": "2"}],
    "sort": [{"operand_a": "8 7 6 5 4 3 2 1"}],
    "unit": [{"format": "int8"}],
    "schur": [{"operand_a": "4 5 2 1 0"}],
}
# The lessons that ask for a click, and the key that has the same effect: a row followed, or a cell selected.
CLICKS = {"wavefront": "r", "projection": "c", "figure-1": "s"}
# What the last step must show: the nine sums of the product, and the end of the critical path.
AT_THE_END = {"mesh": "−2 9 11 1 21 23 4 33 35", "steps": "6–7"}
WATCH_TEXT = """
const drawing = CanvasRenderingContext2D.prototype, { clearRect, fillText } = drawing;
window.drawn = {};
drawing.clearRect = function (...area) {
  drawn[this.canvas.id] = [];
  clearRect.apply(this, area);
};
drawing.fillText = function (text, x, y, room = Infinity) {
  const size = this.font.match(/([0-9.]+)px/)[1] * this.getTransform().a;
  const squeeze = Math.min(1, room / this.measureText(text).width);
  if (text) drawn[this.canvas.id]?.push({ text, size, squeeze });
  fillText.call(this, text, x, y, room);
};
"""
FRAMES = """async () => {
  const last = await systolicPlayer.set({ step: 10 ** 6, play: false });
  const frames = [];
  for (const step of [last, Math.round(last / 2)]) {
    await systolicPlayer.set({ step });
    await new Promise((done) => requestAnimationFrame(() => requestAnimationFrame(done)));
    const texts = [...document.querySelectorAll(".view canvas")].flatMap((canvas) => drawn[canvas.id]);
    frames.push({ texts, hasValues: document.getElementById("zoom-hint").hidden });
  }
  return frames;
}"""

PAGE = """({
  lesson: lesson.innerText,
  arrays: [...frames[0].document.querySelectorAll(".view")].filter((view) => view.checkVisibility()).length,
  errors: document.querySelectorAll(".error").length,
  hasRows: rows.checkVisibility(),
})"""
IS_IN_SIGHT = "(id) => document.getElementById(id).getBoundingClientRect().bottom <= innerHeight"


@pytest.fixture(scope="module")
def projector(new_page, port):
    with new_page(viewport={"width": 1366, "height": 768}, reduced_motion="reduce") as page:
        errors = []
        page.on("pageerror", lambda error: errors.append(str(error)))
        page.on("console", lambda message: errors.append(message.text))
        page.add_init_script(WATCH_TEXT)
        page.goto(f"http://127.0.0.1:{port}/")
        page.wait_for_selector("body[aria-busy=false]")
        yield page
    assert errors == []


def assert_readable(page, preset):
    """Checks the last step and one in the middle, and gives the texts of the last."""
    page.wait_for_selector("body[aria-busy=false]")
    player = page.frames[1]
    frames = player.evaluate(FRAMES)
    processors = re.search(r"(\d+) processors", player.text_content("#facts"))
    for frame in frames:
        texts = frame["texts"]
        assert [each for each in texts if each["size"] < SMALLEST_PRINT or each["squeeze"] < 0.6] == []
        # The 136 cells are a heat map, and their lesson says how to see the values.
        assert frame["hasValues"] or preset.name == "fold"
        assert preset.name != "steps" or player.evaluate(IS_IN_SIGHT, "space-time")
        if processors:
            assert {f"P{number + 1}" for number in range(int(processors[1]))} <= {each["text"] for each in texts}
    return [each["text"] for each in frames[0]["texts"]]


def assert_values_are_found(page):
    """Does what the lesson of a heat map says, and then shows the whole array again."""
    assert "click a cell or a processor, or zoom in with +" in page.inner_text("#lesson")
    player = page.frames[1]
    for key in "c++++":
        page.keyboard.press(key)
    assert all(frame["hasValues"] for frame in player.evaluate(FRAMES))
    assert "Registers" in player.inner_text("#details")
    assert player.evaluate(IS_IN_SIGHT, "doing")
    page.keyboard.press("0")


@pytest.mark.parametrize("preset", PRESETS, ids=lambda preset: preset.name)
def test_what_the_lesson_points_at_can_be_read(projector, preset):
    assert preset.name in ADVICE or "Try" not in preset.lesson
    projector.get_by_role("button", name=preset.title, exact=True).click()
    at_the_end = assert_readable(projector, preset)
    has_two_arrays = "beside" in preset.settings or preset.settings.get("view") == "both"
    assert projector.evaluate(PAGE) == {
        "lesson": preset.lesson,
        "arrays": 2 if has_two_arrays else 1,
        "errors": 0,
        "hasRows": "classic" not in preset.settings,
    }
    assert set(AT_THE_END.get(preset.name, "").split()) <= set(at_the_end)
    if preset.name == "fold":
        assert_values_are_found(projector)
    if preset.name in CLICKS:
        projector.keyboard.press(CLICKS[preset.name])
        assert_readable(projector, preset)
        projector.frames[1].evaluate("systolicPlayer.set({ symbols: false })")
    for changes in ADVICE.get(preset.name, []):
        for name, text in changes.items():
            projector.fill(f"[name={name}]", text)
        assert_readable(projector, preset)
