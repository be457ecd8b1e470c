// Draws cells, and in the processors' view processors: as shapes with text, or as the tiles of a heat map.
// array.js describes `Frame`. *Large print* is text that is enlarged against the figure, so that it can still be read.

/**
 * *Warmth* is a place on the heat map's scale of colours, from 0 to 1. A cell that has lost all its digits stops short
 * of 1, so that its text stays readable.
 */
const ALL_LOST_WARMTH = 0.6;
/** A smaller loss of digits would be written as −0.0. */
const LEAST_LOSS_SHOWN = 0.05;
const CELL_RADIUS = 5;
const TAG_PADDING = 7;
const TILE_GAP = 10;
const SMALL_PRINT = 10.5;
/** In large print, a name or a status stays this much smaller than the distance of its line from the cell's edge. */
const SMALL_PRINT_CLEARANCE = 2.5;
/** A flag stands this share of the cell's width right of its centre, and as far above: on the outline. */
const FLAG_OFFSET = { round: 0.41, square: 0.47 };
/** In large print, a cell's only value gets at most this size, and at most this share of the cell's height. */
const LARGEST_LONE_PRINT = 21;
const LARGEST_LONE_SHARE = 0.36;
/** A name or a status that would be squeezed to less than this share of its width is left out. */
const TIGHTEST_SQUEEZE = 0.75;
/** A pipeline of up to this many stages has ticks between them. */
const MOST_TICKED_STAGES = 8;

/** Gives the tone of a cell that works or has failed. */
function toneOf({ state, firing }) {
  return state === "failed" ? "failed" : TONES[firing.program.flag];
}

/** Gives the box of a cell or of its tile, made wider and higher by `extra`. */
function cellBox({ pitch, cell }, place, { isTile, extra }) {
  const [x, y] = place.centre;
  const [width, height] = isTile ? pitch.map((length) => length - TILE_GAP) : [cell, cell];
  return { x, y, width: width + extra, height: height + extra };
}

/** Gives a cell's name in ever fewer letters, such as "(1, 2)" and "1,2". */
function spellingsOf(name) {
  return [name, name.replace(/^\((.*)\)$/, "$1").replaceAll(", ", ",")];
}

/** Draws the cells of one `Frame`. */
class CellPainter {
  #frame;
  #pen;
  #run;
  #layout;
  /** The size of the print for names and status. */
  #smallPrint;
  #tagged = [];

  constructor(frame) {
    this.#frame = frame;
    this.#pen = frame.pen;
    this.#run = frame.run;
    this.#layout = frame.run.layout;
    // The small print has little room to grow into.
    const room = Math.max(SMALL_PRINT, this.#layout.inset - SMALL_PRINT_CLEARANCE);
    this.#smallPrint = Math.max(frame.leastPrint, Math.min(SMALL_PRINT * frame.enlargement, room));
  }

  /** Draws the cell at `index`, whose `Activity` in this frame is `activity`. */
  draw(index, activity) {
    const cell = this.#cellToDraw(index, activity);
    if (cell.overflows) this.#drawOverflowRing(cell);
    if (this.#frame.isHeatMap) {
      this.#drawTile(cell);
      return;
    }
    this.#drawRestingShape(cell);
    if (cell.active) this.#drawActiveShape(cell);
    const showsRegisters = this.#frame.hasValues && cell.place.registers.length > 0;
    const contentsHeight = showsRegisters ? this.#drawRegisters(cell) : this.#drawNameAsContents(cell);
    if (this.#frame.hasValues) {
      if (cell.active && this.#layout.stages !== null) this.#drawPipeline(cell);
      this.#drawNameAndStatus(cell, contentsHeight);
    }
    if (this.#frame.hasTags) this.#tagged.push(cell);
  }

  /** Draws the tags of the cells so far. They reach over the links, so they come after the packets. */
  drawTags() {
    for (const cell of this.#tagged) this.#drawTagsOf(cell);
  }

  /** Gathers what the methods below need of a cell: its `Activity`, and its contents in the channel on view. */
  #cellToDraw(index, activity) {
    const run = this.#run;
    const { step, selection } = this.#frame;
    const place = this.#layout.places[index];
    const channel = selection.channel ?? activity.channel;
    const lostDigits = run.lostDigits(index, channel, step);
    const processor = activity.firing?.processor ?? run.cells[index].processor;
    const highlighted = activity.active && isFollowed(run, selection, activity.firing.row);
    return {
      ...activity,
      index,
      channel,
      place,
      box: this.#boxOf(place),
      registers: run.registers(index, channel, step),
      highlighted,
      // A cell of the linear array changes its shape with the program that it runs.
      round: activity.active ? activity.firing.program.kind === "boundary" : place.round,
      overflows: run.isOverflowing(index, step),
      processor,
      lostDigits,
      shade: this.#shadeOf({ lostDigits, processor, highlighted }),
    };
  }

  /** Gives the colour of a cell's lost digits or of its processor. If it is null, a firing's flag tints the cell. */
  #shadeOf({ lostDigits, processor, highlighted }) {
    const run = this.#run;
    if (lostDigits !== null) return heatColor((ALL_LOST_WARMTH * lostDigits) / run.lost.most);
    if (processor === null) return null;
    const atRest = this.#frame.isHeatMap ? "tile" : "idle";
    return processorColor(run.processors[processor - 1], highlighted ? "working" : atRest);
  }

  #boxOf(place, extra = 0) {
    return cellBox(this.#layout, place, { isTile: this.#frame.isHeatMap, extra });
  }

  #drawOverflowRing({ place }) {
    const ring = this.#boxOf(place, this.#frame.isHeatMap ? 20 : 11);
    this.#pen.box(ring, { radius: place.round ? FULLY_ROUND : 10, fill: color("failed") });
    this.#pen.box(this.#boxOf(place, 5), { radius: place.round ? FULLY_ROUND : 7, fill: color("paper") });
  }

  /** Draws a cell as it looks without a firing. An active cell has this too, under its active shape. */
  #drawRestingShape(cell) {
    let outline = { stroke: color(cell.highlighted ? "rule" : "wire") };
    if (cell.state === "waiting") outline = { stroke: color("muted"), weight: 1.8, dashed: true };
    const radius = cell.place.round ? FULLY_ROUND : CELL_RADIUS;
    this.#pen.box(cell.box, { radius, fill: cell.shade ?? color("paper"), ...outline });
  }

