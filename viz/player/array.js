// Draws the array as a textbook figure, and never with print that is too small to read. As the scale falls, the print
// grows against the figure, then the figure leaves out its values, and then it turns into a heat map.
// Lengths are in pixels at full size, as in `SceneLayout`, which run.js describes.
// This file draws the links and puts the layers together. cells.js and packets.js draw the rest.

/**
 * @typedef {object} Frame One picture of the array: all that is needed to paint its cells and packets.
 * @property {Pen} pen
 * @property {Run} run
 * @property {number} time A step, or a time between two steps while packets move.
 * @property {number} step The step that is nearest to `time`.
 * @property {Selection} selection
 * @property {?Firing} selectedFiring The firing that the inspector is about, if it is one of this run's.
 * @property {boolean} showsSymbols
 * @property {number} scale
 * @property {boolean} isHeatMap
 * @property {boolean} hasValues Whether cells and packets have room for their values.
 * @property {boolean} hasTags Whether cells have room for the tags on their edges.
 * @property {number} leastPrint The size that is `LEAST_PRINT` on the screen. No text is smaller.
 * @property {number} enlargement Large print is up to this many times as large as the layout's. It is 1 without it.
 */

/** No text is fewer pixels high than this on the screen. What would not fit at that size is left out. */
const LEAST_PRINT = 11;
/** In a presentation, values get this many pixels where they have the room. */
const PROJECTOR_PRINT = 17;
/** Large print gives up the flags' marks on packets, so a presentation uses it only where it gains this much. */
const LEAST_ENLARGEMENT = 1.15;
/** Lines of digits can stand this close, as a share of the size of their print. */
const TIGHT_LEADING = 0.88;
/** Below this scale, the least print no longer fits into cells and packets. */
const VALUES_SCALE = 0.38;
/** Below this scale, the array is a heat map. A few cells say more with their links, so they hold out longer. */
const FIGURE_SCALE = { manyCells: 0.34, fewCells: 0.2 };
const FEW_CELLS = 40;
const BUS_WEIGHT = 4;

/** Gives how far below their common middle the line at `index` stands, among `count` lines of text. */
function lineOffset(index, count, lineHeight) {
  return (index - (count - 1) / 2) * lineHeight;
}

/** Gives the opacity of what belongs to a row. */
function rowOpacity({ run, selection }, row) {
  return isFollowed(run, selection, row) ? 1 : UNFOLLOWED_OPACITY;
}

/** The picture of one run's array on one canvas. */
class ArrayDrawing {
  #run;
  #layout;
  #viewport;
  #pen;
  /** The packets of the latest frame. */
  #sprites = [];

  constructor(run, canvas, viewport) {
    this.#run = run;
    this.#layout = run.layout;
    this.#viewport = viewport;
    this.#pen = new Pen(canvas);
  }

  get isHeatMap() {
    const hasFewCells = this.#run.cells.length <= FEW_CELLS;
    return this.#viewport.scale < (hasFewCells ? FIGURE_SCALE.fewCells : FIGURE_SCALE.manyCells);
  }

  get hasValues() {
    return this.#viewport.scale >= VALUES_SCALE;
  }

