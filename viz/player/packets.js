// Where the packets on the links are at any time, and how they are drawn. array.js describes `Frame`.

const PACKET_RADIUS = 4;
/** The largest print that fits the room of a packet. Only the least print of a frame can be larger. */
const LARGEST_NUMBER_PRINT = 20;
const LARGEST_SYMBOL_PRINT = 18;
/** For large print, a card may be this much wider than its slot. That takes up the gaps to the cells on either side. */
const MOST_WIDENING = 22;

/** Gives the point at `share` of the way from one point to another. */
function pointBetween([fromX, fromY], [toX, toY], share) {
  return { x: fromX + (toX - fromX) * share, y: fromY + (toY - fromY) * share };
}

function slotCentre(route, slot) {
  return route.head.map((start, axis) => start + slot * route.stride[axis]);
}

/** Gives the point that lies half a cell's width from the cell's centre, on the way to `point`. */
function rimTowards(point, cellCentre, cellSize) {
  const { x, y } = pointBetween(cellCentre, point, cellSize / 2 / pixelDistance(point, cellCentre));
  return [x, y];
}

/**
 * Gives the `x`, `y` and `opacity` of a packet that leaves its slot, as `progress` goes from 0 to 1. It moves to the
 * rim of the cell at `cellCentre`, or off the end of the host's queue if that is null. Either way it has faded out by
 * halfway, and from then on its opacity is 0 or less.
 */
function departure(route, slot, { cellCentre, cellSize, progress }) {
  const start = slotCentre(route, slot);
  if (cellCentre === null) {
    return { ...pointBetween(start, slotCentre(route, slot + 1), progress), opacity: 1 - 2 * progress };
  }
  const rim = rimTowards(start, cellCentre, cellSize);
  return { ...pointBetween(start, rim, 2 * progress), opacity: Math.min(1, 2 - 4 * progress) };
}

/**
 * Gives a *sprite* for each packet that shows on a link at `time`: the `packet`, with its `x`, `y`, `size` and
 * `opacity`, and the `stride` to the next slot if the link has one.
 * Between two steps, packets go into cells in the first half of the time, and come out in the second.
 */
function movingPackets(run, link, time) {
  const route = run.layout.routes[link];
  const cellSize = run.layout.cell;
  const step = Math.floor(time);
  const fraction = time - step;
  // This curve starts and ends at rest.
  const progress = fraction * fraction * (3 - 2 * fraction);
  const slotsBefore = run.at(step).links[link].slots;
  const slotsAfter = fraction > 0 ? run.at(step + 1).links[link].slots : slotsBefore;
  const stride = route.depth > 1 ? route.stride : null;
  const sprites = [];
  const add = (packet, { x, y, opacity = 1 }) => {
    if (opacity > 0) sprites.push({ packet, x, y, size: route.size, stride, opacity });
  };
  for (const [packet, slot] of slotsBefore) {
    if (slotsAfter.has(packet)) {
      add(packet, pointBetween(slotCentre(route, slot), slotCentre(route, slotsAfter.get(packet)), progress));
    } else {
      add(packet, departure(route, slot, { cellCentre: route.target, cellSize, progress }));
    }
  }
  for (const [packet, slot] of slotsAfter) {
    if (slotsBefore.has(packet)) continue;
    // An arrival is a departure played backwards.
    add(packet, departure(route, slot, { cellCentre: route.source, cellSize, progress: 1 - progress }));
  }
  return sprites;
}

/** Draws the packets of one `Frame`. */
class PacketPainter {
  #frame;
  #pen;
  #metrics;

  constructor(frame) {
    this.#frame = frame;
    this.#pen = frame.pen;
    this.#metrics = frame.run.metrics;
  }

