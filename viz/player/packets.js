// Where the packets on the links are at any time, and how they are drawn. array.js describes `Frame`.

const PACKET_RADIUS = 4;
/** The largest print that fits the room of a packet. */
const LARGEST_NUMBER_PRINT = 20;
const LARGEST_SYMBOL_PRINT = 18;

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
 * `opacity`. Between two steps, packets go into cells in the first half of the time, and come out in the second.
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
  const sprites = [];
  const add = (packet, { x, y, opacity = 1 }) => {
    if (opacity > 0) sprites.push({ packet, x, y, size: route.size, opacity });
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

  /** Draws a packet as a card with its values. A flag alone is a badge, and in a heat map a packet is a bar. */
  draw(sprite) {
    const pen = this.#pen;
    const { isHeatMap, showsSymbols, enlargement } = this.#frame;
    const { packet, x, y } = sprite;
    const fill = color(packet.row === 0 ? "muted" : TONES[packet.flag]);
    pen.setOpacity(sprite.opacity * rowOpacity(this.#frame, packet.row));
    if (isHeatMap) {
      const [width, height] = sprite.size;
      pen.bar({ left: x - width / 2, top: y - height / 2, width, height }, fill);
    } else if (packet.names.length === 0) {
      pen.badge(packet.flag, { x, y, size: this.#heightFor(1), fill });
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
    if (backlog === 0 || this.#frame.isHeatMap) return;
    const [x, y] = route.more_at;
    const label = joinsCells(route) ? String(backlog) : "";
    const width = label ? 7 + 6 * label.length : 21;
    this.#pen.box({ x, y, width, height: 13 }, { radius: 7, fill: color("muted") });
    if (label) this.#pen.text(label, { x, y: y + 0.5, font: `bold 9px ${SANS}`, fill: color("paper") });
    else this.#pen.text("…", { x, y: y - 3, font: `bold 13px ${SANS}`, fill: color("paper") });
  }

  #heightFor(lineCount) {
    return lineCount * this.#metrics.line + this.#metrics.padding;
  }

  /** Draws a card with a coloured tab at its left, and gives the x of the tab's middle. */
  #drawBlankCard({ packet, x, y, size: [width], opacity }, { height, tabWidth, tabColor }) {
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

  /** Draws a card for so many lines of text, with the flag's mark on its tab. */
  #drawMarkedCard(sprite, lineCount, tabColor) {
    const height = this.#heightFor(lineCount);
    const tabX = this.#drawBlankCard(sprite, { height, tabWidth: this.#metrics.tab, tabColor });
    this.#pen.mark(sprite.packet.flag, { x: tabX, y: sprite.y, size: 8 });
  }

  #drawSymbolCard(sprite, tabColor) {
    const { line, tab } = this.#metrics;
    const { symbols } = sprite.packet;
    const [width] = sprite.size;
    const font = symbolFont(symbols.length > 1 ? line : Math.min(line * this.#frame.enlargement, LARGEST_SYMBOL_PRINT));
    this.#drawMarkedCard(sprite, symbols.length, tabColor);
    for (const [index, symbol] of symbols.entries()) {
      const x = sprite.x + tab / 2;
      const y = sprite.y + lineOffset(index, symbols.length, line) - 0.5;
      this.#pen.text(symbol, { x, y, font, fill: color("ink"), maxWidth: width - tab });
    }
  }

  #drawNumberCard(sprite, tabColor) {
    const metrics = this.#metrics;
    const [width] = sprite.size;
    const left = sprite.x - width / 2;
    const font = `${metrics.font}px ${MONO}`;
    const lines = numberLines(sprite.packet);
    this.#drawMarkedCard(sprite, lines.length, tabColor);
    for (const [index, { name, number }] of lines.entries()) {
      const y = sprite.y + lineOffset(index, lines.length, metrics.line) + 0.5;
      this.#pen.text(name, { x: left + metrics.tab + metrics.padding, y, font, fill: tabColor, align: "left" });
      this.#pen.text(number, { x: left + width - metrics.padding, y, font, fill: color("ink"), align: "right" });
    }
  }

  /** Large print puts the names on the tab in place of the flag's mark, and leaves the rest to the numbers. */
  #drawLargeCard(sprite, tabColor) {
    const metrics = this.#metrics;
    const [width] = sprite.size;
    const lines = numberLines(sprite.packet);
    // The card takes up most of the gap between two slots.
    const height = this.#heightFor(lines.length) + 3;
    const lineHeight = (height - 2) / lines.length;
    const nameLetters = Math.max(...sprite.packet.names.map((name) => name.length));
    const tabWidth = metrics.tab + 7 * (nameLetters - 1);
    const tabX = this.#drawBlankCard(sprite, { height, tabWidth, tabColor });

    const size = Math.min(metrics.font * this.#frame.enlargement, LARGEST_NUMBER_PRINT, lineHeight);
    const nameStyle = { font: `bold 14px ${SANS}`, fill: color("paper"), maxWidth: tabWidth - 1 };
    const numberStyle = {
      font: `${size}px ${SANS}`,
      fill: color("ink"),
      align: "right",
      maxWidth: width - tabWidth - 5,
    };
    for (const [index, { name, number }] of lines.entries()) {
      const y = sprite.y + lineOffset(index, lines.length, lineHeight);
      this.#pen.text(name, { x: tabX, y, ...nameStyle });
      this.#pen.text(number, { x: sprite.x + width / 2 - 3, y: y + 1, ...numberStyle });
    }
  }
}

function numberLines({ names, values }) {
  return names.flatMap((name, index) => valueLines(name, values[index]));
}
