// Counts of a column's values, and the small charts that show them.

import { element } from "./dom.js";
import { timeInWords } from "./times.js";

const BINS = 24;

export const isAmount = (column) => column.isNumber || column.isTime;

export function shown(column, value) {
  if (column.isTime) return timeInWords(value, column.zone).slice(0, column.isDate ? 10 : undefined);
  // Neither a year nor an id is an amount, whose digits are grouped.
  if (column.isYear || !column.summary) return `${Math.round(value)}`;
  const digits = Math.abs(value) >= 1000 ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 3 };
  return value.toLocaleString("en", digits);
}

/** The edges of a column's bins. Where a few large values would squeeze all others, the bins widen. */
export function edgesOf(column) {
  if (!column.edges) {
    const sorted = Float64Array.from(column.whole?.sample ?? column.values)
      .filter(Number.isFinite)
      .sort();
    const [low = 0, high = 0] = [sorted[0], sorted.at(-1)];
    const middle = sorted[sorted.length >> 1] - low;
    const bend = middle < (high - low) / 8 ? (high - low) / Math.max(middle / 4, (high - low) / 1e4) : 0;
    const share = (at) => (bend ? Math.expm1((Math.log1p(bend) * at) / BINS) / bend : at / BINS);
    column.edges = Array.from({ length: BINS + 1 }, (_, at) =>
      at === BINS ? high : low + (high - low) * share(at),
    );
  }
  return column.edges;
}

export function binned(column, nodes) {
  const [edges, counts, { values }] = [edgesOf(column), new Array(BINS).fill(0), column];
  for (const node of nodes) {
    if (!Number.isFinite(values[node])) continue;
    let bin = 0;
    while (bin < BINS - 1 && values[node] >= edges[bin + 1]) bin++;
    counts[bin]++;
  }
  return counts;
}

/** In proportion to the counts of all nodes, also of those that are not loaded. */
export function binsOfAll(network, column) {
  const sample = column.whole?.sample;
  column.bins ??= sample
    ? binned({ edges: edgesOf(column), values: sample }, sample.keys())
    : binned(column, network.order);
  return column.bins;
}

/** Bars for the `front` counts, over pale ones for the `back`. Each is scaled to its own highest. */
export function histogram(column, back, front) {
  const bars = back.map((_, bin) => {
    const layers = [back, front].map((counts) => {
      const bar = element("span");
      bar.style.height = counts[bin] ? `max(2px, ${(100 * counts[bin]) / Math.max(...counts)}%)` : "0";
      return bar;
    });
    return element("div", {}, ...layers);
  });
  const ends = [0, BINS / 2, BINS].map((at) => element("span", {}, shown(column, edgesOf(column)[at])));
  return [
    element("div", { className: "histogram" }, ...bars),
    element("div", { className: "ticks" }, ...ends),
  ];
}

/** The texts or tags of these nodes with their counts, commonest first. */
export function tally(column, nodes) {
  const [byCode, byText] = [new Uint32Array(column.texts.length), new Map()];
  for (const node of nodes) byCode[column.codes[node]]++;
  for (const [code, count] of byCode.entries()) {
    for (const kind of count ? column.kindsOf(code) : []) byText.set(kind, (byText.get(kind) ?? 0) + count);
  }
  return [...byText].sort((a, b) => b[1] - a[1]);
}