  /** Draws the shape of the program that a cell runs, in its row's tone, with the flag at the top right. */
  #drawActiveShape(cell) {
    const pen = this.#pen;
    const { box } = cell;
    const tone = toneOf(cell);
    const tint = color(`${tone}-tint`);
    const { flag } = cell.firing.program;
    pen.setOpacity(rowOpacity(this.#frame, cell.firing.row));
    pen.box(box, {
      radius: cell.round ? FULLY_ROUND : CELL_RADIUS,
      fill: cell.state === "failed" ? tint : (cell.shade ?? tint),
      stroke: color(tone),
      weight: 2.5,
    });
    if (flag !== null) {
      const size = Math.min(17, box.width * 0.28);
      const toCorner = box.width * (cell.round ? FLAG_OFFSET.round : FLAG_OFFSET.square);
      pen.badge(flag, { x: box.x + toCorner, y: box.y - toCorner, size, fill: color(tone) });
    }
    pen.setOpacity(1);
  }

  /** Writes a cell's registers in its middle, and gives the height that they take. */
  #drawRegisters(cell) {
    const { showsSymbols, leastPrint, enlargement } = this.#frame;
    const { texts, usualSize } = showsSymbols ? this.#registersAsSymbols(cell) : this.#registersAsNumbers(cell);
    const size = Math.max(usualSize, leastPrint);
    // Proportional digits take less room, which large print needs.
    const font = showsSymbols ? symbolFont(size) : `${size}px ${enlargement > 1 ? SANS : MONO}`;
    const lineHeight = Math.max(this.#run.metrics.line, TIGHT_LEADING * size);
    const [x, middle] = cell.place.centre;
    const fill = color(cell.highlighted || cell.lostDigits !== null ? "ink" : "muted");
    for (const [index, text] of texts.entries()) {
      const y = middle + lineOffset(index, texts.length, lineHeight);
      this.#pen.text(text, { x, y, font, fill, maxWidth: this.#layout.cell - 4 });
    }
    return texts.length * lineHeight;
  }

  /** Writes a cell's name where it has no registers to show, and gives the height that this takes. */
  #drawNameAsContents(cell) {
    const { x, y, width } = cell.box;
    const { enlargement, leastPrint } = this.#frame;
    const size = Math.max(leastPrint, Math.min(this.#run.metrics.font * enlargement, this.#lonePrint));
    const fill = color(cell.highlighted || cell.shade ? "ink" : "muted");
    const style = { x, y, font: `${size}px ${SANS}`, fill, maxWidth: width - 4 };
    // A processor that has not served a cell yet has its name on its tag.
    const isOnTag = this.#frame.hasTags && this.#run.view === "processors" && cell.firing === null;
    if (!isOnTag) this.#writeWhatFits(spellingsOf(this.#nameOf(cell)), style);
    return TIGHT_LEADING * size;
  }

  /** Writes the first of some `spellings` that fits, or else the last if it can be squeezed to fit. */
  #writeWhatFits(spellings, style) {
    const widthOf = (words) => this.#pen.widthOf(words, style.font);
    const words = spellings.find((spelling) => widthOf(spelling) <= style.maxWidth) ?? spellings.at(-1);
    if (TIGHTEST_SQUEEZE * widthOf(words) <= style.maxWidth) this.#pen.text(words, style);
  }

  /** A processor bears the name of the cell that it serves, or served last. */
  #nameOf({ firing, place }) {
    const hasServed = this.#run.view === "processors" && firing !== null;
    return hasServed ? firing.cellName : place.label;
  }