  /** Draws a packet as a card with its values. A flag alone is a badge, and without values a packet is a bar. */
  draw(sprite) {
    const pen = this.#pen;
    const { isHeatMap, hasValues, showsSymbols, enlargement } = this.#frame;
    const { packet, x, y } = sprite;
    const fill = color(packet.row === 0 ? "muted" : TONES[packet.flag]);
    pen.setOpacity(sprite.opacity * rowOpacity(this.#frame, packet.row));
    if (isHeatMap) {
      const [width, height] = sprite.size;
      pen.bar({ left: x - width / 2, top: y - height / 2, width, height }, fill);
    } else if (packet.names.length === 0) {
      pen.badge(packet.flag, { x, y, size: this.#heightFor(1), fill });
    } else if (!hasValues) {
      const [width] = sprite.size;
      pen.box({ x, y, width, height: this.#heightFor(packet.names.length) }, { radius: PACKET_RADIUS, fill });
    } else if (showsSymbols) {
      this.#drawSymbolCard(sprite, fill);
    } else if (enlargement > 1) {
      this.#drawLargeCard(sprite, fill);
    } else {
      this.#drawNumberCard(sprite, fill);
    }
    pen.setOpacity(1);
  }

  /** Marks the packets that have no slot: with their count between two cells, and with dots in a host's queue. */
  drawBacklog(route, backlog) {
    if (backlog === 0 || !this.#frame.hasValues) return;
    const [x, y] = route.more_at;
    const label = joinsCells(route) ? String(backlog) : "…";
    const size = Math.max(10, this.#frame.leastPrint);
    const font = `${size}px ${SANS}`;
    // Dots sit on the baseline, and need less height than digits.
    const [height, textY] = joinsCells(route) ? [size + 3, y + 0.05 * size] : [13, y - 0.25 * size];
    const badge = { x, y, width: this.#pen.widthOf(label, font) + 8, height };
    this.#pen.box(badge, { radius: FULLY_ROUND, fill: color("muted") });
    this.#pen.text(label, { x, y: textY, font, fill: color("paper") });
  }

  #heightFor(lineCount) {
    return lineCount * this.#metrics.line + this.#metrics.padding;
  }

  /** Gives the `height` of a card for so many lines in print of this `size`, and its `lineHeight`. */
  #measureLines({ stride }, lineCount, size) {
    // A card takes up most of the gap between two slots, and where nothing stands above or below it, what it needs.
    const usualHeight = this.#heightFor(lineCount) + (size > this.#metrics.line ? 3 : 0);
    const neededHeight = lineCount * TIGHT_LEADING * size + 2;
    const hasNeighbours = stride !== null && Math.abs(stride[1]) > 1;
    const height = hasNeighbours ? usualHeight : Math.max(usualHeight, neededHeight);
    return { height, lineHeight: Math.max(this.#metrics.line, (height - this.#metrics.padding) / lineCount) };
  }

  /** Gives the width of a card whose contents are so wide. */
  #widthFor({ size: [slotWidth], stride }, contentsWidth) {
    const hasNeighbours = stride !== null && Math.abs(stride[1]) <= 1;
    return clamp(contentsWidth, slotWidth, slotWidth + (hasNeighbours ? 3 : MOST_WIDENING));
  }

  /** Draws a card with a coloured tab at its left, and gives the x of the tab's middle. */
  #drawBlankCard({ packet, x, y, opacity }, { width, height, tabWidth, tabColor }) {
    const pen = this.#pen;
    const card = { x, y, width, height };
    const tab = { x: x - width / 2 + tabWidth / 2, y, width: tabWidth, height };
    // The paper is not dimmed with the rest, so that it still hides the link behind it.
    pen.setOpacity(opacity);
    pen.box(card, { radius: PACKET_RADIUS, fill: color("paper") });
    pen.setOpacity(opacity * rowOpacity(this.#frame, packet.row));
    pen.box(card, { radius: PACKET_RADIUS, stroke: tabColor });
    pen.box(tab, { radius: [PACKET_RADIUS, 0, 0, PACKET_RADIUS], fill: tabColor });
    return tab.x;
  }

  /** Draws a card with the flag's mark on its tab. */
  #drawMarkedCard(sprite, { width, height, tabColor }) {
    const tabX = this.#drawBlankCard(sprite, { width, height, tabWidth: this.#metrics.tab, tabColor });
    this.#pen.mark(sprite.packet.flag, { x: tabX, y: sprite.y, size: 8 });
  }

  #drawSymbolCard(sprite, tabColor) {
    const { line, tab } = this.#metrics;
    const { symbols } = sprite.packet;
    const { enlargement, leastPrint } = this.#frame;
    const size = Math.max(leastPrint, symbols.length > 1 ? line : Math.min(line * enlargement, LARGEST_SYMBOL_PRINT));
    const font = symbolFont(size);
    const { height, lineHeight } = this.#measureLines(sprite, symbols.length, size);
    const width = this.#widthFor(sprite, tab + 4 + Math.max(...symbols.map((text) => this.#pen.widthOf(text, font))));
    this.#drawMarkedCard(sprite, { width, height, tabColor });
    for (const [index, symbol] of symbols.entries()) {
      const x = sprite.x + tab / 2;
      const y = sprite.y + lineOffset(index, symbols.length, lineHeight) - 0.5;
      this.#pen.text(symbol, { x, y, font, fill: color("ink"), maxWidth: width - tab });
    }
  }

  #drawNumberCard(sprite, tabColor) {
    const metrics = this.#metrics;
    const [width] = sprite.size;
    const left = sprite.x - width / 2;
    const font = `${metrics.font}px ${MONO}`;
    const lines = numberLines(sprite.packet);
    this.#drawMarkedCard(sprite, { width, height: this.#heightFor(lines.length), tabColor });
    for (const [index, { name, number }] of lines.entries()) {
      const y = sprite.y + lineOffset(index, lines.length, metrics.line) + 0.5;
      this.#pen.text(name, { x: left + metrics.tab + metrics.padding, y, font, fill: tabColor, align: "left" });
      this.#pen.text(number, { x: left + width - metrics.padding, y, font, fill: color("ink"), align: "right" });
    }
  }

  /** Large print puts the names on the tab in place of the flag's mark, and leaves the rest to the numbers. */
  #drawLargeCard(sprite, tabColor) {
    const pen = this.#pen;
    const metrics = this.#metrics;
    const { enlargement, leastPrint } = this.#frame;
    const lines = numberLines(sprite.packet);
    const roomForLine = (this.#heightFor(lines.length) + 1) / lines.length;
    const size = Math.max(leastPrint, Math.min(metrics.font * enlargement, LARGEST_NUMBER_PRINT, roomForLine));
    const nameFont = `${Math.max(14, leastPrint)}px ${SANS}`;
    const numberFont = `${size}px ${SANS}`;

    const tabWidth = Math.max(metrics.tab, ...lines.map(({ name }) => pen.widthOf(name, nameFont) + 2));
    const numbersWidth = Math.max(...lines.map(({ number }) => pen.widthOf(number, numberFont)));
    const width = this.#widthFor(sprite, tabWidth + numbersWidth + 5);
    const { height, lineHeight } = this.#measureLines(sprite, lines.length, size);
    const tabX = this.#drawBlankCard(sprite, { width, height, tabWidth, tabColor });

    const numberStyle = { font: numberFont, fill: color("ink"), align: "right", maxWidth: width - tabWidth - 5 };
    for (const [index, { name, number }] of lines.entries()) {
      const y = sprite.y + lineOffset(index, lines.length, lineHeight);
      pen.text(name, { x: tabX, y, font: nameFont, fill: color("paper") });
      pen.text(number, { x: sprite.x + width / 2 - 3, y: y + 1, ...numberStyle });
    }
  }
}

function numberLines({ names, values }) {
  return names.flatMap((name, index) => valueLines(name, values[index]));
}
