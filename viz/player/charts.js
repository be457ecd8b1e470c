// The space-time diagram and the utilisation curve. They share an axis of steps, and show one page of it at a time.
// The diagram has a lane for each cell or processor, and a bar in that lane for each firing; see lanes.js.

const STEPS_PER_PAGE = 200;
/** Even rows are lighter than odd rows, so that each wavefront can be traced. */
const EVEN_ROW_OPACITY = 0.72;
const OFF_PATH_OPACITY = 0.55;
/** The pixels between a label and the plot to its right. */
const LABEL_GAP = 5;

/** Gives the smallest of 1, 2, 5, 10, 20, 50 and so on that is at least `least`. */
function roundStride(least) {
  const power = 10 ** Math.floor(Math.log10(Math.max(1, least)));
  const candidates = [1, 2, 5, 10].map((digit) => digit * power);
  return candidates.find((stride) => stride >= least);
}

class Charts {
  #diagram = new Pen(byId("space-time"));
  #curve = new Pen(byId("utilisation"));
  /** The diagram's bars are many, so they are drawn once, off the screen, and copied under the moving cursor. */
  #backdrop = new Pen(document.createElement("canvas"));
  /** All that the backdrop depended on when it was drawn, as one text. */
  #backdropKey = "";
  #run;
  #clock;
  #lanes;
  // The page of steps on view.
  #firstStep;
  #stepCount;
  // The measures of the latest drawing, in pixels.
  #textSize;
  #plotLeft;
  #stepWidth;
  #laneHeight;

  /** `onPick` is called with the `step` under a click, and in the diagram also with the `cell`. */
  constructor({ onPick }) {
    this.#diagram.canvas.addEventListener("click", ({ offsetX, offsetY }) => {
      if (offsetX < this.#plotLeft) return;
      const step = this.#stepAt(offsetX);
      onPick({ step, cell: this.#lanes.cellAt(this.#laneAt(offsetY), step) });
    });
    this.#curve.canvas.addEventListener("click", ({ offsetX }) => {
      if (offsetX >= this.#plotLeft) onPick({ step: this.#stepAt(offsetX) });
    });
  }

  /** Makes the charts about another run. */
  setRun(run, clock) {
    this.#run = run;
    this.#clock = clock;
    this.#stepCount = Math.min(STEPS_PER_PAGE, clock.last - clock.start);
    this.#backdropKey = "";
  }

  draw(step, selection) {
    const run = this.#run;
    const busyCount = inForce(run.busy, Math.min(step, run.stop)).count;
    byId("utilisation-now").textContent = `${percentText(busyCount / run.capacity)} of the ${run.unit}s in this step`;
    this.#chooseLanes();
    this.#diagram.clear();
    this.#turnToPageOf(step);
    this.#measure();
    this.#drawDiagram(step, selection);
    this.#drawCurve(step);
  }

