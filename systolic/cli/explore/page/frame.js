// The player in its frame. viz/player/embedding.js describes the player's `Settings`, and what a page may call.

/** On a narrow screen, this many pixels of the player's panels show below its main card. */
const PANEL_PEEK = 50;

/** The player's frame. It is hidden until the first run has worked. */
const frame = byId("player");
/** The `Settings` that the player last reported. */
let playerSettings = { step: 0, play: true, symbols: false, present: false };
/** The settings with which the next run opens, if it is of a new problem. For null, the player keeps its step. */
let nextOpening = null;

/** Has the next run play from its start with nothing selected, unless `settings` say otherwise. */
function openNextRunAfresh(settings = {}) {
  const play = !matchMedia("(prefers-reduced-motion: reduce)").matches;
  nextOpening = { step: 0, play, speed: currentPreset?.speed, deselect: true, ...settings };
}

/** `content` is the player's whole page for the first run, and after that only its data. */
async function showInPlayer(content, view) {
  const opening = nextOpening;
  const settings = { symbols: playerSettings.symbols, view, ...opening };
  // The player reports this view back, which must not look like a choice of the reader's.
  playerSettings.view = view;
  if (frame.hidden) await openPlayer(content, settings);
  else await frame.contentWindow.systolicPlayer.load(content, settings);
  if (nextOpening === opening) nextOpening = null;
  updateAddressSoon();
}

/** A new problem with a wrong entry has no run. The last run then stands still, in the mode that the address asks for. */
async function openWithoutRun() {
  if (frame.hidden || nextOpening === null) return;
  const { symbols, present } = nextOpening;
  await frame.contentWindow.systolicPlayer.set({ symbols, present, play: false });
}

async function openPlayer(html, settings) {
  await new Promise((resolve) => {
    frame.onload = resolve;
    frame.srcdoc = html;
    frame.hidden = false;
  });
  followPlayerTheme();
  followPlayerHeight();
  acceptDroppedFiles(frame.contentDocument);
  const player = frame.contentWindow.systolicPlayer;
  const isSet = player.set(settings);
  player.watch(followPlayerSettings);
  document.addEventListener("keydown", (event) => {
    // A list and the shell command have their own uses for the arrows.
    if (!event.target.matches("select, pre")) player.pressKey(event);
  });
  await isSet;
}

function switchView(view) {
  frame.contentWindow.systolicPlayer.set({ view });
  updateAddressSoon();
}

function followPlayerSettings(settings) {
  const viewWasChosen = settings.view !== playerSettings.view && nextOpening === null;
  if (viewWasChosen) field("view").value = settings.view;
  playerSettings = { ...settings };
  document.body.classList.toggle("presenting", settings.present);
  updateAddressSoon();
}

/** Lets the player's own button set the theme of the whole page. */
function followPlayerTheme() {
  const playerRoot = frame.contentDocument.documentElement;
  const observer = new MutationObserver(() => {
    document.documentElement.dataset.theme = playerRoot.dataset.theme;
  });
  observer.observe(playerRoot, { attributeFilter: ["data-theme"] });
}

/** On a narrow screen the frame ends below the player's buttons, so that the fields are near. Its panels scroll. */
function followPlayerHeight() {
  const card = frame.contentDocument.querySelector("main");
  const setHeight = () => {
    const height = card.offsetTop + card.offsetHeight + PANEL_PEEK;
    document.body.style.setProperty("--player-height", `${height}px`);
  };
  const observer = new frame.contentWindow.ResizeObserver(() => requestAnimationFrame(setHeight));
  observer.observe(card);
}
