// Small helpers for all of the player: numbers as text, and elements made without parsing any markup.

/** @typedef {number | number[]} Value A real number, or a complex number as [real, imaginary]. */
/** @typedef {1 | -1 | null} Flag A row's flag: 1 for an update, −1 for a downdate, null in an array without flags. */

/** The sign that stands for each flag. */
const MARKS = { 1: "+", "-1": "−", null: "" };
/** The tone of each flag. A tone names a colour of theme.css and a class of player.css. */
const TONES = { 1: "update", "-1": "downdate", null: "plain" };
/** The letters that a drawing has room for in one number. */
const NUMBER_LETTERS = 6;

function byId(id) {
  return document.getElementById(id);
}

function clamp(value, low, high) {
  return Math.max(low, Math.min(high, value));
}

/** Makes an element. A child that is a string becomes text, so a user's words are never read as markup. */
function element(tag, className, ...children) {
  const node = document.createElement(tag);
  if (className) node.className = className;
  node.append(...children);
  return node;
}

/** Writes a count with commas between its thousands. */
function countText(count) {
  return count.toLocaleString("en");
}

/** Writes a count and its noun, as in "1 cell" and "1,024 cells". */
function countOf(count, noun) {
  return `${countText(count)} ${noun}${count === 1 ? "" : "s"}`;
}

/** Writes a share from 0 to 1 as a whole percentage. */
function percentText(share) {
  return `${Math.round(100 * share)}%`;
}

/** Turns JavaScript's spelling of a number into a printer's. */
function typeset(text) {
  return text.replace("e+", "e").replaceAll("-", "−").replace("Infinity", "∞");
}

/** Writes about three digits of a real number, for a drawing. The Python that draws pictures has the same rule. */
function briefText(number) {
  const size = Math.abs(number);
  if (size === 0) return "0";
  if (size >= 0.01 && size < 99999) {
    const wholeDigits = [1, 10, 100].filter((bound) => size >= bound).length;
    const rounded = Number(number.toFixed(3 - wholeDigits));
    return typeset(String(rounded));
  }
  const twoDigits = typeset(number.toExponential(1));
  if (twoDigits.length <= NUMBER_LETTERS) return twoDigits;
  return typeset(number.toExponential(0));
}

/** Writes the shortest text that reads back as the same double. */
function exactText(number) {
  if (Object.is(number, -0)) return "−0";
  return typeset(String(number));
}

/** Writes five significant digits of a real number, for the inspector. */
function roundedText(number) {
  const rounded = Number(number.toPrecision(5));
  const size = Math.abs(rounded);
  const needsExponent = size > 0 && (size < 1e-4 || size >= 1e6);
  return needsExponent ? typeset(rounded.toExponential()) : exactText(rounded);
}

/** Writes a real or complex value on one line. `partText` writes each of its parts. */
function valueText(value, partText) {
  if (!Array.isArray(value)) return partText(value);
  const [real, imaginary] = value.map(partText);
  if (imaginary.startsWith("−")) return `${real} − ${imaginary.slice(1)}i`;
  return `${real} + ${imaginary}i`;
}

/** Gives a value as [real, imaginary], whether it is real or complex. */
function partsOf(value) {
  return Array.isArray(value) ? value : [value, 0];
}

function magnitude(value) {
  return Math.hypot(...partsOf(value));
}

/**
 * Gives the lines in which a drawing shows a named value, each as a `name` and a `number`. An imaginary part that is
 * not zero gets a second line, without a name. The Python that draws pictures has the same rule.
 */
function valueLines(name, value) {
  const [real, imaginary] = partsOf(value);
  const lines = [{ name, number: briefText(real) }];
  if (imaginary !== 0) {
    const sign = imaginary > 0 ? "+" : "";
    lines.push({ name: "", number: `${sign}${briefText(imaginary)}i` });
  }
  return lines;
}
