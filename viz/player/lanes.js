// What the space-time diagram shows: a lane for each cell, or a lane for each processor. charts.js draws the lanes.

/**
 * @typedef {object} Bar A stretch of time in a lane.
 * @property {number} step Its first step.
 * @property {number} endStep The first step after it.
 * @property {"waiting" | "working" | "failed"} state
 * @property {Firing} firing
 * @property {string} fill
 */

/** Yields each `change` of a history that holds from `firstStep` until before `endStep`, with its own `endStep`. */
function* changesWithin(history, firstStep, endStep) {
  for (let index = Math.max(0, countUpTo(history, firstStep) - 1); index < history.length; index++) {
    const change = history[index];
    if (change.step >= endStep) return;
    yield { change, endStep: history[index + 1]?.step ?? endStep };
  }
}

/** A lane for each cell. A bar lasts while its firing is the cell's newest, and has the tone of its flag. */
class CellLanes {
  name = "cells";
  #run;

  constructor(run) {
    this.#run = run;
    this.labels = run.layout.places.map((place) => place.label);
    /** The lanes that are marked as part of the limiting loop. */
    this.limiting = run.loop.cells;
  }

  /** Yields each `Bar` of a lane that shows from `firstStep` until before `endStep`. */
  *bars(lane, firstStep, endStep) {
    for (const span of changesWithin(this.#run.cells[lane].phases, firstStep, endStep)) {
      const { step, state, firingIndex } = span.change;
      if (state === "idle") continue;
      const firing = this.#run.firing(firingIndex);
      const tone = state === "waiting" ? "wire" : toneOf({ state, firing });
      yield { step, endStep: span.endStep, state, firing, fill: color(tone) };
    }
  }

  /** Gives the lane to outline for a selected cell. */
  laneOf(cellIndex) {
    return cellIndex;
  }

  /** Gives the cell that a click in a lane selects. */
  cellAt(lane) {
    return lane;
  }
}

/** A lane for each processor, with the methods of `CellLanes`. A bar lasts while its firing holds the processor. */
class ProcessorLanes {
  name = "processors";
  limiting = [];
  #run;

  constructor(run) {
    this.#run = run;
    this.labels = run.processors.map((processor) => processor.name);
  }

  *bars(lane, firstStep, endStep) {
    const processor = this.#run.processors[lane];
    for (const { change: start } of changesWithin(processor.starts, firstStep, endStep)) {
      if (start.step + start.length <= firstStep) continue;
      const firing = this.#run.firing(start.firingIndex);
      const state = firing.program.failure ? "failed" : "working";
      const fill = state === "failed" ? color("failed") : processorColor(processor, "bar");
      yield { step: start.step, endStep: start.step + start.length, state, firing, fill };
    }
  }

  /** A cell's firings may be spread over several processors, so its lane is that of the selected firing if any. */
  laneOf(cellIndex, firing) {
    return (firing ?? this.#run.cells[cellIndex]).processor - 1;
  }

  /** In the cells' view, a click selects the cell that the processor serves in that step, if there is one. */
  cellAt(lane, step) {
    if (this.#run.view === "processors") return lane;
    const start = this.#run.holderOf(lane + 1, step);
    return start === null ? null : this.#run.cellOf({ index: start.firingIndex });
  }
}
