"""The page in Chromium, as a person uses it."""

import re
from zipfile import ZipFile

import pytest

expect = pytest.importorskip("playwright.sync_api").expect
expect.set_options(timeout=30_000)

DROP = """(target, text) => {
  const dataTransfer = new DataTransfer();
  dataTransfer.items.add(new File([text], "rows.csv"));
  target.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true, cancelable: true }));
}"""
FOLLOW = """(link) => {
  document.activeElement.blur();
  history.pushState(null, "", link);
  dispatchEvent(new Event("popstate"));
}"""


class Explorer:
    def __init__(self, page, address):
        self.page, self.address, self.player = page, address, page.frame_locator("#player")
        self.facts, self.step = self.player.locator("#facts"), self.player.locator("#step")

    def open(self, link="#", *, afresh=False):
        """A page that is open follows the link as it follows Back, which costs far less than to load it `afresh`."""
        if afresh or not self.page.url.startswith(self.address):
            self.page.goto("about:blank")
            self.page.goto(self.address + link)
        else:
            self.page.evaluate(FOLLOW, link)
        self.settle()

    def settle(self):
        self.page.wait_for_selector("body[aria-busy=false]")

    def field(self, name):
        return self.page.locator(f"[name={name}]")

    def press(self, name):
        self.page.get_by_role("button", name=name, exact=True).click()


@pytest.fixture(scope="module")
def watched_page(new_page, port):
    """The page that these tests share, and its script errors, blocked loads and requests to other places."""
    with new_page() as page:
        address, complaints = f"http://127.0.0.1:{port}/", []
        page.on("console", lambda message: "Failed to load resource" in message.text or complaints.append(message.text))
        page.on("pageerror", lambda error: complaints.append(str(error)))
        page.on("request", lambda request: address in request.url or complaints.append(request.url))
        yield Explorer(page, address), complaints


@pytest.fixture
def it(watched_page):
    explorer, complaints = watched_page
    complaints.clear()
    explorer.page.set_viewport_size({"width": 1280, "height": 800})
    explorer.page.emulate_media(reduced_motion="reduce", color_scheme="light")
    yield explorer
    explorer.page.unroute_all()
    assert complaints == []


def test_it_opens_moving(it):
    it.page.emulate_media(reduced_motion="no-preference")
    it.open(afresh=True)
    expect(it.step).not_to_have_text("0")


def test_the_player_follows_keeps_its_step_and_the_address_holds_it_all(it):
    it.open()
    it.player.locator("#scrub").fill("5")
    it.field("n").fill("3")
    it.field("format").fill("q6.6")
    it.field("algorithm").select_option("pan-a")
    it.field("processors").fill("2")
    it.field("beside").check()
    it.field("array2").select_option("linear")
    it.page.get_by_role("button", name="Row 8: update").focus()
    it.page.keyboard.press("Enter")
    expect(it.page.get_by_role("button", name="Row 8: downdate")).to_be_focused()
    it.settle()
    assert it.step.inner_text() == "5"
    assert it.field("rows").input_value().endswith("-1, 0, 1, 0, -1\n")
    assert it.player.locator(".view h2").all_inner_texts() == [
        "Triangular array, n = 3, pan-a, q6.6",
        "Linear array, n = 3, pan-a, q6.6",
    ]
    facts, command = it.facts.inner_text(), it.page.inner_text("#command")
    assert "2 processors" in facts
    assert "--format q6.6" in command

    it.press("A breakdown")
    it.settle()
    it.page.evaluate("history.back()")
    expect(it.facts).to_have_text(facts)
    it.page.reload()
    it.settle()
    assert (it.facts.inner_text(), it.page.inner_text("#command")) == (facts, command)


def test_the_address_keeps_the_step_the_view_and_the_presentation(it):
    it.open("#preset=projection")
    it.page.keyboard.press("v")
    expect(it.field("view")).to_have_value("cells")
    it.field("view").select_option("processors")
    it.settle()
    it.page.click("h1")
    for key in ("ArrowRight", "ArrowRight", "ArrowRight", "s", "p"):
        it.page.keyboard.press(key)
    expect(it.page).to_have_url(re.compile("view=processors&step=3&symbols=1&present=1$"))

    it.page.reload()
    it.settle()
    expect(it.step).to_have_text("3")
    expect(it.player.locator("#symbols")).to_be_checked()
    expect(it.player.locator(".view:visible")).to_have_count(1)
    assert it.field("view").input_value() == "processors"
    assert it.page.locator("#player").bounding_box() == {"x": 0, "y": 0, "width": 1280, "height": 800}
    it.page.keyboard.press("Escape")
    expect(it.page.locator("#presets")).to_be_visible()