  /** The size of the print for a value that has its cell to itself. */
  get #lonePrint() {
    const { lone_font: usual, cell } = this.#layout;
    const largest = Math.min(LARGEST_LONE_PRINT, cell * LARGEST_LONE_SHARE);
    return clamp(usual * this.#frame.enlargement, usual, largest);
  }

  #registersAsSymbols({ index, channel, place }) {
    const texts = this.#run.registerSymbols(index, channel, this.#frame.step).slice(0, place.registers.length);
    const size = texts.length > 1 ? this.#run.metrics.line : Math.max(this.#layout.lone_font + 4, this.#lonePrint);
    return { texts, usualSize: size };
  }

  #registersAsNumbers({ place, registers }) {
    const { font, line } = this.#run.metrics;
    const { enlargement } = this.#frame;
    const labels = place.registers.slice(0, registers.length);
    const lines = labels.flatMap((label, index) => valueLines(label, registers[index]));
    const texts = lines.map(({ name, number }) => `${name} ${number}`.trim());
    const isLone = texts.length === 1 && labels[0] === "";
    return { texts, usualSize: isLone ? this.#lonePrint : Math.min(font * enlargement, line + 1) };
  }

  /** Writes a cell's name above its contents, and what it is doing below them, if they leave room. */
  #drawNameAndStatus(cell, contentsHeight) {
    const { x, y, width, height } = cell.box;
    const lineHeight = TIGHT_LEADING * this.#smallPrint;
    const offset = Math.max(height / 2 - this.#layout.inset, (contentsHeight + lineHeight) / 2);
    if (offset + lineHeight / 2 > height / 2) return;
    // A circle is narrow near its top and its bottom.
    const maxWidth = cell.round ? 2 * Math.sqrt((width / 2) ** 2 - offset ** 2) - 6 : width - 8;
    const font = `${this.#smallPrint}px ${SANS}`;
    if (cell.place.registers.length > 0) {
      const fill = color(cell.shade ? "ink" : "muted");
      this.#writeWhatFits(spellingsOf(this.#nameOf(cell)), { x, y: y - offset, font, fill, maxWidth });
    }
    const status = this.#statusOf(cell);
    const { stages } = this.#layout;
    const trackBottom = stages === null ? 0 : stages.offset[1] + stages.size[1] / 2;
    const statusOffset = Math.max(offset, trackBottom + lineHeight / 2);
    if (status === null || statusOffset + lineHeight / 2 > height / 2) return;
    // Bold letters are wider, and large print has no room for them.
    const weight = status.isBold && this.#frame.enlargement === 1 ? "bold " : "";
    const style = { x, y: y + statusOffset, font: weight + font, fill: color(status.tone), maxWidth };
    this.#writeWhatFits([status.words], style);
  }

  /** Gives the `words` that say what a cell is doing, their `tone`, and whether they are bold. It may give null. */
  #statusOf(cell) {
    if (cell.overflows && cell.state !== "failed") return { words: "overflow", tone: "failed", isBold: true };
    if (cell.state === "waiting") return { words: "waiting", tone: "muted", isBold: false };
    if (!cell.highlighted) return null;
    const words = cell.state === "failed" ? "failed" : this.#run.rows.get(cell.firing.row)?.name;
    return words === undefined ? null : { words, tone: cell.shade ? "ink" : toneOf(cell), isBold: true };
  }

  /** Draws the stages of a cell's pipeline as a track, along which a token moves for each firing under way. */
  #drawPipeline(cell) {
    const pen = this.#pen;
    const { time, step, selectedFiring } = this.#frame;
    const firings = this.#run.firingsUnderWay(cell.index, step).filter(({ program }) => program.latency > 1);
    if (firings.length === 0) return;
    const { offset, size } = this.#layout.stages;
    const [width, height] = size;
    const x = cell.box.x + offset[0];
    const y = cell.box.y + offset[1];
    /** Gives the x of a stage, counted from 0, in a pipeline of `latency` stages. */
    const stageX = (stage, latency) => x + (width - height) * (clamp(stage / (latency - 1), 0, 1) - 0.5);

    pen.box({ x, y, width, height }, { radius: FULLY_ROUND, fill: color("paper"), stroke: color("wire") });
    const { latency } = firings[0].program;
    if (latency <= MOST_TICKED_STAGES) {
      for (let stage = 0.5; stage < latency - 1; stage++) {
        pen.bar({ left: stageX(stage, latency) - 0.5, top: y - height / 2, width: 1, height }, color("wire"));
      }
    }
    // Where tokens crowd, the newest lies on top, and the selected token on top of all.
    const isSelected = (firing) => firing.index === selectedFiring?.index;
    const inOrder = [...firings.filter((firing) => !isSelected(firing)).reverse(), ...firings.filter(isSelected)];
    for (const firing of inOrder) {
      const { flag, latency, failure } = firing.program;
      const token = { x: stageX(time - firing.step, latency), y, width: height + 2, height: height + 2 };
      const outline = isSelected(firing) ? { stroke: color("ink"), weight: 2.2 } : { stroke: color("paper") };
      pen.setOpacity(rowOpacity(this.#frame, firing.row));
      pen.box(token, { radius: FULLY_ROUND, fill: color(failure ? "failed" : TONES[flag]), ...outline });
      pen.mark(flag, { x: token.x, y, size: height * 0.6 });
    }
    pen.setOpacity(1);
  }

  /** Tags a cell's edge with its processor, its channel, its lost digits and its places on the critical path. */
  #drawTagsOf(cell) {
    const { x, y, width, height } = cell.box;
    const size = Math.max(SMALL_PRINT, this.#frame.leastPrint);
    // A tag that is larger than usual grows away from the cell.
    const growth = size - SMALL_PRINT;
    const across = width * 0.45 + growth * 0.3;
    const down = height / 2 + growth * 0.6;
    if (cell.processor !== null) {
      // Large print would cover a packet there. A cell without registers has room for the tag above its name.
      const goesInside = growth > 0 && this.#frame.hasValues && cell.place.registers.length === 0;
      const place = goesInside ? { x, y: y - Math.max(height / 2 - size / 2, size) } : { x: x - across, y: y - down };
      this.#drawTag(`P${cell.processor}`, { ...place, size, tone: cell.hasProcessor ? "ink" : null });
    }
    if (this.#run.channels > 1) this.#drawTag(`ch ${cell.channel}`, { x: x - across, y: y + down, size });
    if (cell.lostDigits !== null && cell.lostDigits >= LEAST_LOSS_SHOWN) {
      this.#drawTag(`−${cell.lostDigits.toFixed(1)}`, { x: x + across, y: y + down, size });
    }
    const belowOtherTag = cell.lostDigits === null ? 0 : size + 6;
    this.#drawPathTag(cell, { y: y + down + belowOtherTag, size });
  }

  /** This tag can be long, so it grows to the right, clear of a packet below the cell, as far as the drawing goes. */
  #drawPathTag({ index, box }, { y, size }) {
    const numbers = this.#run.pathTag(index, this.#frame.step);
    if (numbers === "") return;
    const widthOf = (text) => this.#pen.widthOf(text, `${size}px ${SANS}`) + TAG_PADDING;
    const [pitch] = this.#layout.pitch;
    const label = widthOf(numbers) < pitch ? numbers : numbers.split(", ").at(-1);
    const rightEdge = this.#layout.corner[0] + this.#layout.size[0];
    const left = Math.min(box.x + 0.35 * box.width, rightEdge - widthOf(label));
    this.#drawTag(label, { x: left + widthOf(label) / 2, y, size, tone: "path" });
  }

  /** Draws a tag with print of this `size`. It is filled with its `tone`, if it has one. */
  #drawTag(label, { x, y, size, tone = null }) {
    const style = tone ? { fill: color(tone) } : { fill: color("paper"), stroke: color("wire") };
    const font = `${size}px ${SANS}`;
    const width = this.#pen.widthOf(label, font) + TAG_PADDING;
    this.#pen.box({ x, y, width, height: size + 3.5 }, { radius: 4, ...style });
    this.#pen.text(label, { x, y: y + 0.05 * size, font, fill: color(tone ? "paper" : "ink") });
  }

  /** Draws a cell as a tile of the heat map. */
  #drawTile(cell) {
    const { box } = cell;
    this.#pen.box(box, {
      radius: cell.round ? FULLY_ROUND : 0,
      fill: this.#tileColor(cell),
      stroke: cell.state === "waiting" ? color("muted") : null,
      weight: 8,
      dashed: true,
    });
    if (cell.highlighted) {
      const size = Math.min(box.width, box.height) * 0.66;
      this.#pen.badge(cell.firing.program.flag, { x: box.x, y: box.y, size, fill: color(toneOf(cell)) });
    }
  }

  /** A tile shows a failure, or else the cell's shade, or else the size of the cell's first register. */
  #tileColor(cell) {
    if (cell.state === "failed") return color("failed");
    if (cell.shade) return cell.shade;
    const [value = 0] = cell.registers;
    // The square root tells small values apart.
    const warmth = Math.sqrt(magnitude(value) / this.#run.heat.most);
    return heatColor(Number.isNaN(warmth) ? 0 : warmth);
  }
}
