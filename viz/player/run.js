// The data that Python packs for the player, and what a run looks like in any one step.
//
// The data is JSON, deflated and written in base64. To keep it small, the long lists hold arrays without field names,
// and each value is an index into one table, `numbers`. Only this file knows that. `Run` unpacks it all into the
// objects described here, which the rest of the player reads.
//
// Steps, rows, channels and processors count from 1. Cells, links and firings go by their index, from 0.
// A *history* is a list of changes in order of their `step`. Each change holds until the next; see `inForce`.
// The *host* is all that lies outside the array: it feeds the rows in, and takes the results.
// `Run.cells` has what Python calls the boxes of a scene. In the *processors' view* of a run they are the processors,
// each of which is drawn and handled as a cell, with the firings that it runs.
// `Value` and `Flag` are described in text.js.

/**
 * @typedef {object} PageData All that the player shows.
 * @property {string} title
 * @property {number} opening The step at which the player opens.
 * @property {boolean} symbols Whether it opens with the papers' symbols in place of numbers.
 * @property {"cells" | "processors" | "both"} view The view with which it opens.
 * @property {Framing} [framing] What is selected, and what is zoomed in on, when it opens.
 * @property {object[]} runs One run, two runs, or the two views of one run, each as the constructor of `Run` takes it.
 */

/**
 * @typedef {object} Framing
 * @property {?string} cell The name of the selected cell or processor.
 * @property {?number} row
 * @property {?number} channel
 * @property {Array<?number[]>} regions For each view, as `Viewport.region` gives it.
 */

/**
 * @typedef {object} CriticalPath The longest chain of firings, each of which waits for the one before.
 * @property {string} text Its count, and what the words of that mean.
 * @property {Map<number, number>} numbers The number of each firing on it, from 1, by the firing's index.
 * @property {Map<number, number>} links For each link that it goes over, the step in which it first has.
 * @property {{step: number, text: string}[][]} tags For each cell, the history of the tag with its numbers so far.
 */

/**
 * @typedef {object} Cell
 * @property {string} name
 * @property {?number} processor The processor of its first firing, or null unless cells share processors.
 * @property {string[]} registerNames
 * @property {Phase[]} phases The history of what it does.
 * @property {Contents[][]} registers For each channel, the history of its registers.
 * @property {Contents[][]} symbols For each channel, the history of the papers' symbols for its registers.
 * @property {{first: number, last: number}[]} overflows The ranges of steps in which it is marked as overflowing.
 */

/**
 * @typedef {object} Processor
 * @property {string} name Such as "P1".
 * @property {string} kind
 * @property {number[]} cells The cells that it serves, as indices in the cells' view.
 * @property {number} utilization
 * @property {number} hue The hue of its colour, in degrees.
 * @property {Start[]} starts In order of their steps.
 */

/**
 * @typedef {object} Start A firing's hold on its processor.
 * @property {number} step
 * @property {number} length The number of steps in which the processor can start no other firing.
 * @property {number} firingIndex
 */

/**
 * @typedef {object} Phase What a cell does from `step` on.
 * @property {number} step
 * @property {"idle" | "waiting" | "working" | "failed"} state A cell waits while its processor serves another cell.
 * @property {?number} firingIndex The firing that it works on or waits for. For an idle cell it is the last, if any.
 */

/**
 * @typedef {object} Contents The values that are stored somewhere from `step` on.
 * @property {number} step
 * @property {Value[]} values
 */

/**
 * @typedef {object} Firing One cell running one program once. `Run.valuesOf` gives its numbers.
 * @property {number} index
 * @property {number} step The step in which it starts.
 * @property {number} row
 * @property {Program} program
 * @property {string} cellName The name of its cell. That is a cell of the array in the processors' view too.
 * @property {?number} processor
 * @property {number} overflows How many of its operations overflowed.
 */

/**
 * @typedef {object} Program What many firings have in common.
 * @property {string} kind Such as "boundary" or "internal".
 * @property {string} operation The name of the cell's function.
 * @property {Flag} flag
 * @property {?string} failure Why the firing broke down, if it did.
 * @property {number} latency
 * @property {number} interval
 * @property {string[]} inputs The ports that it reads.
 * @property {string[]} values The names in its equations, with its inputs and its registers before the firing.
 * @property {string[]} after The registers, whose values after the firing are recorded too.
 * @property {string[]} outputs The ports that it writes.
 * @property {Equation[]} equations
 * @property {number} omitted How many equations were left out, to keep the page small.
 */

/**
 * @typedef {object} Equation
 * @property {?string} name The name of its result. An equation without one is a requirement, such as "radicand > 0".
 * @property {string} template Its right-hand side, with each name in braces.
 */