def test_keys_go_to_the_player_and_a_preset_starts_with_nothing_followed(it):
    it.open()
    it.press("A sliding window")
    it.settle()
    it.page.keyboard.press("ArrowRight")
    it.page.keyboard.press("r")
    expect(it.step).to_have_text("1")
    expect(it.player.locator("#row")).to_have_value("1")
    entries = it.page.evaluate("history.length")
    it.page.keyboard.press("Space")
    expect(it.player.locator("#play")).to_have_text("Pause")
    assert it.page.evaluate("history.length") == entries

    it.press("A breakdown")
    it.settle()
    expect(it.player.locator("#row")).to_have_value("")
    it.field("rows").press("s")
    expect(it.player.locator("#symbols")).not_to_be_checked()


def test_quick_typing_changes_the_address_once(it):
    it.open()
    type_at_once = """(field) => {
      window.addressChanges = 0;
      const replaceState = history.replaceState.bind(history);
      history.replaceState = (...parts) => (addressChanges++, replaceState(...parts));
      for (const letter of "float32") {
        field.value += letter;
        field.dispatchEvent(new InputEvent("input", { bubbles: true, inputType: "insertText" }));
      }
    }"""
    expect(it.page).to_have_url(re.compile("rows="))
    it.field("format").fill("")
    it.field("format").evaluate(type_at_once)
    expect(it.page).to_have_url(re.compile("format=float32"))
    assert it.page.evaluate("addressChanges") == 1


def test_a_classic_array_takes_other_data_and_gives_way_to_a_file(it):
    it.open("#preset=mesh")
    it.field("operand_a").fill("[1 0 0; 0 1 0; 0 0 2]")
    expect(it.page.locator("#first .figures")).to_have_text("C = [2 0 1; 1 3 -1; -4 2 8]")
    cut_recording = {"name": "cut.cs8", "mimeType": "application/octet-stream", "buffer": bytes([1, 2, 3, 4, 5])}
    it.page.set_input_files("#file", cut_recording)
    expect(it.facts).to_contain_text("2 rows")
    expect(it.page.locator("#file-warnings")).to_contain_text("1 byte")
    it.press("Sort")
    expect(it.page.locator("#file-warnings")).to_be_hidden()


def test_a_wrong_entry_gets_its_message_and_stays_text(it):
    markup = "<img src=x onerror=alert(1)></script>"
    it.open(f"#algorithm={markup}", afresh=True)
    expect(it.page.locator("#algorithm-error")).to_contain_text(markup)
    it.field("algorithm").select_option("mixed")
    expect(it.facts).to_contain_text("8 rows")

    it.field("rows").fill(typed := f"1,2\n3,{markup}\n4,5")
    it.field("mul").press_sequentially("3s")
    it.settle()
    expect(it.page.locator(".fields:has([name=mul]) + .error")).to_contain_text("whole number")
    expect(it.page.locator(".fields:has([name=rows]) + .error")).to_contain_text("line 2")
    expect(it.field("mul")).to_be_focused()
    expect(it.field("mul")).to_have_attribute("aria-invalid", "true")
    assert (it.field("rows").input_value(), it.field("mul").input_value()) == (typed, "3s")
    assert "8 rows" in it.facts.inner_text()

    it.page.keyboard.press("Backspace")
    it.field("rows").fill(f'"{markup}",x\nMon,1+2i\nTue,3')
    expect(it.facts).to_contain_text("2 rows")
    expect(it.page.locator("#notes")).to_contain_text(markup)
    assert it.page.locator(".error, [aria-invalid], img").count() == it.player.locator("img").count() == 0


def test_a_late_reply_overwrites_nothing_newer(it):
    it.open()
    held = []
    it.page.route("**/*", lambda route: held.append(route))

    def next_held():
        while not held:
            it.page.wait_for_timeout(10)
        return held.pop(0)

    it.field("n").fill("2")
    stale = next_held()
    it.field("n").fill("3")
    stale.continue_()
    newer = next_held()
    assert it.facts.inner_text().startswith("10 cells")
    newer.continue_()
    expect(it.facts).to_contain_text("6 cells")

    it.page.get_by_role("button", name="Row 1: update").click()
    flip = next_held()
    it.field("rows").fill("1 2 3")
    flip.continue_()
    next_held().abort()
    expect(it.page.locator("#status")).to_contain_text("does not answer")
    assert it.field("rows").input_value() == "1 2 3"