  /**
   * Draws one frame. The options are `selection`, `selectedFiring` and `showsSymbols` as in `Frame`, `presenting`, and
   * `isTwin`, which says that the selection was made in the other view of this run.
   */
  draw(time, options) {
    const { routes, places } = this.#layout;
    const frame = this.#frameAt(time, options);
    const snapshot = this.#run.at(frame.step);
    const links = [...routes.keys()].filter((link) => this.#showsRoute(routes[link]));
    const cellPainter = new CellPainter(frame);
    const packetPainter = new PacketPainter(frame);
    this.#sprites = links.flatMap((link) => movingPackets(this.#run, link, time));
    this.#pen.clear();
    this.#viewport.apply(this.#pen.context);

    // Each layer covers those before it.
    this.#drawLoopAndPath(frame.step);
    for (const link of links) this.#drawRoute(routes[link], frame);
    for (const [index, place] of places.entries()) {
      if (this.#viewport.mayShow([place.centre])) cellPainter.draw(index, snapshot.cells[index]);
    }
    for (const sprite of this.#sprites) packetPainter.draw(sprite);
    for (const link of links) packetPainter.drawBacklog(routes[link], snapshot.links[link].backlog);
    cellPainter.drawTags();
    if (frame.selection.cell !== null) {
      // The twin of an idle selection may well be at work, but on something else.
      const dashed = options.isTwin && frame.selectedFiring === null;
      this.#drawSelection(places[frame.selection.cell], { dashed });
    }
  }

  /** Gives what is drawn at a point of the layout: `{ cell }` for a cell, `{ row }` for a packet, or else null. */
  pick([pointX, pointY]) {
    const covers = ({ x, y, width, height }) => Math.abs(pointX - x) <= width / 2 && Math.abs(pointY - y) <= height / 2;
    const cell = this.#layout.places.findIndex((place) => covers(this.#boxOf(place)));
    if (cell >= 0) return { cell };
    const sprite = this.#sprites.find(({ x, y, size: [width, height] }) => covers({ x, y, width, height }));
    return sprite ? { row: sprite.packet.row } : null;
  }

  /** @returns {Frame} */
  #frameAt(time, { selection, selectedFiring, showsSymbols, presenting }) {
    const { scale } = this.#viewport;
    const usualPrint = this.#run.metrics.font * scale;
    const enlargement = (presenting ? PROJECTOR_PRINT : LEAST_PRINT) / usualPrint;
    const hasLargePrint = usualPrint < LEAST_PRINT || enlargement >= LEAST_ENLARGEMENT;
    return {
      pen: this.#pen,
      run: this.#run,
      time,
      step: Math.round(time),
      selection,
      selectedFiring,
      showsSymbols,
      scale,
      isHeatMap: this.isHeatMap,
      hasValues: this.hasValues,
      hasTags: this.hasValues || this.#run.cells.length <= FEW_CELLS,
      // A canvas keeps only two decimals of a font's size, so this is rounded up.
      leastPrint: Math.ceil((10 * LEAST_PRINT) / scale + 0.01) / 10,
      enlargement: hasLargePrint ? enlargement : 1,
    };
  }

  /** A heat map has no room between its tiles, so it shows only the host's links. */
  #showsRoute(route) {
    if (this.isHeatMap && joinsCells(route)) return false;
    return this.#viewport.mayShow(route.line);
  }

  #boxOf(place, extra = 0) {
    return cellBox(this.#layout, place, { isTile: this.isHeatMap, extra });
  }

  /** Marks the loop that sets the period, and the critical path as far as it has come. */
  #drawLoopAndPath(step) {
    const run = this.#run;
    this.#drawHalos(run.loop, color("loop"));
    if (run.criticalPath === null) return;
    const cells = [...run.cells.keys()].filter((cell) => run.pathTag(cell, step) !== "");
    const linksSoFar = [...run.criticalPath.links].filter(([, firstStep]) => firstStep <= step);
    this.#drawHalos({ cells, links: linksSoFar.map(([link]) => link) }, color("path-tint"));
  }

  /** Draws a halo behind some cells and links, which are given by their indices. */
  #drawHalos({ cells, links }, haloColor) {
    const { routes, places } = this.#layout;
    if (!this.isHeatMap) {
      for (const link of links) this.#pen.line(routes[link].line, { stroke: haloColor, weight: 9 });
    }
    for (const index of cells) {
      const halo = this.#boxOf(places[index], this.isHeatMap ? 18 : 13);
      this.#pen.box(halo, { radius: places[index].round ? FULLY_ROUND : 11, fill: haloColor });
    }
  }

  #drawRoute(route, { leastPrint }) {
    const pen = this.#pen;
    const weight = Math.max(1.3, 0.7 / this.#viewport.scale);
    if (this.isHeatMap) {
      pen.line(route.line, { stroke: color("rule"), weight });
      return;
    }
    if (route.broadcast) {
      pen.line(route.line, { stroke: color("ink"), weight: BUS_WEIGHT });
    } else {
      pen.line(route.line, { stroke: color("wire"), weight, dashed: route.inner_queue });
      pen.line(route.arrow, { fill: color("wire") });
    }
    if (route.label) {
      const [x, y] = route.note_at;
      pen.text(route.label, { x, y, font: symbolFont(Math.max(15, leastPrint)), fill: color("muted") });
    }
  }

  #drawSelection(place, { dashed }) {
    const { context } = this.#pen;
    const box = this.#boxOf(place, this.isHeatMap ? 8 : 15);
    const weight = Math.max(2, 2 / this.#viewport.scale);
    // In the figure the outline goes behind the badges. A heat map has no gaps for it to show in.
    context.globalCompositeOperation = this.isHeatMap ? "source-over" : "destination-over";
    this.#pen.box(box, { radius: place.round ? FULLY_ROUND : 9, stroke: color("ink"), weight, dashed });
    context.globalCompositeOperation = "source-over";
  }
}
