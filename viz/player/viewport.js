// Which part of the layout the canvas shows: fitted at first, then zoomed and dragged.

const LARGEST_FIT = 1.8;
const LARGEST_SCALE = 4;

class Viewport {
  #zoom = 1;
  #pointers = new Map();
  #dragged = 0;

  constructor(canvas, layout, { changed, clicked, hovered }) {
    Object.assign(this, { canvas, layout, changed });
    this.middle = layout.corner.map((start, axis) => start + layout.size[axis] / 2);
    this.centre = [...this.middle];
    this.measure();
    canvas.addEventListener("wheel", (event) => this.#wheel(event), { passive: false });
    canvas.addEventListener("pointerdown", (event) => {
      canvas.setPointerCapture(event.pointerId);
      if (!this.#pointers.size) this.#dragged = 0;
      this.#pointers.set(event.pointerId, [event.offsetX, event.offsetY]);
    });
    canvas.addEventListener("pointermove", (event) => {
      if (this.#pointers.has(event.pointerId)) this.#drag(event);
      else hovered(this.#toLayout([event.offsetX, event.offsetY]));
    });
    for (const type of ["pointerup", "pointercancel"]) {
      canvas.addEventListener(type, (event) => this.#pointers.delete(event.pointerId));
    }
    canvas.addEventListener("click", (event) => {
      if (this.#dragged < 5) clicked(this.#toLayout([event.offsetX, event.offsetY]));
    });
  }

  measure() {
    this.room = [this.canvas.clientWidth || 1, this.canvas.clientHeight || 1];
    this.fitted = Math.min(LARGEST_FIT, ...this.room.map((length, axis) => length / this.layout.size[axis]));
  }

  get scale() {
    return this.fitted * this.#zoom;
  }

  apply(context) {
    context.translate(this.room[0] / 2, this.room[1] / 2);
    context.scale(this.scale, this.scale);
    context.translate(-this.centre[0], -this.centre[1]);
  }

  /** Whether anything drawn around these points could show. */
  sees(points) {
    return [0, 1].every((axis) => {
      const reach = this.room[axis] / 2 / this.scale + this.layout.pitch[axis];
      const offsets = points.map((point) => point[axis] - this.centre[axis]);
      return Math.min(...offsets) < reach && Math.max(...offsets) > -reach;
    });
  }

  /** Zoom, keeping the point of the layout `anchor` where it is on the screen. */
  zoomBy(factor, anchor = this.centre) {
    const zoom = clamp(this.#zoom * factor, 1, LARGEST_SCALE / this.fitted);
    const kept = this.#zoom / zoom;
    this.#zoom = zoom;
    this.moveTo(this.centre.map((value, axis) => anchor[axis] + (value - anchor[axis]) * kept));
  }

  moveTo(centre) {
    this.centre = centre.map((value, axis) => {
      const slack = Math.max(0, this.layout.size[axis] - this.room[axis] / this.scale) / 2;
      return clamp(value, this.middle[axis] - slack, this.middle[axis] + slack);
    });
    this.canvas.classList.toggle("zoomed", this.#zoom > 1);
    this.changed();
  }

  #toLayout(pixel) {
    return pixel.map((value, axis) => this.centre[axis] + (value - this.room[axis] / 2) / this.scale);
  }

  #wheel(event) {
    // Where the wheel could be meant to scroll a page, it zooms only with Ctrl, which is also a pinch.
    const scrolls = window !== window.parent || document.documentElement.scrollHeight > innerHeight;
    if (scrolls && !event.ctrlKey) return;
    event.preventDefault();
    const factor = Math.exp(-clamp(event.deltaY * (event.ctrlKey ? 0.01 : 0.002), -0.3, 0.3));
    this.zoomBy(factor, this.#toLayout([event.offsetX, event.offsetY]));
  }

  #drag(event) {
    const from = this.#pointers.get(event.pointerId);
    const to = [event.offsetX, event.offsetY];
    const distance = (a, b) => Math.hypot(a[0] - b[0], a[1] - b[1]) || 1;
    const other = [...this.#pointers.values()].find((point) => point !== from);
    this.#pointers.set(event.pointerId, to);
    this.#dragged += distance(from, to);
    if (other) this.zoomBy(distance(to, other) / distance(from, other), this.#toLayout(other));
    else this.moveTo(this.centre.map((value, axis) => value - (to[axis] - from[axis]) / this.scale));
  }
}
