// Reads and writes the page's address, such as #step=6&cell=5. In an address, runs and cells count from 1.

/** Follows the address now and whenever it changes, as it does with Back and Forward. */
function bindAddress(player) {
  // A player inside a notebook has no address of its own.
  byId("link").hidden = location.protocol === "about:";
  addEventListener("hashchange", () => followAddress(player));
  followAddress(player);
}

function copyLink() {
  // Where the clipboard is refused, the link is still in the address bar.
  navigator.clipboard?.writeText(byId("link").href).catch(() => {});
}

/** Gives the fragment of an address that opens the player as it is now. */
function addressOf({ step, focusedIndex, selection, presenting, view, hasBothViews, opening }) {
  const parameters = new URLSearchParams({ step });
  const showsSymbols = byId("symbols").checked;
  if (hasBothViews) parameters.set("view", view);
  if (focusedIndex > 0) parameters.set("run", focusedIndex + 1);
  if (selection.cell !== null) parameters.set("cell", selection.cell + 1);
  if (selection.row !== null) parameters.set("row", selection.row);
  if (selection.channel !== null) parameters.set("channel", selection.channel);
  if (showsSymbols || opening.symbols) parameters.set("symbols", Number(showsSymbols));
  if (presenting) parameters.set("present", 1);
  return `#${parameters}`;
}

function textInAddress(name) {
  return new URLSearchParams(location.hash.slice(1)).get(name) ?? "";
}

/** Gives the whole number that the address has under a name, or else null. */
function numberInAddress(name) {
  const text = textInAddress(name);
  return /^\d+$/.test(text) ? Number(text) : null;
}

/**
 * Goes where the address says, whatever was shown before. If it leaves out the step, the view or the symbols, they are
 * as the file opens. A run, cell, row or channel that does not exist is ignored.
 */
function followAddress(player) {
  const { opening } = player;
  const isWithin = (number, count) => number !== null && number >= 1 && number <= count;
  byId("symbols").checked = Boolean(numberInAddress("symbols") ?? opening.symbols);
  player.present(Boolean(numberInAddress("present")));
  player.select(NO_SELECTION);
  player.chooseView(textInAddress("view") || opening.view);
  const runNumber = numberInAddress("run");
  player.focus(isWithin(runNumber, player.views.length) ? runNumber - 1 : 0);
  if (location.hash === "" && opening.framing) player.frame(opening.framing);
  player.goTo(numberInAddress("step") ?? opening.step);

  // Going to a breakdown may have changed the focused run.
  const { run } = player;
  const cellNumber = numberInAddress("cell");
  if (isWithin(cellNumber, run.cells.length)) player.select({ cell: cellNumber - 1 });
  const row = numberInAddress("row");
  if (run.rows.has(row)) player.select({ row });
  const channel = numberInAddress("channel");
  if (isWithin(channel, run.channels)) player.select({ channel });
  player.refresh();
}