/**
 * @typedef {object} Packet Values that cross a link together.
 * @property {number} row Its row, or 0 for a link's initial values.
 * @property {Flag} flag
 * @property {number} written The step at whose end it is first on the link.
 * @property {number} read The step in which it is taken off the link.
 * @property {string[]} names
 * @property {string[]} symbols The papers' symbols for the values.
 * @property {Value[]} values
 */

/**
 * @typedef {object} Factor The factor of a Cholesky array.
 * @property {boolean} linear Whether it streams through the linear array. The triangle holds one entry in each cell.
 * @property {string} note The explanation beside the matrix panel's heading.
 * @property {Entry[]} entries For the triangle, these are in the order of the cells.
 * @property {number[]} rowOfFiring The row of the factor on which each firing works.
 */

/**
 * @typedef {object} Entry An entry of the factor.
 * @property {number} row
 * @property {number} column
 * @property {number} cell The cell that works on it.
 * @property {string} oldSymbol Its symbol as an entry of R.
 * @property {string} newSymbol Its symbol as an entry of U.
 * @property {number[][]} turns For each channel, the steps in which it changes sides. It starts as an entry of R,
 *   becomes U's in the first of these steps, R's again in the second, and so on.
 * @property {?Contents[][]} values For each channel, its history. It is null if the factor is too large to show.
 */

/** @typedef {number[]} Point A point or a size as [x, y], in pixels at full size. y grows downwards. */

/**
 * @typedef {object} SceneLayout Where everything is drawn. It is used as Python gives it.
 * @property {Point} corner The top left corner of the drawing.
 * @property {Point} size
 * @property {number} cell The width and height of a cell.
 * @property {number} inset From a cell's top edge to the middle of its name, and from its bottom edge to its status.
 * @property {number} lone_font The size of the print for a cell's only number.
 * @property {?{offset: Point, size: Point}} stages A pipeline's track, from a cell's centre. Null without pipelines.
 * @property {Point} pitch The distance from one cell to the next.
 * @property {Place[]} places One for each cell.
 * @property {Route[]} routes One for each link.
 */

/**
 * @typedef {object} Place Where and how a cell is drawn.
 * @property {Point} centre
 * @property {string} label
 * @property {boolean} round Whether it is a boundary cell.
 * @property {string[]} registers The labels of the registers shown. A label is empty if all cells share it.
 */

/**
 * @typedef {object} Route Where a link is drawn. Its packets stand in *slots*, which are numbered from 0.
 * @property {Point[]} line
 * @property {Point[]} arrow The corners of the arrowhead.
 * @property {?Point} source The centre of the cell that writes to it, or null for the host.
 * @property {?Point} target The centre of the cell that reads from it, or null for the host.
 * @property {Point} head The centre of slot 0.
 * @property {Point} stride The way from one slot to the next.
 * @property {number} depth The number of slots.
 * @property {Point} size The size of a packet.
 * @property {string} label The name of the host's stream, if it carries one.
 * @property {Point} note_at Where the label goes.
 * @property {Point} more_at Where the mark for the packets that have no slot goes.
 * @property {boolean} broadcast Whether its values are read in the step in which their writer starts.
 * @property {boolean} inner_queue Whether it is one of the host's queues, and points at another cell.
 */

/**
 * @typedef {object} Activity What a cell does in one step.
 * @property {string} state As in `Phase`.
 * @property {?Firing} firing As in `Phase`.
 * @property {boolean} active Whether it works or has failed.
 * @property {boolean} hasProcessor Whether it keeps its processor from starting another firing.
 * @property {number} channel The channel of `firing`, or 1 if that is null.
 */

/** How many steps a run remembers the state of. Each frame needs two. */
const REMEMBERED_STEPS = 4;

/** Decodes the packed text, and gives a promise of its `PageData`. */
async function unpack(packed) {
  const text = atob(packed);
  const bytes = new Uint8Array(text.length);
  for (let index = 0; index < text.length; index++) {
    bytes[index] = text.charCodeAt(index);
  }
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  return new Response(stream).json();
}