def test_files_come_in_and_go_out(it, tmp_path):
    it.open()
    it.player.locator("main").evaluate(DROP, "a;b\n1,5;2\n3;4\n1;1\n")
    expect(it.facts).to_contain_text("3 cells · 3 rows")
    rows = it.field("rows").input_value()
    assert "+1, 1.5, 2\n" in rows
    it.page.set_input_files("#file", {"name": "large.csv", "mimeType": "text/csv", "buffer": b"1\n" * 600_000})
    expect(it.page.locator("#rows-error")).to_contain_text("1 MiB")
    assert it.field("rows").input_value() == rows

    it.press("Verilog")
    expect(it.page.locator("#download-error")).to_contain_text("fixed point")
    it.field("format").fill("q6.10")
    it.settle()
    it.player.locator("#scrub").fill("2")
    for name in ("Verilog", "SVG", "Player"):
        with it.page.expect_download() as download:
            it.press(name)
        download.value.save_as(tmp_path / download.value.suggested_filename)
    with ZipFile(tmp_path / "systolic-verilog.zip") as archive:
        assert len(archive.namelist()) == 3
    assert "<svg" in (tmp_path / "systolic-picture.svg").read_text()
    saved = it.page.context.browser.new_page()
    saved.goto((tmp_path / "systolic-player.html").as_uri())
    expect(saved.locator("#facts")).to_have_text(it.facts.inner_text())
    expect(saved.locator("#step")).to_have_text("2")
    saved.close()


def test_an_edited_preset_gives_up_its_lesson_and_warns_of_what_it_left(it):
    it.open("#preset=window")
    lesson = it.page.inner_text("#lesson")
    top_of_form = it.page.locator("#settings").bounding_box()["y"]
    it.field("rows").fill("day a b\nMon 3 1\nTue 4 2\n")
    expect(it.player.locator("body")).to_contain_text("The starting R is left over from the preset “A sliding window”")
    expect(it.player.locator("body")).to_contain_text("Warning: Columns not used: day")
    assert it.page.inner_text("#lesson") != lesson
    assert it.page.locator("#presets [aria-current=true]").count() == 0
    assert it.page.locator("#settings").bounding_box()["y"] == top_of_form

    it.field("factor").fill("")
    expect(it.player.locator("body")).not_to_contain_text("left over")
    with it.page.expect_download() as download:
        it.press("Factor")
    assert download.value.path().read_text().startswith("5.0,2.2")
    it.press("A sliding window")
    expect(it.page.locator("#lesson")).to_have_text(lesson)


def test_back_restores_the_step_the_view_and_the_symbols(it):
    it.open("#preset=projection&view=processors&step=3&symbols=1")
    before = it.page.evaluate("[playerSettings, readSettings()]")
    it.press("Product as mesh")
    it.settle()
    for key in ("End", "s", "v", "p"):
        it.page.keyboard.press(key)
    it.page.go_back()
    expect(it.step).to_have_text("3")
    assert it.page.evaluate("[playerSettings, readSettings()]") == before


def test_forward_has_the_edit_that_was_made_just_before_back(it):
    it.open("#preset=sort")
    it.press("Figure 1")
    it.settle()
    edit_and_go_back = """(field) => {
      field.value = "float32";
      field.dispatchEvent(new Event("input", { bubbles: true }));
      history.back();
    }"""
    it.field("format").evaluate(edit_and_go_back)
    expect(it.field("classic")).to_have_value("odd-even-sort")
    it.page.go_forward()
    expect(it.facts).to_contain_text("float32")


def test_back_to_a_wrong_entry_ends_the_presentation_that_would_hide_it(it):
    it.open("#preset=sort&format=wrong&symbols=1")
    it.open("#preset=sort&present=1")
    it.page.go_back()
    expect(it.page.locator("#format-error")).to_be_visible()
    expect(it.player.locator("#symbols")).to_be_checked()


def test_a_picture_has_the_channel_that_the_player_shows(it):
    it.open("#channels=2&step=9&rows=3%0A600%0A4%0A800%0A")
    pictures = []
    for channel in ("1", "2"):
        it.player.locator("#channel").select_option(channel)
        with it.page.expect_download() as download:
            it.press("SVG")
        pictures.append(download.value.path().read_text())
    assert [">5<" in picture for picture in pictures] == [True, False]
    assert [">1000<" in picture for picture in pictures] == [False, True]


def test_a_narrow_dark_screen(it):
    it.page.set_viewport_size({"width": 360, "height": 700})
    it.page.emulate_media(color_scheme="dark")
    it.open("#preset=loop", afresh=True)
    assert "period 10" in it.page.inner_text("#first .figures")
    assert it.page.evaluate("document.documentElement.scrollWidth") == 360
    frame = it.page.frames[1]
    frame.wait_for_function("() => document.getElementById('play').getBoundingClientRect().bottom < innerHeight")
    expect(it.page.locator("html")).to_have_attribute("data-theme", "dark")
    it.player.locator("#theme").click()
    expect(it.page.locator("html")).to_have_attribute("data-theme", "light")
