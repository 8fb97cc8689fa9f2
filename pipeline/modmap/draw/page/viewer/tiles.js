// A large map's page holds an overview. This loads the other nodes near the view from the folder beside it.

import { codesOf } from "./columns.js";
import { clamp } from "./dom.js";
import { sequence } from "./network.js";
import { SEPARATOR, Texts, unpack } from "./unpack.js";

const MOST_LOADED = 330000;
const INDEX_HITS = 20;
const PATIENCE_MILLISECONDS = 60000;
// What waits for each file, of either map.
const waiting = new Map();

// The index is in the order of its texts without spaces and punctuation, as in tiles.py.
const bare = (text) => text.replace(/[ -/:-@[-`{-~\u2010-\u201f]/g, "");

/** The number of sorted values before this one. */
export function countBefore(length, at, value) {
  let [low, high] = [0, length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (at(middle) < value) low = middle + 1;
    else high = middle;
  }
  return low;
}

function joined(arrays) {
  const all = new arrays[0].constructor(arrays.reduce((sum, { length }) => sum + length, 0));
  arrays.reduce((start, array) => (all.set(array, start) ?? start) + array.length, 0);
  return all;
}

/** Links between loaded nodes, as a page stores them: by lower end, each as the gap from the one before. */
function linksAmong(parts, placeOf, count) {
  const isWeighted = parts.some(({ links }) => links?.weights);
  const [lows, highs, amounts] = [[], [], []];
  for (const { low, gaps, weights } of parts.flatMap(({ links }) => links ?? [])) {
    for (let link = 0; link < low.length; link++) {
      const [first, second] = [placeOf[low[link]], placeOf[low[link] + gaps[link]]];
      if (!first || !second) continue;
      lows.push(first - 1);
      highs.push(second - 1);
      if (isWeighted) amounts.push(weights?.[link] ?? 1);
    }
  }
  const order = sequence(lows.length).sort((a, b) => lows[a] - lows[b] || highs[a] - highs[b]);
  const counts = new Uint32Array(count);
  for (const low of lows) counts[low]++;
  const gaps = order.map(
    (link, at) => highs[link] - (lows[order[at - 1]] === lows[link] ? highs[order[at - 1]] : lows[link]),
  );
  return { counts, gaps, weights: isWeighted ? Float32Array.from(order, (link) => amounts[link]) : null };
}

export class Tiles {
  constructor(stored) {
    Object.assign(this, stored.tiles, { stored, loaded: [], files: new Map(), failures: 0 });
    globalThis.modmapPart = (name, blocks) => waiting.get(name)?.(unpack(blocks));
  }

  /** The overview and these parts as one map. Nodes keep their order, so each module is still one run. */
  merged(tiles = []) {
    const { stored } = this;
    const parts = [{ ...stored, numbers: this.numbers }, ...tiles];
    const unsorted = joined(parts.map((part) => part.numbers));
    const numbers = unsorted.slice().sort();
    // One more than each node's place, so that 0 is a node that is not loaded.
    const placeOf = new Uint32Array(stored.total);
    for (let place = 0; place < numbers.length; place++) placeOf[numbers[place]] = place + 1;
    const gathered = (pick) => {
      const values = joined(parts.map(pick));
      const sorted = values.slice();
      for (let at = 0; at < values.length; at++) sorted[placeOf[unsorted[at]] - 1] = values[at];
      return sorted;
    };
    const columns = stored.columns.map((column, index) => {
      const own = parts.map((part) => part.columns[index]);
      const firsts = own.map((_, at) => own.slice(0, at).reduce((sum, { texts }) => sum + texts.length, 0));
      return {
        ...column,
        texts: new Texts(SEPARATOR + own.map(({ texts }) => texts.joined.slice(1)).join("")),
        codes: gathered((_, at) => codesOf(own[at].repeats).map((code) => code + firsts[at])),
      };
    });
    const before = (number) => countBefore(numbers.length, (at) => numbers[at], number);
    const tiers = stored.tiers.map((tier) => {
      const start = tier.start.map(before);
      return {
        ...tier,
        start,
        size: start.map((first, group) => before(tier.start[group] + tier.size[group]) - first),
        total: tier.size,
      };
    });
    return {
      ...stored,
      ...Object.fromEntries(
        ["x", "y", "degree", "sizes", "importance"].map((key) => [key, gathered((part) => part[key])]),
      ),
      colourCodes: stored.colourCodes.map((_, index) => gathered((part) => part.colourCodes[index])),
      side: Object.fromEntries(
        Object.keys(stored.side).map((key) => [key, gathered((part) => part.side[key])]),
      ),
      links: linksAmong(parts, placeOf, numbers.length),
      numbers,
      columns,
      tiers,
    };
  }

  /** The map with the tiles that this box needs; null if it has them, or if they are too many. */
  async covering(box) {
    const cell = (at) => clamp(Math.floor((at / this.stored.extent + 0.5) * this.side), 0, this.side - 1);
    const wanted = [];
    for (let row = cell(box.top); row <= cell(box.bottom); row++) {
      for (let column = cell(box.left); column <= cell(box.right); column++) {
        if (this.counts[row * this.side + column]) wanted.push(row * this.side + column);
      }
    }
    const isTooMuch =
      wanted.length > 4 && wanted.reduce((sum, tile) => sum + this.counts[tile], 0) > MOST_LOADED;
    const isWide = wanted.length > 0.3 * this.counts.length && wanted.length > 4;
    if (isTooMuch || isWide) wanted.length = 0;
    if (wanted.length ? wanted.every((tile) => this.loaded.includes(tile)) : !this.loaded.length) return null;
    const parts = await Promise.all(wanted.map((tile) => this.file(`tile-${tile}`)));
    this.loaded = wanted;
    this.files = new Map(wanted.map((tile) => [`tile-${tile}`, this.file(`tile-${tile}`)]));
    return this.merged(parts);
  }

  /** Nodes anywhere in the map whose id or name starts with the text, as { key, number, x, y }. */
  async lookUp(text) {
    const typed = text.trim().toLowerCase();
    const key = bare(typed);
    const hits = [];
    for (const [index, firsts] of this.indices.entries()) {
      const next = countBefore(firsts.length, (at) => firsts[at], key);
      for (const file of [next - 1, next].filter(
        (at) => at >= 0 && (at < next || firsts[at]?.startsWith(key)),
      )) {
        const { keys, numbers, x, y } = await this.file(`index${index}-${file}`);
        const first = countBefore(keys.length, (at) => bare(keys.at(at)), key);
        // All that differ from the text only in punctuation are taken, since any of them can be the exact one.
        for (let at = first; at < keys.length; at++) {
          const own = bare(keys.at(at));
          if (own !== key && !(key && own.startsWith(key) && at < first + INDEX_HITS)) break;
          hits.push({
            key: keys.at(at),
            isExact: keys.at(at) === typed,
            number: numbers[at],
            x: x[at],
            y: y[at],
          });
        }
      }
    }
    return hits.sort((a, b) => b.isExact - a.isExact);
  }

  /** A file that has failed is asked for anew the next time. */
  file(part) {
    const name = `${this.version}-${part}`;
    const load = (resolve, reject) => {
      // A cache may have kept the broken answer.
      const src = `${this.folder}/${name}.js${this.failures ? `?try=${this.failures}` : ""}`;
      const script = Object.assign(document.createElement("script"), { src });
      waiting.set(name, resolve);
      const end = () => {
        clearTimeout(timer);
        script.remove();
        if (waiting.get(name) === resolve) waiting.delete(name);
        // This counts only if the file did not answer.
        reject();
      };
      const timer = setTimeout(end, PATIENCE_MILLISECONDS);
      script.onload = script.onerror = end;
      document.head.append(script);
    };
    const fail = () => {
      this.files.delete(part);
      this.failures++;
      const folder = decodeURIComponent(this.folder);
      throw new Error(
        `A part of this map could not be loaded. It is in the folder ${folder}, which must lie beside the page.`,
      );
    };
    if (!this.files.has(part)) this.files.set(part, new Promise(load).catch(fail));
    return this.files.get(part);
  }
}
