// Which part of the layout a canvas shows. It starts fitted to the canvas, and the reader can zoom and drag it.
// A "point" is in the layout, and a "pixel" is on the canvas. Both are [x, y], and an `axis` indexes them.

/** A small array is enlarged by at most this much to fill the canvas. */
const LARGEST_FIT = 1.8;
const LARGEST_SCALE = 4;
/** A pointer that moves this many pixels while it is down has dragged, and not clicked. */
const DRAG_PIXELS = 5;
const AXES = [0, 1];

function pixelOf(event) {
  return [event.offsetX, event.offsetY];
}

/** Gives the distance between two pixels, or 1 if they coincide, so that it is safe to divide by. */
function pixelDistance([fromX, fromY], [toX, toY]) {
  return Math.hypot(fromX - toX, fromY - toY) || 1;
}

class Viewport {
  #canvas;
  #layout;
  #onChange;
  #layoutCentre;
  /** The point that is in the middle of the canvas. */
  #centre;
  #canvasSize;
  /** The scale at which the whole layout fits. */
  #fittedScale;
  /** The enlargement beyond the fitted scale. */
  #zoom = 1;
  /** The latest pixel of each finger or mouse that is down, by its id. */
  #pointers = new Map();
  #draggedPixels = 0;

  /** `onChange` is called when the canvas needs drawing again. `onClick` and `onHover` are given a point. */
  constructor(canvas, layout, { onChange, onClick, onHover }) {
    this.#canvas = canvas;
    this.#layout = layout;
    this.#onChange = onChange;
    this.#layoutCentre = AXES.map((axis) => layout.corner[axis] + layout.size[axis] / 2);
    this.#centre = this.#layoutCentre;
    this.#measureCanvas();

    canvas.addEventListener("wheel", (event) => this.#zoomByWheel(event), { passive: false });
    canvas.addEventListener("pointerdown", (event) => this.#startDrag(event));
    canvas.addEventListener("pointermove", (event) => {
      if (this.#pointers.has(event.pointerId)) this.#drag(event);
      else onHover(this.#pointAt(pixelOf(event)));
    });
    for (const type of ["pointerup", "pointercancel"]) {
      canvas.addEventListener(type, (event) => this.#pointers.delete(event.pointerId));
    }
    canvas.addEventListener("click", (event) => {
      if (this.#draggedPixels < DRAG_PIXELS) onClick(this.#pointAt(pixelOf(event)));
    });
  }

  /** The pixels of the canvas for each unit of the layout. */
  get scale() {
    return this.#fittedScale * this.#zoom;
  }

  /** What is on view, as [left, top, right, bottom] in shares of the whole layout, or null if all of it is. */
  get region() {
    if (this.#zoom === 1) return null;
    const { corner, size } = this.#layout;
    const edgesOn = (side) =>
      AXES.map((axis) => {
        const edge = this.#centre[axis] + (side * this.#canvasSize[axis]) / 2 / this.scale;
        return clamp((edge - corner[axis]) / size[axis], 0, 1);
      });
    return [...edgesOn(-1), ...edgesOn(1)];
  }

  /** Zooms in on a `region`, as far as the canvas still shows all of it. */
  showRegion([left, top, right, bottom]) {
    const { corner, size } = this.#layout;
    const shares = [right - left, bottom - top];
    const middle = [(left + right) / 2, (top + bottom) / 2];
    this.#measureCanvas();
    const scale = Math.min(...AXES.map((axis) => this.#canvasSize[axis] / (shares[axis] * size[axis])));
    this.zoomBy(scale / this.scale);
    this.moveTo(AXES.map((axis) => corner[axis] + middle[axis] * size[axis]));
  }

  /** Brings a cell's centre to the middle of the canvas, unless all of the cell is on view. */
  reveal(centre) {
    const isOnView = (axis) =>
      Math.abs(centre[axis] - this.#centre[axis]) + this.#layout.cell / 2 <= this.#canvasSize[axis] / 2 / this.scale;
    this.resize();
    if (!AXES.every(isOnView)) this.moveTo(centre);
  }

  /** Adapts to a new size of the canvas, and keeps the zoom and the centre as far as that size allows. */
  resize() {
    this.#measureCanvas();
    this.zoomBy(1);
  }

  /** Transforms a context so that it takes points of the layout. */
  apply(context) {
    const [width, height] = this.#canvasSize;
    const [x, y] = this.#centre;
    context.translate(width / 2, height / 2);
    context.scale(this.scale, this.scale);
    context.translate(-x, -y);
  }

  /** Says whether something that is drawn between these points, or within a cell's pitch of them, could be on view. */
  mayShow(points) {
    return AXES.every((axis) => {
      const reach = this.#canvasSize[axis] / 2 / this.scale + this.#layout.pitch[axis];
      const offsets = points.map((point) => point[axis] - this.#centre[axis]);
      return Math.min(...offsets) < reach && Math.max(...offsets) > -reach;
    });
  }

  /** Zooms, keeping the point `anchor` where it is on the screen. It never zooms out further than the fit. */
  zoomBy(factor, anchor = this.#centre) {
    const zoom = clamp(this.#zoom * factor, 1, LARGEST_SCALE / this.#fittedScale);
    const shrinkage = this.#zoom / zoom;
    this.#zoom = zoom;
    this.moveTo(AXES.map((axis) => anchor[axis] + (this.#centre[axis] - anchor[axis]) * shrinkage));
  }

  /** Brings a point as near to the middle of the canvas as the layout's edges allow. */
  moveTo(point) {
    this.#centre = AXES.map((axis) => {
      const outOfView = Math.max(0, this.#layout.size[axis] - this.#canvasSize[axis] / this.scale);
      const middle = this.#layoutCentre[axis];
      return clamp(point[axis], middle - outOfView / 2, middle + outOfView / 2);
    });
    this.#canvas.classList.toggle("zoomed", this.#zoom > 1);
    this.#onChange();
  }

  #measureCanvas() {
    this.#canvasSize = [Math.max(1, this.#canvas.clientWidth), Math.max(1, this.#canvas.clientHeight)];
    const scalesThatFit = AXES.map((axis) => this.#canvasSize[axis] / this.#layout.size[axis]);
    this.#fittedScale = Math.min(LARGEST_FIT, ...scalesThatFit);
  }

  #pointAt(pixel) {
    return AXES.map((axis) => this.#centre[axis] + (pixel[axis] - this.#canvasSize[axis] / 2) / this.scale);
  }

  #zoomByWheel(event) {
    // Where the wheel could be meant to scroll a page, it zooms only with Ctrl. A touchpad's pinch arrives as that too.
    const isEmbedded = window !== window.parent;
    const pageScrolls = document.documentElement.scrollHeight > innerHeight;
    if ((isEmbedded || pageScrolls) && !event.ctrlKey) return;
    event.preventDefault();
    const sensitivity = event.ctrlKey ? 0.01 : 0.002;
    const turn = clamp(event.deltaY * sensitivity, -0.3, 0.3);
    this.zoomBy(Math.exp(-turn), this.#pointAt(pixelOf(event)));
  }

  #startDrag(event) {
    this.#canvas.setPointerCapture(event.pointerId);
    if (this.#pointers.size === 0) this.#draggedPixels = 0;
    this.#pointers.set(event.pointerId, pixelOf(event));
  }

  /** One pointer moves the picture. Two pinch it, around the one that stands still. */
  #drag(event) {
    const from = this.#pointers.get(event.pointerId);
    const to = pixelOf(event);
    const otherFinger = [...this.#pointers.values()].find((pixel) => pixel !== from);
    this.#pointers.set(event.pointerId, to);
    this.#draggedPixels += pixelDistance(from, to);
    if (otherFinger) {
      const spread = pixelDistance(to, otherFinger) / pixelDistance(from, otherFinger);
      this.zoomBy(spread, this.#pointAt(otherFinger));
    } else {
      this.moveTo(AXES.map((axis) => this.#centre[axis] - (to[axis] - from[axis]) / this.scale));
    }
  }
}
