// Connects the buttons, lists and keys to the player.

const ZOOM_FACTOR = 1.5;
const STEPS_WITH_SHIFT = 10;

function bindButtons(player) {
  const actions = {
    start: () => player.goTo(-Infinity),
    back: () => player.stepBy(-1),
    play: () => player.playOrPause(),
    forward: () => player.stepBy(1),
    end: () => player.goTo(Infinity),
    "zoom-in": () => player.zoomBy(ZOOM_FACTOR),
    "zoom-out": () => player.zoomBy(1 / ZOOM_FACTOR),
    // Zooming out stops at the fit.
    "zoom-fit": () => player.zoomBy(0),
    link: copyLink,
    present: () => togglePresentation(player),
  };
  for (const [id, action] of Object.entries(actions)) byId(id).addEventListener("click", action);
  for (const button of byId("view-choice").children) {
    button.addEventListener("click", () => player.chooseView(button.value));
  }
}

/** Only a click or a key may ask for the full screen. Where it is refused, the presentation fills the window. */
function togglePresentation(player) {
  player.present(!player.presenting);
  if (player.presenting) document.documentElement.requestFullscreen?.().catch(() => {});
}

function leaveFullScreen() {
  if (document.fullscreenElement) document.exitFullscreen().catch(() => {});
}

/** In the full screen the browser keeps Esc to itself, so the presentation ends when the full screen does. */
function bindFullScreen(player) {
  document.addEventListener("fullscreenchange", () => {
    if (!document.fullscreenElement) player.present(false);
    else if (!player.presenting) leaveFullScreen();
  });
}

/** Binds the slider, the lists and the check boxes. */
function bindInputs(player) {
  byId("scrub").addEventListener("input", ({ target }) => player.goTo(Number(target.value)));
  byId("run").addEventListener("change", ({ target }) => player.focus(Number(target.value)));
  for (const id of ["digits", "symbols", "speed", "lanes"]) byId(id).addEventListener("change", () => player.refresh());
  // Each field of the selection has a list with the field's name as its id.
  for (const field of Object.keys(NO_SELECTION)) {
    byId(field).addEventListener("change", ({ target }) => {
      player.select({ [field]: target.value === "" ? null : Number(target.value) });
      if (field === "cell") player.revealSelectedCell();
    });
  }
}

/** Sets the system's theme now and whenever it changes. The button switches to the other theme. */
function bindTheme(player) {
  const root = document.documentElement;
  const setTheme = ({ dark }) => {
    root.dataset.theme = dark ? "dark" : "light";
    byId("theme").textContent = dark ? "Light" : "Dark";
    colorCache.clear();
    player.refresh();
  };
  const prefersDark = matchMedia("(prefers-color-scheme: dark)");
  byId("theme").addEventListener("click", () => setTheme({ dark: root.dataset.theme !== "dark" }));
  prefersDark.addEventListener("change", () => setTheme({ dark: prefersDark.matches }));
  setTheme({ dark: prefersDark.matches });
}

/** Moves a list's choice down or up by `offset`, as if the reader had picked it. */
function moveChoice(list, offset) {
  list.selectedIndex = clamp(list.selectedIndex + offset, 0, list.length - 1);
  list.dispatchEvent(new Event("change"));
}

/** Says whether a key is meant for the browser or for the control that has the focus, and so not for the player. */
function isKeyForOthers({ key, target, ctrlKey, metaKey, altKey }) {
  const togglesControl = key === " " && target.matches("[type=checkbox], summary");
  const isTyping = target.matches("textarea, [contenteditable], input:not([type=checkbox], [type=range])");
  return togglesControl || isTyping || ctrlKey || metaKey || altKey;
}

function chooseNextView(player) {
  const next = (VIEW_NAMES.indexOf(player.view) + 1) % VIEW_NAMES.length;
  if (player.hasBothViews) player.chooseView(VIEW_NAMES[next]);
}

/** Lets go of the selection, or if there is none ends the presentation. */
function backOut(player) {
  const hasSelection = Object.values(player.selection).some((value) => value !== null);
  if (hasSelection) player.select(NO_SELECTION);
  else player.present(false);
}

function bindKeys(player) {
  const stride = (event) => (event.shiftKey ? STEPS_WITH_SHIFT : 1);
  const actions = {
    " ": () => byId("play").click(),
    ArrowLeft: (event) => player.stepBy(-stride(event)),
    ArrowRight: (event) => player.stepBy(stride(event)),
    // A lecturer's remote control sends these two.
    PageUp: () => player.stepBy(-1),
    PageDown: () => player.stepBy(1),
    Home: () => byId("start").click(),
    End: () => byId("end").click(),
    "[": () => moveChoice(byId("speed"), -1),
    "]": () => moveChoice(byId("speed"), 1),
    c: (event) => moveChoice(byId("cell"), event.shiftKey ? -1 : 1),
    r: (event) => moveChoice(byId("row"), event.shiftKey ? -1 : 1),
    "+": () => byId("zoom-in").click(),
    "=": () => byId("zoom-in").click(),
    "-": () => byId("zoom-out").click(),
    0: () => byId("zoom-fit").click(),
    s: () => byId("symbols").click(),
    t: () => byId("theme").click(),
    v: () => chooseNextView(player),
    p: () => byId("present").click(),
    Escape: () => backOut(player),
  };
  addEventListener("keydown", (event) => {
    // Caps Lock changes the case of a letter as Shift does, so the case says nothing.
    const key = event.key?.length === 1 ? event.key.toLowerCase() : event.key;
    if (!Object.hasOwn(actions, key) || isKeyForOthers(event)) return;
    event.preventDefault();
    actions[key](event);
  });
}
