// Fills the parts of the page that do not change with the step.

/** The legend shows the colours of up to so many processors. Of more, it shows only a few examples. */
const MOST_PROCESSORS_IN_LEGEND = 8;
const EXAMPLE_PROCESSORS = 3;

/** Fills the parts that are about all the runs: the title, the range of the clock, the legend and the notice. */
function describePage(title, runs, clock) {
  document.title = title;
  document.querySelector("h1").textContent = title;
  byId("steps").textContent = countText(clock.end);
  byId("step").style.minWidth = `${countText(clock.last).length}ch`;
  byId("scrub").min = clock.start;
  byId("scrub").max = clock.last;
  byId("run").replaceChildren(...runs.map((run, index) => new Option(headingOf(run), index)));
  byId("run").hidden = runs.length === 1;

  // An item that both runs need is listed once.
  const itemsByText = new Map();
  for (const run of runs) {
    for (const item of legendItems(run)) itemsByText.set(item.textContent, item);
  }
  byId("legend").replaceChildren(...itemsByText.values());
  byId("notice").replaceChildren(...noticeLines(runs));
}

/** Yields the failed checks and the warnings of all the runs, for the layouts whose verdict is below the screen. */
function* noticeLines(runs) {
  const isShared = ({ text }) => runs.every((run) => alarmsOf(run).some((alarm) => alarm.text === text));
  yield* alarmsOf(runs[0]).filter(isShared).map(verdictLine);
  for (const [index, run] of runs.entries()) {
    const own = alarmsOf(run).filter((alarm) => !isShared(alarm));
    if (own.length > 0) yield verdictLine({ heading: index === 0 ? "First run." : "Second run.", text: "" });
    yield* own.map(verdictLine);
  }
}

/** Gives the words that tell a run from the run beside it. */
function headingOf(run) {
  if (run.twin === null) return run.title;
  return countOf(run.cells.length, run.view === "cells" ? "cell" : "processor");
}

/** Shows the switch between the cells' view and the processors' view, if the data has both. */
function describeViewChoice({ hasBothViews, view }) {
  byId("view-choice").hidden = !hasBothViews;
  for (const button of byId("view-choice").children) button.setAttribute("aria-pressed", button.value === view);
}

/** Fills the parts that are about the focused run: its facts, the lists to select from, and its verdict. */
function describeRun(run) {
  const facts = [...run.facts];
  if (run.first > 1 || run.last < run.end) facts.push(`showing steps ${run.first} to ${run.last}`);
  byId("facts").textContent = facts.join(" · ");

  const cellOptions = run.cells.map((cell, index) => new Option(cell.name, index));
  const rowOptions = [...run.rows].map(([row, { flag, label }]) => new Option(`${label} ${MARKS[flag]}`, row));
  const channelOptions = Array.from({ length: run.channels }, (_, index) => new Option(index + 1, index + 1));
  byId("cell-word").textContent = run.view === "cells" ? "Cell" : "Processor";
  replaceChoices(byId("cell"), cellOptions);
  replaceChoices(byId("row"), rowOptions);
  replaceChoices(byId("channel"), channelOptions);
  byId("channel").parentElement.hidden = run.channels === 1;
  byId("verdict").replaceChildren(...verdictLines(run));
}

/** Replaces the options of a list, apart from its first, which stands for no selection. */
function replaceChoices(list, options) {
  list.replaceChildren(list.options[0], ...options);
}

/** Makes an item of the legend. `look` has the classes that style its key, and `mark` is written on the key. */
function legendItem(look, text, mark = "") {
  return element("li", "", element("span", `key ${look}`, mark), text);
}

/** Makes an item for something that a heat map leaves out. */
function figureItem(look, text) {
  const item = legendItem(look, text);
  item.classList.add("for-figure");
  return item;
}

