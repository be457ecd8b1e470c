// The player keeps the clock and the selection, for one run or two, and has the views and panels draw them.
// Python joins all the scripts into one. This file comes last, and starts the page. run.js describes the data.

/**
 * @typedef {object} Clock The steps that the runs share. Each field is the later of the runs' fields of that name.
 * @property {number} start The step before the first that is shown.
 * @property {number} last The last step that is shown.
 * @property {number} end The last step of the whole run, shown or not.
 */

const VIEW_NAMES = ["cells", "processors", "both"];
/** While paused, the picture glides to a near step at this pace. It jumps to one that is further away. */
const GLIDE_SECONDS_PER_STEP = 0.35;
const LONGEST_GLIDE_STEPS = 2;
/** Up to this many steps a second, values rest for a share of each step, so that they can be read. */
const SLOW_SPEED = 2;
const RESTING_SHARE = 0.35;
/** A hidden tab gets no frames, and should not leap ahead when it is shown again. */
const LONGEST_FRAME_SECONDS = 0.25;

/** Gives the speed, in steps a second, at which a run of so many steps starts. */
function openingSpeed(stepCount) {
  if (stepCount > 600) return 15;
  if (stepCount > 100) return 5;
  if (stepCount > 40) return 2;
  return 1;
}

/** @returns {Clock} */
function clockOf(runs) {
  return {
    start: Math.max(...runs.map((run) => run.start)),
    last: Math.max(...runs.map((run) => run.last)),
    end: Math.max(...runs.map((run) => run.end)),
  };
}

/**
 * A `Run` is what one drawing shows: the cells of a simulation, or its processors. Where the data has both, the two are
 * each other's `twin`. `view` is the word that says which of them are shown.
 */
class Player {
  /** A `View`, which is an array's drawing with its caption, for each run that is on the screen. */
  views = [];
  /** The focused run, which the panels and the selection are about, and the index of its view. */
  run = null;
  focusedIndex = 0;
  /** @type {Selection} */
  selection = NO_SELECTION;
  /** How the data opens if the address says nothing: the `step`, the `view`, the `symbols` and any `framing`. */
  opening;

  #charts = new Charts({ onPick: (picked) => this.#visit(picked) });
  #matrix = new MatrixPanel({ onPick: (cell) => this.#visit({ cell }) });
  #inspector = new Inspector();
  #reducedMotion = matchMedia("(prefers-reduced-motion: reduce)");
  #title;
  /** All the runs of the data, with any twin that is not on the screen. */
  #runs = [];
  /** The view that the reader has asked for. It is kept while the data has only one view. */
  #wantedView;
  #clock;
  /** The picture is at `#time`, which may lie between two steps, and on its way to the step `#goal`. */
  #time;
  #goal;
  #playing = false;
  #presenting = false;
  #onChange;
  #frameIsRequested = false;
  #lastFrameMilliseconds = 0;
  /** All that the panels depended on when they were drawn, as one text. */
  #panelsKey = "";

