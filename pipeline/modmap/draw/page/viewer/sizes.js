// Sizes the nodes by a column or by their links, and gives the keys. The rules are those of sizes.py.

import { shown } from "./distributions.js";
import { clamp } from "./dom.js";

// In usual radii: the smallest disc, the range of the largest, and what the top tenth must reach.
const [SMALLEST, LARGEST, TOP_TENTH] = [0.4, [2.5, 6], 0.8];
const [BY_DEGREE, DEGREE_POWER] = [[0.7, 3], 0.3];
// With this share of negative values, zero is no natural start.
const MANY_NEGATIVE = 0.1;

const scales = new WeakMap();

/** A scale has the `sorted` values, and gives the `sizeOf` any value. Sorting a large column is worth doing once. */
function scaleFor(source, make) {
  if (!scales.has(source)) scales.set(source, make(source));
  return scales.get(source);
}

/** Areas in proportion to the values. The fewer are large, the larger those can be. */
function amountScale(column) {
  // A page that loads from a folder has a sample of all nodes, so that no load changes the scale.
  const values = column.whole?.sample ?? column.values;
  const sorted = new Float64Array(values).filter(Number.isFinite).sort();
  const isShifted =
    column.isYear || column.isTime || sorted[Math.ceil(MANY_NEGATIVE * sorted.length) - 1] < 0;
  const start = isShifted ? (sorted[0] ?? 0) : 0;
  const span = sorted.at(-1) - start || 1;
  const shareOf = (value) => clamp((value - start) / span || 0, 0, 1);
  const shares = sorted.map(shareOf).filter((share) => share > 0);
  const mean = shares.reduce((sum, share) => sum + share, 0) / (values.length || 1);
  const largest = clamp(Math.max(mean, 1e-9) ** -0.5, ...LARGEST);
  // An outlier must not shrink all others to nothing.
  const [high, wanted] = [shares[Math.floor(0.9 * (shares.length - 1))], TOP_TENTH / largest];
  const power = shares.length < 2 || Math.sqrt(high) >= wanted ? 0.5 : Math.log(wanted) / Math.log(high);
  return { sorted, power, sizeOf: (value) => Math.max(largest * shareOf(value) ** power, SMALLEST) };
}

/** Radii that grow slowly, and more slowly still where the largest hub would be too large. */
function degreeScale(degree) {
  const sorted = degree.slice().sort();
  const usual = (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2 + 1;
  const power = Math.min(DEGREE_POWER, Math.log(BY_DEGREE[1]) / Math.log((sorted.at(-1) + 1) / usual));
  return { sorted, sizeOf: (links) => Math.max(((links + 1) / usual) ** power, BY_DEGREE[0]) };
}

const hundredths = (values, { sizeOf }) =>
  new Uint16Array(values.length).map((_, node) => Math.round(100 * sizeOf(values[node])));

/** Radii in hundredths of the usual one. */
export const sizesByAmount = (column) => hundredths(column.values, scaleFor(column, amountScale));

export const sizesByDegree = (degree) => hundredths(degree, scaleFor(degree, degreeScale));

function downToOneDigit(value) {
  const unit = 10 ** Math.floor(Math.log10(Math.abs(value) || 1));
  return Number((Math.floor(value / unit + 1e-9) * unit).toPrecision(3));
}

/** As [text, size]: the two ends of the scale, and a round value whose size lies between theirs. */
function keyOf(title, { sorted, sizeOf }, column) {
  const distinct = sorted.filter((value, at) => value !== sorted[at - 1]);
  const [high, least] = [distinct.at(-1), sizeOf(distinct[0])];
  if (!distinct.length || least === sizeOf(high)) return null;
  const offMiddle = (value) => Math.abs(sizeOf(value) - (least + sizeOf(high)) / 2);
  // Of the values that share the least size, the highest stands for all.
  let low = distinct[distinct.findIndex((value) => sizeOf(value) > least) - 1];
  let middle = distinct.reduce((best, value) => (offMiddle(value) < offMiddle(best) ? value : best));
  const isPlain = !(column.isYear || column.isTime);
  if (isPlain) [low, middle] = [Math.max(downToOneDigit(low), distinct[0]), downToOneDigit(middle)];
  const stops = low < middle && middle < high ? [high, middle, low] : [high, low];
  const short = stops.map((stop) => shown({ ...column, summary: column.summary ?? "mean" }, stop));
  const texts = new Set(short).size < stops.length ? stops.map(String) : short;
  if (distinct[0] < low) texts[texts.length - 1] += isPlain ? " or less" : " or earlier";
  return { title, entries: stops.map((stop, at) => [texts[at], sizeOf(stop)]) };
}

/** Null where all nodes are alike. */
export function keyOfSizes(column) {
  const scale = scaleFor(column, amountScale);
  return keyOf(column.name + (scale.power < 0.5 ? " (not in proportion)" : ""), scale, column);
}

export const keyOfDegrees = (degree) => keyOf("Links of a node", scaleFor(degree, degreeScale), {});