/** Yields a run's legend. The style sheet shows a "for-figure" item only with the figure, and "for-heat" otherwise. */
function* legendItems(run) {
  for (const [flag, name] of run.flagNames) yield legendItem(`mark ${TONES[flag]}`, name, MARKS[flag]);
  if (run.kinds.has("boundary")) {
    yield legendItem("round", "boundary");
    const otherKinds = [...run.kinds].filter((kind) => kind !== "boundary");
    if (otherKinds.length > 0) yield legendItem("square", otherKinds.join(", "));
  }
  if (run.waits && run.view === "cells") yield legendItem("waiting", "waiting");
  if (run.processors !== null) yield processorLegendItem(run);
  const { routes, stages } = run.layout;
  if (run.view === "processors" && routes.some(returnsToItsCell)) yield figureItem("stays", "stays");
  if (routes.some((route) => route.broadcast)) yield figureItem("bus", "broadcast");
  if (routes.some((route) => route.inner_queue)) yield figureItem("host", "host");
  if (stages !== null) yield figureItem("pipeline", "pipeline");
  if (run.hasOverflows) yield legendItem("overflow", "overflow");
  if (run.loop.cells.length > 0) yield legendItem("loop", "limiting loop");
  if (run.criticalPath !== null) yield legendItem("path", "critical path");
  if (run.channels > 1) yield element("li", "for-figure", "ch 1, ch 2, …: the channel shown");
  yield* shadingLegendItems(run);
}

function returnsToItsCell(route) {
  return joinsCells(route) && AXES.every((axis) => route.source[axis] === route.target[axis]);
}

/** Makes the item that shows the first processors' colours. Where lost digits shade the cells, only tags name them. */
function processorLegendItem({ processors, lost }) {
  if (lost) return element("li", "for-figure", "P1, P2, …: its processor");
  const listed = processors.length > MOST_PROCESSORS_IN_LEGEND ? processors.slice(0, EXAMPLE_PROCESSORS) : processors;
  const chips = listed.map(({ name, hue }) => {
    const chip = element("span", "chip", name);
    chip.style.setProperty("--hue", hue);
    return chip;
  });
  const item = element("li", "processors", ...chips);
  if (chips.length < processors.length) item.append("…");
  return item;
}

/** Yields the items that say what a cell's shade and its unlabelled number stand for. */
function* shadingLegendItems({ lost, heat, layout, processors }) {
  if (lost) {
    yield element("li", "", "digits lost: 0", element("span", "key lost"), `all ${lost.most.toFixed(1)}`);
    return;
  }
  if (!heat.label) return;
  if (layout.places.some((place) => place.registers[0] === "")) {
    // The heat map's label is the register's name between bars, such as |r|.
    const register = heat.label.slice(1, -1);
    yield element("li", "for-figure for-numbers", `cells hold ${register}`);
  }
  if (processors !== null) return;
  yield element("li", "for-heat", `${heat.label}: 0`, element("span", "key heat"), briefText(heat.most));
}

/** Gives what the reader must not miss: a failed check, and the warnings. Each is as `verdictLine` takes it. */
function alarmsOf({ check, warnings }) {
  const alarms = warnings.map((text) => ({ tone: "alarm downdate", heading: "Warning:", text }));
  if (check.ok) return alarms;
  return [{ tone: "alarm failed", heading: "✗ Check FAILED:", text: reasonsOf(check) }, ...alarms];
}

function reasonsOf(check) {
  return check.text.replace(/^(ok|FAILED): /, "");
}

/** Yields the paragraphs about a run's breakdown, check, warnings, critical path and period. */
function* verdictLines(run) {
  const { breakdown, check, end, loop, criticalPath } = run;
  if (breakdown) {
    const heading = `✗ Breakdown in step ${countText(end)}.`;
    yield verdictLine({ tone: "failed", heading, text: "The check covers the rows before it." });
  }
  if (check.ok) {
    // The text of a check that had nothing to compare does not start with "ok".
    const look = check.text.startsWith("ok: ") ? { tone: "plain", heading: "✓ Check ok:" } : { heading: "Check:" };
    yield verdictLine({ ...look, text: reasonsOf(check) });
  }
  yield* alarmsOf(run).map(verdictLine);
  if (criticalPath !== null) yield verdictLine({ text: criticalPath.text });
  yield verdictLine({ heading: "Period:", text: loop.text });
}

function verdictLine({ tone = "", heading = "", text }) {
  const line = element("p", tone, element("strong", "", heading), " ");
  // A line could break at the hyphen of 1e-16. The split puts such exponents at its odd indices.
  for (const [index, piece] of text.split(/(\de-\d+)/).entries()) {
    line.append(index % 2 === 1 ? element("span", "whole", piece) : piece);
  }
  return line;
}