  /** Opens with the `PageData`. `onChange` is called whenever the player's `settings` may have changed. */
  constructor(data, { onChange }) {
    this.#onChange = onChange;
    this.#time = data.opening;
    this.#goal = data.opening;
    this.#wantedView = data.view;
    this.show(data);
    byId("speed").value = openingSpeed(this.#clock.last - this.#clock.start);
    bindButtons(this);
    bindInputs(this);
    bindKeys(this);
    bindFullScreen(this);
    bindTheme(this);
    bindAddress(this);
    const resizeObserver = new ResizeObserver(() => {
      stackViews(this.views);
      this.refresh();
    });
    addEventListener("resize", () => this.refresh());
    resizeObserver.observe(byId("views"));
    resizeObserver.observe(byId("space-time-frame"));
  }

  /** The step that the panels show. Paused, it is the goal, so that the panels never lag behind a key. */
  get step() {
    return this.#playing ? Math.round(this.#pictureTime) : this.#goal;
  }

  get playing() {
    return this.#playing;
  }

  get presenting() {
    return this.#presenting;
  }

  /** Whether the reader can switch between the cells' view and the processors' view. */
  get hasBothViews() {
    return this.#runs[0].twin !== null;
  }

  /** What is shown: "cells", "processors" or "both". */
  get view() {
    if (this.hasBothViews) return this.#wantedView;
    return this.#runs.some((run) => run.view === "processors") ? "processors" : "cells";
  }

  /** @returns {Settings} */
  get settings() {
    return {
      step: this.step,
      play: this.#playing,
      speed: this.#speed,
      symbols: byId("symbols").checked,
      view: this.view,
      present: this.#presenting,
    };
  }

  /** @returns {Figure} */
  get figure() {
    const { cell, row, channel } = this.selection;
    const regions = this.views.map((view) => view.viewport.region);
    const heatMaps = new Set(this.views.map((view) => view.drawing.isHeatMap));
    return {
      step: this.step,
      cell: cell === null ? null : this.run.cells[cell].name,
      row,
      channel,
      region: regions.some((region) => region !== null) ? regions : null,
      heat_map: heatMaps.size === 1 ? heatMaps.has(true) : null,
    };
  }

  /** Starts or ends the presentation mode, in which the arrays have the whole window. */
  present(presenting) {
    this.#presenting = presenting;
    document.documentElement.classList.toggle("presenting", presenting);
    byId("present").textContent = presenting ? "Leave" : "Present";
    if (!presenting) leaveFullScreen();
    this.refresh();
  }

  /** Shows the runs of `data` in place of the present ones. The step and the selection stay, as far as they can. */
  show(data) {
    this.opening = { step: data.opening, view: data.view, symbols: data.symbols, framing: data.framing };
    this.#title = data.title;
    this.#runs = unpackRuns(data.runs);
    this.#clock = clockOf(this.#runs);
    if (data.symbols) byId("symbols").checked = true;
    this.#time = this.#withinClock(this.#time);
    this.#goal = this.#playing ? this.#clock.last : this.#withinClock(this.#goal);
    this.#makeViews();
  }

  /** Shows the "cells", the "processors" or "both", whenever the data has the two views. Other words are ignored. */
  chooseView(view) {
    if (!VIEW_NAMES.includes(view) || view === this.#wantedView) return;
    this.#wantedView = view;
    this.#makeViews();
  }

  /** Makes the panels about the run of the view at `index`. */
  focus(index) {
    const { run } = this.views[index];
    this.focusedIndex = index;
    if (run === this.run) return;
    this.selection = this.#selectionIn(run);
    this.run = run;
    describeRun(run);
    this.#charts.setRun(run, this.#clock);
    this.#matrix.setRun(run);
    this.#inspector.setRun(run);
    this.refresh();
  }

  /** Pauses at the nearest step that the clock has. If a run breaks down in that step, its failed cell is selected. */
  goTo(step, { glide = false } = {}) {
    this.#time = this.#pictureTime;
    this.#playing = false;
    this.#goal = this.#withinClock(step);
    const isNear = Math.abs(this.#goal - this.#time) <= LONGEST_GLIDE_STEPS;
    const glides = glide && isNear && !this.#reducedMotion.matches;
    if (!glides) this.#time = this.#goal;
    // This is asked of each view, and of the player itself, whose `run` is the focused run.
    const failsNow = ({ run }) => run.failure?.step === this.#goal;
    if (this.views.some(failsNow)) {
      if (!failsNow(this)) this.focus(this.views.findIndex(failsNow));
      this.#selectFailure();
    }
    this.#redraw();
  }

  /** Pauses so many steps later, or earlier if `count` is negative. */
  stepBy(count) {
    this.goTo(this.step + count, { glide: true });
  }

  /** At the last step, playing begins again from the start. */
  playOrPause() {
    if (this.#playing) {
      this.goTo(this.step, { glide: true });
      return;
    }
    if (this.#goal === this.#clock.last) this.#time = this.#clock.start;
    this.#goal = this.#clock.last;
    this.#playing = true;
    this.#redraw();
  }

  /** Sets the fields of the selection that `change` has, and keeps the others. */
  select(change) {
    this.selection = { ...this.selection, ...change };
    this.#redraw();
  }

  /** Selects and zooms as a `Framing` says. */
  frame({ cell, row, channel, regions }) {
    const viewWithCell = this.views.findIndex(({ run }) => namesakeIn(run, cell) !== null);
    if (viewWithCell >= 0) this.focus(viewWithCell);
    this.select({ cell: namesakeIn(this.run, cell), ...followedIn(this.run, { row, channel }) });
    for (const [index, region] of regions.entries()) {
      if (region !== null) this.views[index].viewport.showRegion(region);
    }
  }

  /** Zooms every view, and brings the selected cell to its middle. */
  zoomBy(factor) {
    for (const { run, viewport } of this.views) {
      const { cell } = this.#selectionIn(run);
      viewport.zoomBy(factor);
      if (cell !== null) viewport.moveTo(run.layout.places[cell].centre);
    }
  }

  /** Moves each view in which the selected cell is out of sight. */
  revealSelectedCell() {
    for (const { run, viewport } of this.views) {
      const { cell } = this.#selectionIn(run);
      if (cell !== null) viewport.reveal(run.layout.places[cell].centre);
    }
  }

  /** Draws everything again, after a change to something other than the step or the selection. */
  refresh() {
    this.#panelsKey = "";
    this.#redraw();
  }

  get #speed() {
    return Number(byId("speed").value);
  }

  /** The time that the arrays are drawn at. It differs from `#time` where values rest, or should not move at all. */
  get #pictureTime() {
    if (this.#reducedMotion.matches) return Math.round(this.#time);
    if (!this.#playing || this.#speed > SLOW_SPEED) return this.#time;
    const step = Math.floor(this.#time);
    return step + Math.min(1, (this.#time - step) / (1 - RESTING_SHARE));
  }

  #withinClock(time) {
    return clamp(time, this.#clock.start, this.#clock.last);
  }

  /** Replaces the views with one for each run that is to be shown. The focus stays on its run if that is among them. */
  #makeViews() {
    const showsAll = !this.hasBothViews || this.view === "both";
    const runs = this.#runs.filter((run) => showsAll || run.view === this.view);
    for (const view of this.views) view.remove();
    this.views = runs.map((run, index) => this.#makeView(run, index));
    describePage(this.#title, runs, this.#clock);
    describeViewChoice(this);
    shareCaption(this.view === "both" ? this.views : []);
    placePanels(this.views, this);
    stackViews(this.views);
    this.focus(runs.includes(this.run) ? runs.indexOf(this.run) : Math.min(this.focusedIndex, runs.length - 1));
    this.refresh();
  }

  #makeView(run, index) {
    return new View(run, {
      isSecond: index > 0,
      onChange: () => this.#redraw(),
      onPick: (picked) => this.#pickInView(index, picked),
    });
  }

  /** Gives what the selection, which is about the focused run, means in `run`. */
  #selectionIn(run, step = this.step) {
    return carrySelection(this.selection, { from: this.run, to: run, step });
  }

  /** Selects the cell that broke down. Following another row or channel would hide the failure, so that ends. */
  #selectFailure() {
    const { step, cell } = this.run.failure;
    const { firing } = this.run.at(step).cells[cell];
    const followed = isFollowed(this.run, this.selection, firing.row) ? this.selection : NO_SELECTION;
    this.selection = { ...followed, cell };
  }

  /** A click selects a cell or a row, a second click lets go of it, and a click on nothing lets go of everything. */
  #pickInView(index, picked) {
    const wasFocused = index === this.focusedIndex;
    this.focus(index);
    if (picked === null) {
      this.select(NO_SELECTION);
    } else if (!wasFocused) {
      this.select(picked);
    } else if ("cell" in picked) {
      this.select({ cell: picked.cell === this.selection.cell ? null : picked.cell });
    } else if (this.run.rows.has(picked.row)) {
      this.select({ row: picked.row === this.selection.row ? null : picked.row });
    }
  }

  /** Goes to the step and the cell that were clicked in a chart or in the matrix. */
  #visit({ step, cell = this.selection.cell }) {
    if (step !== undefined) this.goTo(step);
    this.select({ cell });
    this.revealSelectedCell();
  }

  /** Draws the panels at once, and the arrays in the browser's next frame. */
  #redraw() {
    this.#drawPanels();
    if (this.#frameIsRequested) return;
    this.#lastFrameMilliseconds = performance.now();
    this.#frameIsRequested = true;
    requestAnimationFrame(() => this.#drawFrame());
  }

  /** Draws one frame, and asks for another until the picture has reached its goal. */
  #drawFrame() {
    this.#advanceTime();
    this.#drawPanels();
    this.#drawArrays();
    // The legend serves all the views, so it changes to the heat map's only when all of them are heat maps.
    document.body.classList.toggle(
      "heat",
      this.views.every((view) => view.drawing.isHeatMap),
    );
    byId("zoom-hint").hidden = this.views.every((view) => view.drawing.hasValues);
    document.body.setAttribute("aria-busy", false);
    this.#frameIsRequested = this.#time !== this.#goal;
    if (this.#frameIsRequested) requestAnimationFrame(() => this.#drawFrame());
  }

  #drawArrays() {
    const time = this.#pictureTime;
    const step = Math.round(time);
    const firing = selectedFiring(this.run, this.selection, step);
    for (const { run, drawing } of this.views) {
      const isTwin = run === this.run.twin;
      drawing.draw(Math.min(time, run.stop), {
        selection: this.#selectionIn(run, step),
        selectedFiring: run === this.run || isTwin ? firing : null,
        isTwin,
        showsSymbols: byId("symbols").checked,
        presenting: this.#presenting,
      });
    }
  }

  /** Moves the time towards the goal, by as much as has passed since the last frame. Playing stops at the goal. */
  #advanceTime() {
    const now = performance.now();
    const seconds = Math.min(LONGEST_FRAME_SECONDS, (now - this.#lastFrameMilliseconds) / 1000);
    const stepsPerSecond = this.#playing ? this.#speed : 1 / GLIDE_SECONDS_PER_STEP;
    const mostSteps = seconds * stepsPerSecond;
    this.#lastFrameMilliseconds = now;
    this.#time = clamp(this.#goal, this.#time - mostSteps, this.#time + mostSteps);
    if (this.#playing && this.#time === this.#goal) this.goTo(this.#goal);
  }

  /** Draws everything but the arrays, unless it is up to date. */
  #drawPanels() {
    const { step, selection, playing } = this;
    const key = [step, selection.cell, selection.row, selection.channel, playing].join();
    if (key === this.#panelsKey) return;
    this.#panelsKey = key;
    placePanels(this.views, this);
    this.#updateControls();
    for (const view of this.views) view.describe(step, { playing, focused: view.run === this.run });
    const stepOfRun = Math.min(step, this.run.stop);
    this.#matrix.draw(stepOfRun, selection);
    this.#inspector.draw(stepOfRun, selection);
    // The charts come last, since they get the height that the other panels leave.
    this.#charts.draw(step, selection);
    this.#onChange(this.settings);
  }

  #updateControls() {
    byId("play").textContent = this.#playing ? "Pause" : "Play";
    byId("scrub").value = this.step;
    byId("step").textContent = countText(this.step);
    byId("run").value = this.focusedIndex;
    for (const [field, value] of Object.entries(this.selection)) byId(field).value = value ?? "";
    byId("link").href = addressOf(this);
  }
}

window.systolicPlayer = startPlayer();
