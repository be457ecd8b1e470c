// Draws the array as a textbook figure. As the scale falls, values get large print, the figure loses its small print,
// and then it turns into a heat map. Lengths are in pixels at full size, as in `Layout`. run.js describes that and the other data.

/** Below this scale, values are written as large as their boxes allow. A projector needs that sooner than a desk. */
const LARGE_PRINT_SCALE = { desk: 0.7, projector: 1.1 };
/** Below this scale, the figure leaves out its small print. */
const SMALL_PRINT_SCALE = 0.5;
/** Below this scale, the array is a heat map. */
const FIGURE_SCALE = 0.34;
/** The opacity of what belongs to other rows than those that the reader follows. */
const UNFOLLOWED_OPACITY = 0.22;
/**
 * *Warmth* is a place on the heat map's scale of colours, from 0 to 1. A cell that has lost all its digits stops short
 * of 1, so that its text stays readable.
 */
const ALL_LOST_WARMTH = 0.6;
/** A smaller loss of digits would be written as −0.0. */
const LEAST_LOSS_SHOWN = 0.05;
const CELL_RADIUS = 5;
const PACKET_RADIUS = 4;
const TILE_GAP = 10;
const PROGRESS_WIDTH = 44;
const SMALL_FONT = `10.5px ${SANS}`;
const SYMBOL_FONT = `italic 15px ${SANS}`;

/** Gives the tone of a cell that works or has failed. */
function toneOf({ state, firing }) {
  return state === "failed" ? "failed" : TONES[firing.program.flag];
}

/** Says whether the selection follows a row. With no row and no channel selected, it follows all rows. */
function isFollowed(run, selection, row) {
  if (selection.row !== null && selection.row !== row) return false;
  // Row 0 stands for a link's initial values, which are in no channel.
  return selection.channel === null || row === 0 || run.channelOf(row) === selection.channel;
}

/** Gives the point at `share` of the way from one point to another. */
function pointBetween([fromX, fromY], [toX, toY], share) {
  return { x: fromX + (toX - fromX) * share, y: fromY + (toY - fromY) * share };
}

function slotCentre(route, slot) {
  return route.head.map((start, axis) => start + slot * route.stride[axis]);
}

/**
 * Gives the `x`, `y` and `opacity` of a packet that leaves its slot, as `progress` goes from 0 to 1. It moves into the
 * cell at `cellCentre`, or off the end of the host's queue if that is null. Either way it has faded out by halfway,
 * and from then on its opacity is 0 or less.
 */
function departure(route, slot, cellCentre, progress) {
  const start = slotCentre(route, slot);
  if (cellCentre === null) {
    return { ...pointBetween(start, slotCentre(route, slot + 1), progress), opacity: 1 - 2 * progress };
  }
  // It stays solid until a progress of 0.2, and has faded by 0.4, just before it would reach the centre.
  return { ...pointBetween(start, cellCentre, 2 * progress), opacity: Math.min(1, 2 - 5 * progress) };
}

/**
 * Gives a *sprite* for each packet that shows on a link at `time`: the `packet`, with its `x`, `y`, `size` and
 * `opacity`. Between two steps, packets go into cells in the first half of the time, and come out in the second.
 */
function movingPackets(run, link, time) {
  const route = run.layout.routes[link];
  const step = Math.floor(time);
  const fraction = time - step;
  // This curve starts and ends at rest.
  const progress = fraction * fraction * (3 - 2 * fraction);
  const slotsBefore = run.at(step).links[link].slots;
  const slotsAfter = fraction > 0 ? run.at(step + 1).links[link].slots : slotsBefore;
  const sprites = [];
  const add = (packet, { x, y, opacity = 1 }) => {
    if (opacity > 0) sprites.push({ packet, x, y, size: route.size, opacity });
  };
  for (const [packet, slot] of slotsBefore) {
    if (slotsAfter.has(packet)) {
      add(packet, pointBetween(slotCentre(route, slot), slotCentre(route, slotsAfter.get(packet)), progress));
    } else {
      add(packet, departure(route, slot, route.target, progress));
    }
  }
  for (const [packet, slot] of slotsAfter) {
    // An arrival is a departure played backwards.
    if (!slotsBefore.has(packet)) add(packet, departure(route, slot, route.source, 1 - progress));
  }
  return sprites;
}

/** Gives how far below their common middle the line at `index` stands, among `count` lines of text. */
function lineOffset(index, count, lineHeight) {
  return (index - (count - 1) / 2) * lineHeight;
}