/** Counts the records whose `field` is at most `step`. The records must be in order of that field. */
function countUpTo(records, step, field = "step") {
  let low = 0;
  let high = records.length;
  while (low < high) {
    const middle = (low + high) >> 1;
    if (records[middle][field] <= step) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** Gives the change of a history that holds in `step`. */
function inForce(history, step) {
  return history[countUpTo(history, step) - 1];
}

function isActive(state) {
  return state === "working" || state === "failed";
}

/** Says whether a `Route` has a cell at both ends, and so is not the host's. */
function joinsCells(route) {
  return route.source !== null && route.target !== null;
}

/** Gives a `Run` for each entry of `PageData.runs`. The two views of one run know each other as twins. */
function unpackRuns(entries) {
  const runs = entries.map((entry) => new Run(entry));
  for (const [index, { twin }] of entries.entries()) {
    if (twin !== null) runs[index].twin = runs[twin];
  }
  return runs;
}

/** Gives a `Value`. JSON has no infinity, so a number, or either part of a complex number, may come as text. */
function unpackNumber(packed) {
  return Array.isArray(packed) ? packed.map(Number) : Number(packed);
}

/** @returns {CriticalPath} */
function unpackCriticalPath({ text, numbers, links, tags }) {
  const unpackTags = (history) => history.map(([step, tag]) => ({ step, text: tag }));
  return { text, numbers: new Map(numbers), links: new Map(links), tags: tags.map(unpackTags) };
}

/** One simulated run, which can be asked about any of the steps that were packed. */
class Run {
  /** The other view of the same run, if the page has it. A firing has the same index in both. */
  twin = null;

  #numbers;
  #programs;
  #packedFirings;
  #cellNames;
  #cellOfFiring;
  #subjectOfFiring;
  #nameLists;
  #processorOfFiring;
  #overflowsOfFiring;
  /** For each cell, the `step` and `index` of each of its firings, in order. */
  #firingsOfCell;
  #longestLatency;
  #packets;
  #snapshots = new Map();

  constructor(data) {
    this.#numbers = data.numbers.map(unpackNumber);
    this.#programs = data.programs;
    this.#packedFirings = data.firings;
    this.#cellNames = data.cell_names;
    this.#cellOfFiring = data.firing_cells;
    this.#subjectOfFiring = data.subjects;
    this.#nameLists = data.shapes;
    this.#processorOfFiring = data.firing_processors;
    this.#overflowsOfFiring = new Map(data.overflows);
    this.#longestLatency = data.programs.reduce((longest, { latency }) => Math.max(longest, latency), 1);
    this.#packets = data.packets.map((packets) => packets.map((packet) => this.#unpackPacket(packet, data.shapes)));

    /** The first and the last step that are shown. */
    this.first = data.first;
    this.last = data.last;
    /** The clock starts one step earlier, where nothing has happened yet. */
    this.start = data.first - 1;
    /**
     * The picture stands still from this step on. It is `last`, or one step later for a run that finishes before the
     * run beside it, so that its cells come to rest.
     */
    this.stop = data.stop;
    /** The last step of the whole run, shown or not. */
    this.end = data.end;

    /** Whether this is the view of the "cells" or of the "processors". */
    this.view = data.view;
    this.title = data.title;
    /** Short phrases for the page's header, such as "10 cells". */
    this.facts = data.facts;
    /** A sentence for each step, from `start` on. */
    this.captions = data.captions;
    /** The run's check, as `ok` and `text`. */
    this.check = data.check;
    this.warnings = data.warnings;
    /** The message of the breakdown, or null in a run without one. */
    this.breakdown = data.breakdown;
    /** The `step` and `cell` of the breakdown, or null if there is none up to the last step shown. */
    this.failure = data.failure;
    /** The loop that sets the period: its `text`, and the `cells` and `links` to mark. */
    this.loop = data.loop;
    /** @type {?CriticalPath} It is null unless it is to be marked. */
    this.criticalPath = data.critical_path ? unpackCriticalPath(data.critical_path) : null;

    /** @type {SceneLayout} */
    this.layout = data.layout;
    /** A packet's measures: its `font` size, the height of a `line`, the width of its coloured `tab`, its `padding`. */
    this.metrics = data.metrics;
    /** The Greek letter for each name that has one. */
    this.greek = new Map(Object.entries(data.greek));
    /** The steps that one slot of a host's queue stands for. */
    this.stepsPerSlot = data.period;
    /** The `label` of the heat map's scale, and the magnitude at its hot end. */
    this.heat = { label: data.heat.label, most: this.#numbers[data.heat.most] };

    this.channels = data.channels;
    this.flagNames = new Map(data.flags);
    this.kinds = new Set(data.programs.map((program) => program.kind));
    /** For each row that is shown, by its number: its `flag`, its `name`, and a `label` that adds its channel. */
    this.rows = new Map(data.rows.map(([row, flag, label, name]) => [row, { flag, label, name }]));
    /** The utilisation counts so many units, and a unit is a "cell" or a "processor". */
    this.capacity = data.capacity;
    this.unit = data.unit;
    /** The history of how many units are busy. */
    this.busy = data.busy.map(([step, count]) => ({ step, count }));
    /** The history of the algorithm's stages. The name is empty outside any stage. */
    this.stages = data.stages.map(([step, name]) => ({ step, name }));
    /** @type {Cell[]} */
    this.cells = data.cells.map((cell) => this.#unpackCell(cell, data.shapes));
    /** @type {?Processor[]} It is null if every cell has its own processor. */
    this.processors = data.processors?.map((processor) => this.#unpackProcessor(processor)) ?? null;
    /** Whether a cell can have to wait for its processor. Under a schedule it cannot. */
    this.waits = data.waits;
    this.hasOverflows = data.overflows.length > 0;
    /** @type {?Factor} */
    this.factor = data.factor ? this.#unpackFactor(data.factor) : null;
    /** For a narrow run beside another: the `most` digits that can be lost, and a history for each cell and channel. */
    this.lost = data.lost ? this.#unpackLostDigits(data.lost) : null;

    this.#firingsOfCell = this.cells.map(() => []);
    for (const [index, [step]] of data.firings.entries()) {
      this.#firingsOfCell[this.cellOf({ index })].push({ step, index });
    }
  }

  #valuesAt(indices) {
    return indices.map((index) => this.#numbers[index]);
  }

  /** Gives a history of `Contents` for each channel. */
  #unpackContents(channels) {
    const unpackChange = ([step, ...indices]) => ({ step, values: this.#valuesAt(indices) });
    return channels.map((history) => history.map(unpackChange));
  }

  #unpackCell({ name, processor, registers, phases, holdings, labels, overflows }, nameLists) {
    const unpackSymbols = ([step, listIndex]) => ({ step, values: nameLists[listIndex] });
    return {
      name,
      processor,
      registerNames: registers,
      phases: phases.map(([step, state, firingIndex]) => ({ step, state, firingIndex })),
      registers: this.#unpackContents(holdings),
      symbols: labels.map((history) => history.map(unpackSymbols)),
      overflows: overflows.map(([first, last]) => ({ first, last })),
    };
  }

  #unpackProcessor({ starts, ...description }) {
    return { ...description, starts: starts.map(([step, length, firingIndex]) => ({ step, length, firingIndex })) };
  }

  #unpackFactor({ linear, note, entries, rows }) {
    return { linear, note, entries: entries.map((entry) => this.#unpackEntry(entry)), rowOfFiring: rows };
  }

  #unpackEntry({ row, column, cell, symbols, turns, values }) {
    const [oldSymbol, newSymbol] = symbols;
    return { row, column, cell, oldSymbol, newSymbol, turns, values: values ? this.#unpackContents(values) : null };
  }

  #unpackLostDigits({ most, cells }) {
    return { most, cells: cells.map((channels) => this.#unpackContents(channels)) };
  }

  /** Many packets have the same names or symbols, so each such list stands once, in `nameLists`. */
  #unpackPacket([row, flag, written, read, namesIndex, symbolsIndex, ...indices], nameLists) {
    const names = nameLists[namesIndex];
    const symbols = nameLists[symbolsIndex];
    return { row, flag, written, read, names, symbols, values: this.#valuesAt(indices) };
  }

  /** @returns {Firing} */
  firing(index) {
    const [step, row, programIndex] = this.#packedFirings[index];
    return {
      index,
      step,
      row,
      program: this.#programs[programIndex],
      cellName: this.#cellNames[this.#cellOfFiring[index]],
      processor: this.#processorOfFiring?.[index] ?? null,
      overflows: this.#overflowsOfFiring.get(index) ?? 0,
    };
  }

  /** Gives the `symbol` of what a firing works on, and its `rotationMark` if it makes one. Either may be empty. */
  subjectOf({ index }) {
    const [symbol, rotationMark] = this.#nameLists[this.#subjectOfFiring[index]];
    return { symbol, rotationMark };
  }

  /** Gives the numbers of a cell's firings on the critical path up to `step`, as a text that may be empty. */
  pathTag(cellIndex, step) {
    return this.criticalPath === null ? "" : inForce(this.criticalPath.tags[cellIndex], step).text;
  }

  /** Gives the index in `cells` of what runs a firing in this view: its cell, or its processor. */
  cellOf({ index }) {
    return this.view === "processors" ? this.#processorOfFiring[index] - 1 : this.#cellOfFiring[index];
  }

  /** Gives the `Start` that holds a processor in `step`, or null if the processor is free. */
  holderOf(processor, step) {
    const start = inForce(this.processors[processor - 1].starts, step);
    return start !== undefined && step < start.step + start.length ? start : null;
  }

  isOverflowing(cellIndex, step) {
    return this.cells[cellIndex].overflows.some(({ first, last }) => first <= step && step <= last);
  }

  /** Gives a firing's `values`, `after` and `outputs`, as `Program` describes them. Each maps names to values. */
  valuesOf({ index, program }) {
    const [_step, _row, _programIndex, ...indices] = this.#packedFirings[index];
    const remaining = this.#valuesAt(indices);
    const takeNext = (names) => new Map(names.map((name) => [name, remaining.shift()]));
    const values = takeNext(program.values);
    const after = takeNext(program.after);
    const outputs = takeNext(program.outputs);
    return { values, after, outputs };
  }

  /** The channels take turns, a row each. */
  channelOf(row) {
    return ((row - 1) % this.channels) + 1;
  }

  /** Gives the values of a cell's registers at the end of `step`. */
  registers(cellIndex, channel, step) {
    return inForce(this.cells[cellIndex].registers[channel - 1], step).values;
  }

  /** Gives the papers' symbols for a cell's registers at the end of `step`. */
  registerSymbols(cellIndex, channel, step) {
    return inForce(this.cells[cellIndex].symbols[channel - 1], step).values;
  }

  /** Says whether an entry of the factor belongs to U, the new factor, at the end of `step`. */
  isNew(entry, channel, step) {
    const turnsSoFar = entry.turns[channel - 1].filter((turn) => turn <= step);
    return turnsSoFar.length % 2 === 1;
  }

  /** Gives the digits that a cell has lost against float64, or null if they are not measured. */
  lostDigits(cellIndex, channel, step) {
    if (this.lost === null) return null;
    const [digits] = inForce(this.lost.cells[cellIndex][channel - 1], step).values;
    return digits;
  }

  /** Gives the firings that a cell has begun and not finished in `step`, the newest first. */
  firingsUnderWay(cellIndex, step) {
    const phase = inForce(this.cells[cellIndex].phases, step);
    if (!isActive(phase.state)) return [];
    // A cell that has failed stands still.
    const now = phase.state === "failed" ? phase.step : step;
    const firings = this.#firingsOfCell[cellIndex];
    const recent = firings.slice(countUpTo(firings, now - this.#longestLatency), countUpTo(firings, now));
    return recent
      .map(({ index }) => this.firing(index))
      .filter((firing) => now < firing.step + firing.program.latency)
      .reverse();
  }

  /** Gives the state in `step`: an `Activity` for each of the `cells`, and a queue for each of the `links`. */
  at(step) {
    if (!this.#snapshots.has(step)) {
      if (this.#snapshots.size >= REMEMBERED_STEPS) {
        const [oldest] = this.#snapshots.keys();
        this.#snapshots.delete(oldest);
      }
      this.#snapshots.set(step, {
        cells: this.cells.map((cell) => this.#activity(cell, step)),
        links: this.layout.routes.map((route, link) => this.#queue(this.#packets[link], route, step)),
      });
    }
    return this.#snapshots.get(step);
  }

  /** @returns {Activity} */
  #activity(cell, step) {
    const { state, firingIndex } = inForce(cell.phases, step);
    const active = isActive(state);
    if (firingIndex === null) return { state, firing: null, active, hasProcessor: false, channel: 1 };
    const firing = this.firing(firingIndex);
    const hasProcessor =
      firing.processor !== null && this.holderOf(firing.processor, step)?.firingIndex === firingIndex;
    return { state, firing, active, hasProcessor, channel: this.channelOf(firing.row) };
  }

  /**
   * Gives what waits on a link at the end of `step`. `slots` maps each packet on view to its slot, and `backlog` counts
   * the packets that have no slot. A slot may be a fraction. The Python that draws pictures has the same rule.
   */
  #queue(packets, route, step) {
    const toHost = route.target === null;
    const waiting = packets.filter((packet) => packet.written <= step && step < packet.read);
    // Slot 0 has the packet that is read next, or on the way to the host the packet that was written last.
    if (toHost) waiting.reverse();
    const slots = new Map();
    let slot = -1;
    for (const packet of waiting) {
      slot += 1;
      if (!joinsCells(route)) {
        // On the host's links, a packet stands further out the further off its step is. This shows skew and gaps.
        const stepsAway = toHost ? step - packet.written : packet.read - step - 1;
        slot = Math.max(slot, stepsAway / this.stepsPerSlot);
      }
      // The newest result stays on view, however short its queue.
      if (toHost && slots.size === 0) slot = Math.min(slot, route.depth - 1);
      if (slot > route.depth - 1) break;
      slots.set(packet, slot);
    }
    return { slots, backlog: waiting.length - slots.size };
  }
}
