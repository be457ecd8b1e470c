// A canvas that is sharp at any size, with the few shapes that the drawings use.

const SANS = 'system-ui, "Segoe UI", Lato, sans-serif';
const MONO = 'ui-monospace, Menlo, "DejaVu Sans Mono", Consolas, monospace';

const colors = new Map();

/** A colour of theme.css. Clear `colors` when the theme changes. */
function color(name) {
  if (!colors.has(name)) {
    colors.set(name, getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim());
  }
  return colors.get(name);
}

function blend(from, to, share) {
  const channel = (name, at) => parseInt(color(name).slice(at, at + 2), 16);
  const mixed = [1, 3, 5].map((at) => Math.round(channel(from, at) * (1 - share) + channel(to, at) * share));
  return `rgb(${mixed})`;
}

class Pen {
  #font = "";

  constructor(canvas) {
    this.canvas = canvas;
    this.context = canvas.getContext("2d");
  }

  /** Wipe the canvas and measure in CSS pixels. */
  clear(width = this.canvas.clientWidth, height = this.canvas.clientHeight) {
    const { canvas, context } = this;
    const [across, down] = [width, height].map((length) => Math.max(1, Math.round(length * devicePixelRatio)));
    if (canvas.width !== across || canvas.height !== down) Object.assign(canvas, { width: across, height: down });
    Object.assign(this, { width, height });
    this.#font = "";
    context.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    context.globalAlpha = 1;
    context.textBaseline = "middle";
    context.lineJoin = "round";
    context.clearRect(0, 0, width, height);
  }

  opacity(share) {
    this.context.globalAlpha = share;
  }

  #paint({ fill, stroke, weight = 1, dashed = false }) {
    const { context } = this;
    if (fill) {
      context.fillStyle = fill;
      context.fill();
    }
    if (stroke) {
      context.strokeStyle = stroke;
      context.lineWidth = weight;
      context.setLineDash(dashed ? [3 * weight, 2.5 * weight] : []);
      context.stroke();
    }
  }

  /** A box around (x, y). With a large enough radius a square is a circle. */
  box(x, y, width, height, radius, style) {
    this.context.beginPath();
    this.context.roundRect(x - width / 2, y - height / 2, width, height, radius);
    this.#paint(style);
  }

  bar(left, top, width, height, fill) {
    this.context.fillStyle = fill;
    this.context.fillRect(left, top, width, height);
  }

  line(points, style) {
    this.context.beginPath();
    for (const [x, y] of points) this.context.lineTo(x, y);
    this.#paint(style);
  }

  /** Text wider than `room` is squeezed, since the reader's fonts are not known. */
  text(words, x, y, font, fill, align = "center", room = undefined) {
    if (font !== this.#font) this.context.font = this.#font = font;
    this.context.fillStyle = fill;
    this.context.textAlign = align;
    this.context.fillText(words, x, y, room);
  }

  /** The + or − of a flag, as bars, which stay crisp where letters would not. */
  mark(flag, x, y, size, fill) {
    if (flag === null) return;
    const weight = size / 4.5;
    this.bar(x - size / 2, y - weight / 2, size, weight, fill);
    if (flag > 0) this.bar(x - weight / 2, y - size / 2, weight, size, fill);
  }

  badge(flag, x, y, size, fill) {
    this.box(x, y, size, size, size, { fill });
    this.mark(flag, x, y, size * 0.58, color("paper"));
  }
}