/** The picture of one run's array on one canvas. */
class ArrayDrawing {
  #run;
  #layout;
  #viewport;
  #pen;
  // What the latest frame shows.
  #step = 0;
  #selection = null;
  #showsSymbols = false;
  #isLargePrint = false;
  #sprites = [];

  constructor(run, canvas, viewport) {
    this.#run = run;
    this.#layout = run.layout;
    this.#viewport = viewport;
    this.#pen = new Pen(canvas);
  }

  get isHeatMap() {
    return this.#viewport.scale < FIGURE_SCALE;
  }

  /** A screen with fine pixels keeps the small print readable a little longer. */
  get #hasSmallPrint() {
    return this.#viewport.scale * Math.min(devicePixelRatio, 1.2) >= SMALL_PRINT_SCALE;
  }

  /** Draws one frame. `time` is a step, or lies between two steps while packets move. */
  draw(time, { selection, showsSymbols, presenting }) {
    const { routes, places } = this.#layout;
    this.#step = Math.round(time);
    this.#selection = selection;
    this.#showsSymbols = showsSymbols;
    this.#isLargePrint = this.#viewport.scale < LARGE_PRINT_SCALE[presenting ? "projector" : "desk"];
    this.#pen.clear();
    this.#viewport.apply(this.#pen.context);
    const snapshot = this.#run.at(this.#step);
    const links = [...routes.keys()].filter((link) => this.#showsRoute(routes[link]));
    this.#sprites = links.flatMap((link) => movingPackets(this.#run, link, time));

    // Each layer covers those before it.
    this.#drawLimitingLoop();
    for (const link of links) this.#drawRoute(routes[link]);
    for (const sprite of this.#sprites) this.#drawPacket(sprite);
    this.#pen.setOpacity(1);
    for (const [index, place] of places.entries()) {
      if (!this.#viewport.mayShow([place.centre])) continue;
      const cell = this.#cellToDraw(index, snapshot.cells[index]);
      if (this.isHeatMap) this.#drawTile(cell);
      else this.#drawCell(cell);
    }
    for (const link of links) this.#drawBacklog(routes[link], snapshot.links[link].backlog);
    if (selection.cell !== null) this.#drawSelection(places[selection.cell]);
  }

  /** Gives what is drawn at a point of the layout: `{ cell }` for a cell, `{ row }` for a packet, or else null. */
  pick([pointX, pointY]) {
    const covers = ({ x, y, width, height }) => Math.abs(pointX - x) <= width / 2 && Math.abs(pointY - y) <= height / 2;
    const cell = this.#layout.places.findIndex((place) => covers(this.#boxOf(place)));
    if (cell >= 0) return { cell };
    const sprite = this.#sprites.find(({ x, y, size: [width, height] }) => covers({ x, y, width, height }));
    return sprite ? { row: sprite.packet.row } : null;
  }

  /** A heat map has no room between its tiles, so it shows only the host's links. */
  #showsRoute(route) {
    const joinsCells = route.source !== null && route.target !== null;
    if (this.isHeatMap && joinsCells) return false;
    return this.#viewport.mayShow(route.line);
  }

  /** Gives the box of a cell or its tile, made wider and higher by `extra`. */
  #boxOf(place, extra = 0) {
    const { pitch, cell } = this.#layout;
    const [x, y] = place.centre;
    const [width, height] = this.isHeatMap ? pitch.map((length) => length - TILE_GAP) : [cell, cell];
    return { x, y, width: width + extra, height: height + extra };
  }

  #opacityOf(row) {
    return isFollowed(this.#run, this.#selection, row) ? 1 : UNFOLLOWED_OPACITY;
  }

  /** Gathers what the methods below need of a cell: its `Activity`, and its contents in the channel on view. */
  #cellToDraw(index, activity) {
    const run = this.#run;
    const channel = this.#selection.channel ?? activity.channel;
    const lostDigits = run.lostDigits(index, channel, this.#step);
    return {
      ...activity,
      index,
      channel,
      place: this.#layout.places[index],
      registers: run.registers(index, channel, this.#step),
      highlighted: activity.active && isFollowed(run, this.#selection, activity.firing.row),
      // A cell of the linear array changes its shape with the program that it runs.
      round: activity.active ? activity.firing.program.kind === "boundary" : this.#layout.places[index].round,
      lostDigits,
      lossShade: lostDigits === null ? null : heatColor((ALL_LOST_WARMTH * lostDigits) / run.lost.most),
    };
  }

  /** Draws a halo behind the cells and links of the loop that sets the period. */
  #drawLimitingLoop() {
    const { cells, links } = this.#run.loop;
    const { routes, places } = this.#layout;
    if (!this.isHeatMap) {
      for (const link of links) this.#pen.line(routes[link].line, { stroke: color("loop"), weight: 9 });
    }
    for (const index of cells) {
      const halo = this.#boxOf(places[index], this.isHeatMap ? 18 : 13);
      this.#pen.box(halo, { radius: places[index].round ? FULLY_ROUND : 11, fill: color("loop") });
    }
  }

  #drawRoute(route) {
    const pen = this.#pen;
    const weight = Math.max(1.3, 0.7 / this.#viewport.scale);
    pen.line(route.line, { stroke: color(this.isHeatMap ? "rule" : "wire"), weight });
    if (this.isHeatMap) return;
    pen.line(route.arrow, { fill: color("wire") });
    if (route.label) {
      const [x, y] = route.note_at;
      pen.text(route.label, { x, y, font: SYMBOL_FONT, fill: color("muted") });
    }
  }

  /** Draws the count of the packets that are queued out of sight. */
  #drawBacklog(route, backlog) {
    if (backlog === 0 || !this.#hasSmallPrint) return;
    const [x, y] = route.note_at;
    const label = String(backlog);
    this.#pen.box({ x, y, width: 7 + 6 * label.length, height: 13 }, { radius: 7, fill: color("muted") });
    this.#pen.text(label, { x, y: y + 0.5, font: `bold 9px ${SANS}`, fill: color("paper") });
  }

  /** Draws a packet as a card with its values. A flag alone is a badge, and in a heat map a packet is a bar. */
  #drawPacket(sprite) {
    const pen = this.#pen;
    const { packet, x, y } = sprite;
    const fill = color(packet.row === 0 ? "muted" : TONES[packet.flag]);
    pen.setOpacity(sprite.opacity * this.#opacityOf(packet.row));
    if (this.isHeatMap) {
      const [width, height] = sprite.size;
      pen.bar({ left: x - width / 2, top: y - height / 2, width, height }, fill);
    } else if (packet.names.length === 0) {
      const { line, padding } = this.#run.metrics;
      pen.badge(packet.flag, { x, y, size: line + padding, fill });
    } else if (this.#showsSymbols) {
      this.#drawSymbolCard(sprite, fill);
    } else if (this.#isLargePrint) {
      this.#drawLargeCard(sprite, fill);
    } else {
      this.#drawNumberCard(sprite, fill);
    }
  }

  /** Large print puts the names on the tab in place of the flag's mark, and gives the rest of the card to the numbers. */
  #drawLargeCard({ packet, x, y, size: [width], opacity }, tabColor) {
    const pen = this.#pen;
    const { metrics } = this.#run;
    const lines = packet.names.flatMap((name, index) => valueLines(name, packet.values[index]));
    const height = lines.length * metrics.line + 2 * metrics.padding - 1;
    const tab = metrics.tab + 7 * (Math.max(...packet.names.map((name) => name.length)) - 1);
    const card = { x, y, width, height };
    const tabX = x - width / 2 + tab / 2;
    pen.setOpacity(opacity);
    pen.box(card, { radius: PACKET_RADIUS, fill: color("paper") });
    pen.setOpacity(opacity * this.#opacityOf(packet.row));
    pen.box(card, { radius: PACKET_RADIUS, stroke: tabColor });
    pen.box({ ...card, x: tabX, width: tab }, { radius: [PACKET_RADIUS, 0, 0, PACKET_RADIUS], fill: tabColor });
    const lineHeight = (height - 1) / lines.length;
    const nameStyle = { font: `bold 14px ${SANS}`, fill: color("paper"), maxWidth: tab - 1 };
    const font = `${Math.min(20, lineHeight + 2)}px ${SANS}`;
    const numberStyle = { font, fill: color("ink"), align: "right", maxWidth: width - tab - 4 };
    for (const [index, { name, number }] of lines.entries()) {
      const lineY = y + lineOffset(index, lines.length, lineHeight);
      pen.text(name, { x: tabX, y: lineY, ...nameStyle });
      pen.text(number, { x: x + width / 2 - 2, y: lineY + 1, ...numberStyle });
    }
  }

  /** Draws a card for so many lines of text, with the flag on a coloured tab at its left. */
  #drawBlankCard({ packet, x, y, size: [width], opacity }, lineCount, tabColor) {
    const pen = this.#pen;
    const { line, tab, padding } = this.#run.metrics;
    const card = { x, y, width, height: lineCount * line + padding };
    const tabX = x - width / 2 + tab / 2;
    // The paper is not dimmed with the rest, so that it still hides the link behind it.
    pen.setOpacity(opacity);
    pen.box(card, { radius: PACKET_RADIUS, fill: color("paper") });
    pen.setOpacity(opacity * this.#opacityOf(packet.row));
    pen.box(card, { radius: PACKET_RADIUS, stroke: tabColor });
    pen.box({ ...card, x: tabX, width: tab }, { radius: [PACKET_RADIUS, 0, 0, PACKET_RADIUS], fill: tabColor });
    pen.mark(packet.flag, { x: tabX, y, size: 8 });
  }

  #drawSymbolCard(sprite, tabColor) {
    const { line, tab } = this.#run.metrics;
    const { symbols } = sprite.packet;
    const [width] = sprite.size;
    this.#drawBlankCard(sprite, symbols.length, tabColor);
    for (const [index, symbol] of symbols.entries()) {
      const x = sprite.x + tab / 2;
      const y = sprite.y + lineOffset(index, symbols.length, line) - 0.5;
      this.#pen.text(symbol, { x, y, font: SYMBOL_FONT, fill: color("ink"), maxWidth: width - tab });
    }
  }

  #drawNumberCard(sprite, tabColor) {
    const { metrics } = this.#run;
    const { names, values } = sprite.packet;
    const [width] = sprite.size;
    const left = sprite.x - width / 2;
    const font = `${metrics.font}px ${MONO}`;
    const lines = names.flatMap((name, index) => valueLines(name, values[index]));
    this.#drawBlankCard(sprite, lines.length, tabColor);
    for (const [index, { name, number }] of lines.entries()) {
      const y = sprite.y + lineOffset(index, lines.length, metrics.line) + 0.5;
      this.#pen.text(name, { x: left + metrics.tab + metrics.padding, y, font, fill: tabColor, align: "left" });
      this.#pen.text(number, { x: left + width - metrics.padding, y, font, fill: color("ink"), align: "right" });
    }
  }

  #drawCell(cell) {
    this.#drawRestingShape(cell);
    if (cell.active) this.#drawActiveShape(cell);
    this.#drawRegisters(cell);
    if (this.#hasSmallPrint) {
      this.#drawNameAndStatus(cell);
      this.#drawTags(cell);
    }
  }

  /** Draws a cell as it looks without a firing. An active cell has this too, under its active shape. */
  #drawRestingShape(cell) {
    let outline = { stroke: color(cell.highlighted ? "rule" : "wire") };
    if (cell.state === "waiting") outline = { stroke: color("muted"), weight: 1.8, dashed: true };
    const radius = cell.place.round ? FULLY_ROUND : CELL_RADIUS;
    this.#pen.box(this.#boxOf(cell.place), { radius, fill: cell.lossShade ?? color("paper"), ...outline });
  }

  /** Draws the shape of the program that a cell runs, in its row's tone, with the flag at the top right. */
  #drawActiveShape(cell) {
    const pen = this.#pen;
    const box = this.#boxOf(cell.place);
    const tone = toneOf(cell);
    const { flag } = cell.firing.program;
    pen.setOpacity(this.#opacityOf(cell.firing.row));
    pen.box(box, {
      radius: cell.round ? FULLY_ROUND : CELL_RADIUS,
      fill: cell.lossShade ?? color(`${tone}-tint`),
      stroke: color(tone),
      weight: 2.5,
    });
    if (flag !== null) {
      const toCorner = box.width * (cell.round ? 0.41 : 0.47);
      pen.badge(flag, { x: box.x + toCorner, y: box.y - toCorner, size: 17, fill: color(tone) });
    }
    pen.setOpacity(1);
  }

  #drawRegisters(cell) {
    const { texts, font } = this.#showsSymbols ? this.#registersAsSymbols(cell) : this.#registersAsNumbers(cell);
    const [x, middle] = cell.place.centre;
    const fill = color(cell.highlighted || cell.lossShade ? "ink" : "muted");
    for (const [index, text] of texts.entries()) {
      const y = middle + lineOffset(index, texts.length, this.#run.metrics.line);
      this.#pen.text(text, { x, y, font, fill, maxWidth: this.#layout.cell - 8 });
    }
  }

  #registersAsSymbols({ index, channel, place }) {
    const texts = this.#run.registerSymbols(index, channel, this.#step).slice(0, place.registers.length);
    return { texts, font: texts.length > 1 ? SYMBOL_FONT : `italic 20px ${SANS}` };
  }

  #registersAsNumbers({ place, registers }) {
    const labels = place.registers;
    const lines = labels.flatMap((label, index) => valueLines(label, registers[index]));
    const texts = lines.map(({ name, number }) => `${name} ${number}`.trim());
    let size = this.#run.metrics.font;
    // A single number without a label has the cell to itself.
    if (texts.length === 1 && labels[0] === "") size = this.#isLargePrint ? 23 : 16;
    return { texts, font: `${size}px ${this.#isLargePrint ? SANS : MONO}` };
  }

  /** Writes a cell's name above its registers, and what it is doing below them. */
  #drawNameAndStatus(cell) {
    const pen = this.#pen;
    const { x, y, width, height } = this.#boxOf(cell.place);
    const nameY = y - (height / 2 - 15);
    const statusY = y + (height / 2 - 15);
    const nameColor = color(cell.lossShade ? "ink" : "muted");
    pen.text(cell.place.label, { x, y: nameY, font: SMALL_FONT, fill: nameColor, maxWidth: width - 28 });
    if (cell.state === "waiting") {
      pen.text("waiting", { x, y: statusY, font: SMALL_FONT, fill: color("muted") });
    } else if (cell.highlighted) {
      const failed = cell.state === "failed";
      const status = failed ? "failed" : `row ${cell.firing.row}`;
      const fill = color(cell.lossShade ? "ink" : toneOf(cell));
      pen.text(status, { x, y: statusY, font: `bold ${SMALL_FONT}`, fill, maxWidth: 48 });
      if (!failed && cell.firing.program.latency > 1) this.#drawProgress(cell, { x, top: statusY - 11, fill });
    }
  }

  /** Draws a bar for how far the newest firing has come, with a tick for each firing that is under way. */
  #drawProgress(cell, { x, top, fill }) {
    const pen = this.#pen;
    const track = { left: x - PROGRESS_WIDTH / 2, top, width: PROGRESS_WIDTH, height: 3 };
    const widthDone = (firing) => (PROGRESS_WIDTH * (this.#step - firing.step + 1)) / firing.program.latency;
    pen.bar(track, color("paper"));
    pen.bar({ ...track, width: widthDone(cell.firing) }, fill);
    for (const firing of this.#run.firingsUnderWay(cell.index, this.#step)) {
      pen.bar({ ...track, left: track.left - 1 + widthDone(firing), width: 1 }, fill);
    }
  }

  /** Tags a cell's corners with its processor, its channel and its lost digits, where the run has them. */
  #drawTags(cell) {
    const { x, y, width, height } = this.#boxOf(cell.place);
    const left = x - width * 0.45;
    const right = x + width * 0.45;
    const top = y - height / 2;
    const bottom = y + height / 2;
    const { processor } = this.#run.cells[cell.index];
    if (processor !== null) this.#drawTag(`P${processor}`, { x: left, y: top, filled: cell.hasProcessor });
    if (this.#run.channels > 1) this.#drawTag(`ch ${cell.channel}`, { x: left, y: bottom });
    if (cell.lostDigits !== null && cell.lostDigits >= LEAST_LOSS_SHOWN) {
      this.#drawTag(`−${cell.lostDigits.toFixed(1)}`, { x: right, y: bottom });
    }
  }

  #drawTag(label, { x, y, filled = false }) {
    const style = filled ? { fill: color("ink") } : { fill: color("paper"), stroke: color("wire") };
    this.#pen.box({ x, y, width: 6.5 * label.length + 8, height: 15 }, { radius: 4, ...style });
    this.#pen.text(label, { x, y: y + 0.5, font: SMALL_FONT, fill: color(filled ? "paper" : "muted") });
  }

  /** Draws a cell as a tile of the heat map. */
  #drawTile(cell) {
    const box = this.#boxOf(cell.place);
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

  /** A tile shows a failure, or else the lost digits, or else the size of the cell's first register. */
  #tileColor(cell) {
    if (cell.state === "failed") return color("failed");
    if (cell.lossShade) return cell.lossShade;
    const [value = 0] = cell.registers;
    // The square root tells small values apart.
    const warmth = Math.sqrt(magnitude(value) / this.#run.heat.most);
    return heatColor(Number.isNaN(warmth) ? 0 : warmth);
  }

  #drawSelection(place) {
    const { context } = this.#pen;
    const box = this.#boxOf(place, this.isHeatMap ? 8 : 15);
    const weight = Math.max(2, 2 / this.#viewport.scale);
    // In the figure the outline goes behind the badges. A heat map has no gaps for it to show in.
    context.globalCompositeOperation = this.isHeatMap ? "source-over" : "destination-over";
    this.#pen.box(box, { radius: place.round ? FULLY_ROUND : 9, stroke: color("ink"), weight });
    context.globalCompositeOperation = "source-over";
  }
}
