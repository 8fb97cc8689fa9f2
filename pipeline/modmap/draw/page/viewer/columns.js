// The columns of the nodes and the links. columns.py says what kind each is.

import { parseTime } from "./times.js";

/** 0 stands for the next text that has not come up yet, and any other number for an earlier one. */
export function codesOf(repeats) {
  let fresh = 0;
  return repeats.map((repeat) => (repeat ? repeat - 1 : fresh++));
}

// With more distinct texts, to remember them costs more than it saves.
const MOST_REMEMBERED = 100000;

/** A function that gives `convert` of a row's text. It does the work once for each distinct text. */
export function remembering(column, convert) {
  const { codes, texts } = column;
  if (texts.length > MOST_REMEMBERED) return (row) => convert(column.at(row));
  const known = new Array(texts.length);
  return (row) => {
    known[codes[row]] ??= convert(column.at(row));
    return known[codes[row]];
  };
}

/** Distinct texts, and each row's place among them. */
export class Column {
  /**
   * The map's own columns have a `role`, whatever their names. `summary` is "total" where the values add up,
   * "mean" where only that means something, and otherwise null.
   */
  constructor({ repeats, codes = codesOf(repeats), ...traits }) {
    Object.assign(this, traits, { codes });
  }

  at(node) {
    return this.texts.at(this.codes[node]);
  }

  /** What a text counts as in filters and tallies: each of its tags, or else itself. */
  kindsOf(code) {
    const text = this.texts.at(code);
    if (!text || !(this.isList || this.separator)) return [text];
    const parts = this.isList ? JSON.parse(text).map((tag) => `${tag ?? ""}`) : text.split(this.separator);
    const tags = new Set(parts.map((tag) => tag.trim()).filter(Boolean));
    return tags.size ? [...tags] : [""];
  }

  inWords(kind) {
    return kind;
  }

  /** Each node's number, or its time in milliseconds; NaN where it has none. */
  get values() {
    if (!this.parsed) {
      const parse = this.isTime ? parseTime : Number.parseFloat;
      const distinct = new Float64Array(this.texts.length).map((_, at) => parse(this.texts.at(at)));
      this.parsed = new Float64Array(this.codes).map((code) => distinct[code]);
    }
    return this.parsed;
  }
}

/** The name of each node's region. Its texts are the ids, so that a filter outlasts a new name. */
export class RegionNames extends Column {
  constructor(network) {
    const [{ ids, names, groupOf }] = network.tiers;
    // In the page of one region, the first tier has its submodules.
    const { texts = ids, codes = groupOf } = network.columns.find(({ role }) => role === "region") ?? {};
    super({ name: network.regionNames.column, role: "region_name", texts, codes, network });
    this.stored = new Map(network.regionNames.others);
    for (let group = 0; group < ids.length; group++)
      this.stored.set(ids.at(group), names.at(group).replaceAll("\n", " · "));
  }

  at(node) {
    return this.inWords(super.at(node));
  }

  inWords(id) {
    return this.network.renamed.get(id) ?? this.stored.get(id) ?? "";
  }
}
