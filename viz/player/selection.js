// What the reader has picked, and what that means in another run or view.

/**
 * @typedef {object} Selection What the reader has picked in the focused run. A field is null if nothing is picked.
 * @property {?number} cell The index of the cell that the inspector is about.
 * @property {?number} row The row that is followed.
 * @property {?number} channel The channel that is followed.
 */

const NO_SELECTION = Object.freeze({ cell: null, row: null, channel: null });
/** The opacity of what belongs to other rows than those that the reader follows. */
const UNFOLLOWED_OPACITY = 0.22;

/** Says whether the selection follows a row. With no row and no channel selected, it follows all rows. */
function isFollowed(run, selection, row) {
  if (selection.row !== null && selection.row !== row) return false;
  // Row 0 stands for a link's initial values, which are in no channel.
  return selection.channel === null || row === 0 || run.channelOf(row) === selection.channel;
}

/**
 * Gives the firing that is selected in a step, or null if the selected cell is not at work. A pipelined cell has
 * several firings under way. Of these it is the newest that is followed, or else the newest of all.
 */
function selectedFiring(run, selection, step) {
  if (selection.cell === null) return null;
  const underWay = run.firingsUnderWay(selection.cell, Math.min(step, run.stop));
  return underWay.find((firing) => isFollowed(run, selection, firing.row)) ?? underWay[0] ?? null;
}

/** Gives what a selection in the run `from` means in the run `to`: the same cell, row and channel, if it has them. */
function carrySelection(selection, { from, to, step }) {
  if (from === to) return selection;
  let cell = null;
  if (selection.cell !== null) {
    cell = to === from.twin ? cellInTwin(from, selection, step) : namesakeIn(to, from.cells[selection.cell].name);
  }
  return { cell, ...followedIn(to, selection) };
}

/** Gives the `row` and the `channel` that are followed, with null for one that the run does not have. */
function followedIn(run, { row, channel }) {
  const hasChannel = channel !== null && run.channels > 1 && channel <= run.channels;
  return { row: run.rows.has(row) ? row : null, channel: hasChannel ? channel : null };
}

function namesakeIn(run, name) {
  const index = run.cells.findIndex((cell) => cell.name === name);
  return index >= 0 ? index : null;
}

/** Gives the processor that runs the selected cell, or the cell that the selected processor serves or last served. */
function cellInTwin(run, selection, step) {
  const firing = selectedFiring(run, selection, step) ?? run.at(Math.min(step, run.stop)).cells[selection.cell].firing;
  if (firing !== null) return run.twin.cellOf(firing);
  const processorIndex = run.cells[selection.cell].processor - 1;
  return run.view === "cells" ? processorIndex : run.processors[processorIndex].cells[0];
}