  /** The reader chooses the lanes only in the cells' view of a run whose cells share processors. */
  #chooseLanes() {
    const run = this.#run;
    const hasChoice = run.processors !== null && run.view === "cells";
    const name = hasChoice ? byId("lanes").value : run.view;
    this.#lanes = name === "cells" ? new CellLanes(run) : new ProcessorLanes(run);
    byId("lanes").hidden = !hasChoice;
    byId("lanes-name").textContent = hasChoice ? "" : name;
  }

  /** The last page overlaps the one before it, so that it is full too. */
  #turnToPageOf(step) {
    const { start, last } = this.#clock;
    const page = Math.floor(Math.max(0, step - start - 1) / this.#stepCount);
    this.#firstStep = Math.min(start + 1 + page * this.#stepCount, last - this.#stepCount + 1);
  }

  #measure() {
    const { width, height } = this.#diagram;
    this.#textSize = Math.max(LEAST_PRINT, 0.76 * parseFloat(getComputedStyle(document.documentElement).fontSize));
    this.#plotLeft = this.#textSize * 4.4;
    this.#stepWidth = Math.max(1, width - this.#plotLeft - this.#textSize) / this.#stepCount;
    this.#laneHeight = height / this.#lanes.labels.length;
  }

  /** The first step after this page. */
  get #endStep() {
    return this.#firstStep + this.#stepCount;
  }

  get #plotWidth() {
    return this.#stepCount * this.#stepWidth;
  }

  get #labelStyle() {
    return { font: `${this.#textSize}px ${SANS}`, fill: color("muted") };
  }

  /** Gives the x at which a step begins. A step off this page is put at the nearer edge. */
  #leftOf(step) {
    return this.#plotLeft + clamp(step - this.#firstStep, 0, this.#stepCount) * this.#stepWidth;
  }

  #middleOfLane(lane) {
    return (lane + 0.5) * this.#laneHeight;
  }

  #stepAt(x) {
    return this.#firstStep + Math.floor((x - this.#plotLeft) / this.#stepWidth);
  }

  #laneAt(y) {
    return clamp(Math.floor(y / this.#laneHeight), 0, this.#lanes.labels.length - 1);
  }

  /** Yields each `change` of a history that holds on this page, with the `left` and `right` ends of its time. */
  *#spansOf(history) {
    for (const { change, endStep } of changesWithin(history, this.#firstStep, this.#endStep)) {
      yield { change, left: this.#leftOf(change.step), right: this.#leftOf(endStep) };
    }
  }

  #drawDiagram(step, selection) {
    const pen = this.#diagram;
    const { width, height } = pen;
    // The colour of the ink stands for the theme.
    const key = [
      this.#lanes.name,
      this.#firstStep,
      selection.row,
      selection.channel,
      color("ink"),
      width,
      height,
      devicePixelRatio,
    ].join();
    if (key !== this.#backdropKey) this.#drawBackdrop(selection);
    this.#backdropKey = key;
    pen.context.drawImage(this.#backdrop.canvas, 0, 0, width, height);
    if (selection.cell !== null) {
      const x = this.#plotLeft + this.#plotWidth / 2;
      const firing = selectedFiring(this.#run, selection, step);
      const y = this.#middleOfLane(this.#lanes.laneOf(selection.cell, firing));
      pen.box({ x, y, width: this.#plotWidth, height: this.#laneHeight }, { stroke: color("ink") });
    }
    this.#drawCursor(pen, step, height);
  }

  #drawBackdrop(selection) {
    const run = this.#run;
    const lanes = this.#lanes;
    const pen = this.#backdrop;
    pen.clear(this.#diagram.width, this.#diagram.height);
    pen.bar({ left: this.#plotLeft, top: 0, width: this.#plotWidth, height: pen.height }, color("page"));
    for (const lane of lanes.limiting) {
      const top = lane * this.#laneHeight;
      pen.bar({ left: 0, top, width: this.#plotLeft, height: this.#laneHeight }, color("loop"));
    }
    const barsOnPath = [];
    for (const lane of lanes.labels.keys()) {
      this.#drawLaneLabel(lane);
      for (const bar of lanes.bars(lane, this.#firstStep, this.#endStep)) {
        this.#drawBar(lane, bar, selection);
        const number = run.criticalPath?.numbers.get(bar.firing.index);
        if (number !== undefined && bar.state !== "waiting") barsOnPath.push({ ...bar, lane, number });
      }
    }
    pen.setOpacity(1);
    this.#drawCriticalPath(barsOnPath.sort((one, other) => one.number - other.number));
    for (const { left } of this.#spansOf(run.stages)) {
      if (left <= this.#plotLeft) continue;
      const top = [left, 0];
      const bottom = [left, pen.height];
      pen.line([top, bottom], { stroke: color("muted"), dashed: true });
    }
  }

  /** Where lanes are lower than a line of text, only the middle one of each few is labelled. */
  #drawLaneLabel(lane) {
    const pen = this.#backdrop;
    const y = this.#middleOfLane(lane);
    const lanesPerLabel = Math.ceil((this.#textSize * 1.35) / this.#laneHeight);
    const isLabelled = lane % lanesPerLabel === Math.floor(lanesPerLabel / 2);
    const fits = y + this.#textSize * 0.45 <= pen.height;
    if (!isLabelled || !fits) return;
    const x = this.#plotLeft - LABEL_GAP;
    pen.setOpacity(1);
    pen.text(this.#lanes.labels[lane], { x, y, ...this.#labelStyle, align: "right", maxWidth: x - 1 });
  }

  /** Draws a firing as a bar with its flag, and a wait for the processor as a thin bar. An overflow caps the bar. */
  #drawBar(lane, { step, endStep, state, firing, fill }, selection) {
    const pen = this.#backdrop;
    const laneHeight = this.#laneHeight;
    const y = this.#middleOfLane(lane);
    const gap = Math.min(laneHeight, this.#stepWidth) >= 5 ? 1 : 0;
    const left = this.#leftOf(step);
    const width = this.#leftOf(endStep) - left - gap;
    pen.setOpacity(this.#barOpacity(state, firing, selection));
    if (state === "waiting") {
      pen.bar({ left, top: y - laneHeight / 8, width, height: laneHeight / 4 }, fill);
      return;
    }
    const top = y - laneHeight / 2;
    pen.bar({ left, top, width, height: laneHeight - gap }, fill);
    if (firing.overflows > 0) pen.bar({ left, top, width, height: Math.max(2, laneHeight / 3) }, color("failed"));
    this.#labelBar(firing, { x: left + width / 2, y: y - gap / 2, width });
  }

  /** Writes what a firing works on, and whether it makes a rotation. Without room for either, it marks the flag. */
  #labelBar(firing, { x, y, width }) {
    const pen = this.#backdrop;
    const { symbol, rotationMark } = this.#run.subjectOf(firing);
    const font = `bold ${this.#textSize + 1}px ${SANS}`;
    const labels = this.#laneHeight >= this.#textSize ? [rotationMark + symbol, rotationMark || symbol] : [];
    const label = labels.find((text) => text !== "" && pen.widthOf(text, font) <= width - 1);
    const markSize = Math.min(width - 3, this.#laneHeight - 4, 8);
    if (label !== undefined) pen.text(label, { x, y, font, fill: color("paper") });
    else if (markSize >= 4) pen.mark(firing.program.flag, { x, y, size: markSize });
  }

  /** Outlines the bars of the critical path, which come in its order, and joins each to the next. */
  #drawCriticalPath(bars) {
    const pen = this.#backdrop;
    const style = { stroke: color("path"), weight: Math.min(this.#laneHeight, this.#stepWidth) >= 8 ? 2.5 : 1 };
    let previousEnd = null;
    for (const { lane, step, endStep } of bars) {
      const [left, right] = [this.#leftOf(step), this.#leftOf(endStep)];
      const y = this.#middleOfLane(lane);
      if (previousEnd !== null) pen.line([previousEnd, [left, y]], style);
      pen.box({ x: (left + right) / 2, y, width: right - left, height: this.#laneHeight }, style);
      previousEnd = [right, y];
    }
  }

  #barOpacity(state, { row, index }, selection) {
    const { criticalPath } = this.#run;
    if (!isFollowed(this.#run, selection, row)) return UNFOLLOWED_OPACITY;
    if (criticalPath !== null) return criticalPath.numbers.has(index) ? 1 : OFF_PATH_OPACITY;
    if (selection.row !== null || state === "failed") return 1;
    return row % 2 === 0 ? EVEN_ROW_OPACITY : 1;
  }

  #drawCurve(step) {
    const pen = this.#curve;
    pen.clear();
    const bottom = pen.height - this.#textSize * 1.5;
    const top = this.#textSize / 2 + 1;
    const left = this.#plotLeft;
    const right = left + this.#plotWidth;
    const pointAt = (x, share) => [x, bottom - share * (bottom - top)];

    for (const share of [0, 1]) {
      pen.line([pointAt(left, share), pointAt(right, share)], { stroke: color("rule") });
      const [x, y] = pointAt(left - LABEL_GAP, share);
      pen.text(`${share * 100}%`, { x, y, ...this.#labelStyle, align: "right" });
    }
    const points = [];
    for (const span of this.#spansOf(this.#run.busy)) {
      const share = span.change.count / this.#run.capacity;
      points.push(pointAt(span.left, share), pointAt(span.right, share));
    }
    pen.setOpacity(0.18);
    pen.line([pointAt(left, 0), ...points, pointAt(right, 0)], { fill: color("hot") });
    pen.setOpacity(1);
    pen.line(points, { stroke: color("hot"), weight: 1.5 });
    this.#drawStepLabels();
    this.#drawCursor(pen, step, bottom);
  }

  /** Numbers the steps under the curve, at round steps that are far enough apart. */
  #drawStepLabels() {
    const pen = this.#curve;
    const labelWidth = this.#textSize * 0.62 * String(this.#clock.last).length;
    const stride = roundStride((labelWidth + this.#textSize * 1.5) / this.#stepWidth);
    const y = pen.height - this.#textSize / 2;
    for (let step = Math.ceil(this.#firstStep / stride) * stride; step < this.#endStep; step += stride) {
      const x = Math.min(this.#leftOf(step + 0.5), pen.width - labelWidth / 2);
      pen.text(String(step), { x, y, ...this.#labelStyle });
    }
  }

  /** Frames the current step. Before the first step, the frame is a line at the left edge. */
  #drawCursor(pen, step, height) {
    const width = step < this.#firstStep ? 0 : this.#stepWidth;
    const box = { x: this.#leftOf(step) + width / 2, y: height / 2, width, height: height - 1 };
    pen.box(box, { stroke: color("ink"), weight: width < 5 ? 1 : 1.5 });
  }
}
