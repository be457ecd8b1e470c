// What a page around the player may call: `window.systolicPlayer`.

/**
 * @typedef {object} Settings What a page around the player can read and set.
 * @property {number} step
 * @property {boolean} play
 * @property {number} speed In steps a second. Only the values in the list of speeds are taken.
 * @property {boolean} symbols
 * @property {"cells" | "processors" | "both"} view
 * @property {boolean} present Whether the presentation mode is on.
 */

/**
 * @typedef {object} Figure What is on the screen, as the keywords with which `Animation.save` draws the same.
 * @property {number} step
 * @property {?string} cell The name of the selected cell or processor.
 * @property {?number} row
 * @property {?number} channel
 * @property {?Array<?number[]>} region For each view, as `Viewport.region` gives it. It is null if none is zoomed.
 * @property {?boolean} heat_map It is null if only one of two arrays is a heat map.
 */

/** Applies those of the `Settings` that are given. */
function applySettings(player, { step, play = player.playing, speed, symbols, view, present }) {
  const speeds = [...byId("speed").options].map((option) => Number(option.value));
  if (speeds.includes(speed)) byId("speed").value = speed;
  if (symbols !== undefined) byId("symbols").checked = symbols;
  player.chooseView(view);
  if (present !== undefined) player.present(present);
  if (Number.isInteger(step)) player.goTo(step);
  if (play !== player.playing) player.playOrPause();
  player.refresh();
}

/** Starts the player on the page's own data, and gives the object that a page around the player may call. */
function startPlayer() {
  const watchers = [];
  let reportedText = "";
  /** While a call takes effect, the settings pass through states that nobody asked for. These are not reported. */
  let isApplying = false;
  const started = unpack(byId("data").textContent).then((data) => new Player(data, { onChange: report }));
  let earlierCalls = started;
  let startedPlayer = null;
  inTurn((player) => (startedPlayer = player));

  function report(settings) {
    const text = JSON.stringify(settings);
    if (isApplying || text === reportedText) return;
    reportedText = text;
    for (const watcher of watchers) watcher(settings);
  }

  /** Calls `action` with the player once all earlier calls are done, even if one of them has failed. */
  function inTurn(action) {
    const done = earlierCalls.then(() => started).then(action);
    earlierCalls = done.catch(() => {});
    return done;
  }

  /** Shows the `PageData`, unless that is null, with the options of `set`. It gives the step that is then shown. */
  function apply(player, data, { deselect = false, ...settings }) {
    isApplying = true;
    try {
      if (deselect) {
        player.select(NO_SELECTION);
        player.focus(0);
      }
      if (data !== null) player.show(data);
      applySettings(player, settings);
    } finally {
      isApplying = false;
    }
    report(player.settings);
    return player.step;
  }

  return {
    /**
     * Changes the `Settings` that are given, and with `deselect` lets go of the selection and focuses the first run. It
     * gives a promise of the step that is then shown. Calls take effect in their order.
     */
    set(options) {
      return inTurn((player) => apply(player, null, options));
    },

    /** Shows other packed data, and otherwise does as `set` does. */
    load(packed, options = {}) {
      return inTurn(async (player) => apply(player, await unpack(packed), options));
    },

    /** Calls `watcher` with the `Settings` as soon as the player has started, and again whenever they change. */
    watch(watcher) {
      inTurn((player) => {
        watchers.push(watcher);
        watcher(player.settings);
      });
    },

    /** Gives the `Figure` that is on the screen, or null until the player has started. */
    figure() {
      return startedPlayer?.figure ?? null;
    },

    /** Acts on a `keydown` event of the page around the player, as if the player had the focus. */
    pressKey(event) {
      const { key, shiftKey } = event;
      if (isKeyForOthers(event)) return;
      const isUnused = document.body.dispatchEvent(
        new KeyboardEvent("keydown", { key, shiftKey, bubbles: true, cancelable: true }),
      );
      if (!isUnused) event.preventDefault();
    },
  };
}
