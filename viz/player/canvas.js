// The theme's colours, and a pen that draws a few shapes on a canvas, sharp at any size.

const SANS = 'system-ui, "Segoe UI", Lato, sans-serif';
const MONO = 'ui-monospace, Menlo, "DejaVu Sans Mono", Consolas, monospace';
/** A corner radius so large that it turns a square into a circle. */
const FULLY_ROUND = 1e6;

/**
 * @typedef {object} Style How a shape is painted.
 * @property {string} [fill] The colour of its inside, if it is filled.
 * @property {string} [stroke] The colour of its outline, if it has one.
 * @property {number} [weight] The width of the outline.
 * @property {boolean} [dashed]
 * @property {number | number[]} [radius] For a box, the radius of its corners, or of each from the top left.
 */

/** The colours read so far. Clear it when the theme changes. */
const colorCache = new Map();

/** Gives a colour of theme.css by its name, as "#rrggbb". */
function color(name) {
  if (!colorCache.has(name)) {
    const style = getComputedStyle(document.documentElement);
    colorCache.set(name, style.getPropertyValue(`--${name}`).trim());
  }
  return colorCache.get(name);
}

function redGreenBlue(name) {
  const bits = parseInt(color(name).slice(1), 16);
  return [bits >> 16, (bits >> 8) & 0xff, bits & 0xff];
}

/** Gives a colour of the heat scale, on which 0 is cold and 1 is hot. */
function heatColor(warmth) {
  const cold = redGreenBlue("cold");
  const hot = redGreenBlue("hot");
  const mixed = cold.map((level, index) => Math.round(level * (1 - warmth) + hot[index] * warmth));
  return `rgb(${mixed.join(",")})`;
}

/** Gives a processor's colour. `use` is "idle" or "working" for a cell, "tile" for an idle tile, or "bar". */
function processorColor({ hue }, use) {
  return `hsl(${hue} ${color(`processor-${use}`)})`;
}

/** Gives the font of the papers' symbols at a size in pixels. */
function symbolFont(size) {
  return `italic ${size}px ${SANS}`;
}

/** Draws on one canvas. Lengths are in CSS pixels, unless a viewport has scaled the context. */
class Pen {
  /** The context's font. Setting a font makes the browser parse it, so it is set only when it changes. */
  #font = "";

  constructor(canvas) {
    this.canvas = canvas;
    this.context = canvas.getContext("2d");
    this.width = 0;
    this.height = 0;
  }

  /** Starts a new picture of this size, with one pixel of the canvas for each pixel of the screen. */
  clear(width = this.canvas.clientWidth, height = this.canvas.clientHeight) {
    const { canvas, context } = this;
    const pixelsAcross = Math.max(1, Math.round(width * devicePixelRatio));
    const pixelsDown = Math.max(1, Math.round(height * devicePixelRatio));
    if (canvas.width !== pixelsAcross || canvas.height !== pixelsDown) {
      canvas.width = pixelsAcross;
      canvas.height = pixelsDown;
    }
    this.width = width;
    this.height = height;
    this.#font = "";
    context.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    context.globalAlpha = 1;
    context.textBaseline = "middle";
    context.lineJoin = "round";
    context.clearRect(0, 0, width, height);
  }

  /** Sets the opacity of all that is drawn from now on. */
  setOpacity(opacity) {
    this.context.globalAlpha = opacity;
  }

  /** Draws a box around the centre (x, y), in a `Style`. */
  box({ x, y, width, height }, style) {
    this.context.beginPath();
    this.context.roundRect(x - width / 2, y - height / 2, width, height, style.radius ?? 0);
    this.#paint(style);
  }

  /** Fills a plain rectangle. */
  bar({ left, top, width, height }, fill) {
    this.context.fillStyle = fill;
    this.context.fillRect(left, top, width, height);
  }

  /** Draws a line through the points, in a `Style`. With a fill, it is a polygon. */
  line(points, style) {
    this.context.beginPath();
    for (const [x, y] of points) this.context.lineTo(x, y);
    this.#paint(style);
  }

  /** Writes text whose middle is level with y. It is squeezed to `maxWidth`, since the reader's fonts are not known. */
  text(words, { x, y, font, fill, align = "center", maxWidth }) {
    this.#useFont(font);
    this.context.fillStyle = fill;
    this.context.textAlign = align;
    this.context.fillText(words, x, y, maxWidth);
  }

  widthOf(words, font) {
    this.#useFont(font);
    return this.context.measureText(words).width;
  }

  /** Draws a flag's + or − in the paper's colour. It is made of bars, which stay crisp where letters would not. */
  mark(flag, { x, y, size }) {
    if (flag === null) return;
    const weight = size / 4.5;
    const fill = color("paper");
    this.bar({ left: x - size / 2, top: y - weight / 2, width: size, height: weight }, fill);
    if (flag > 0) this.bar({ left: x - weight / 2, top: y - size / 2, width: weight, height: size }, fill);
  }

  /** Draws a disc with a flag's mark on it. */
  badge(flag, { x, y, size, fill }) {
    this.box({ x, y, width: size, height: size }, { radius: FULLY_ROUND, fill });
    this.mark(flag, { x, y, size: size * 0.58 });
  }

  #useFont(font) {
    if (font === this.#font) return;
    this.#font = font;
    this.context.font = font;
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
}
