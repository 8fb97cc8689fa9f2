// Finds nodes by name or id, whatever the case, the accents and the order of the words.

import { Texts } from "./unpack.js";

const fold = (text) =>
  text
    .normalize("NFKD")
    .replace(/[\u0300-\u036f]/g, "")
    .toLowerCase()
    .replaceAll("ς", "σ");

const [SOMEWHERE, WORD_START, WHOLE] = [1, 2, 3];

/** How well each text matches all the words, or 0. */
function gradesOf(texts, words) {
  const grades = new Uint8Array(texts.length);
  const longest = words.reduce((a, b) => (b.length > a.length ? b : a));
  const phrase = words.join(" ");
  const startsWord = (text, word) => ` ${text}`.includes(` ${word}`);
  for (let place = texts.joined.indexOf(longest); place >= 0; ) {
    const index = texts.indexAt(place);
    const text = texts.at(index);
    if (text === phrase) grades[index] = WHOLE;
    else if (words.every((word) => text.includes(word))) {
      grades[index] = words.every((word) => startsWord(text, word)) ? WORD_START : SOMEWHERE;
    }
    place = texts.joined.indexOf(longest, texts.starts[index + 1]);
  }
  return grades;
}

export class Search {
  constructor(network) {
    this.network = network;
    this.columns = [...new Set([network.ids, network.names])];
  }

  /** The matching nodes, best first, and the regions that hold most of them or go by these words. */
  find(query) {
    const { network } = this;
    const words = fold(query)
      .split(/[\s\0]+/)
      .filter(Boolean);
    if (!words.length) return { nodes: [], regions: [] };
    this.folded ??= this.columns.map((column) => new Texts(fold(column.texts.joined)));
    const grades = new Uint8Array(network.count);
    for (const [index, { codes }] of this.columns.entries()) {
      const ofText = gradesOf(this.folded[index], words);
      for (let node = 0; node < grades.length; node++)
        grades[node] = Math.max(grades[node], ofText[codes[node]]);
    }
    const byGrade = [[], [], [], []];
    for (const node of network.order) if (grades[node]) byGrade[grades[node]].push(node);
    const nodes = byGrade[WHOLE].concat(byGrade[WORD_START], byGrade[SOMEWHERE]);
    return { nodes, regions: this.regionsFor(nodes, words) };
  }

  regionsFor(nodes, words) {
    const [regions] = this.network.tiers;
    const matches = new Uint32Array(regions.count);
    for (const node of nodes) matches[regions.groupOf[node]]++;
    this.regionNames ??= new Texts(fold(regions.names.joined));
    const named = gradesOf(this.regionNames, words);
    // Without a matching member, the name is one that the user gave to the module.
    const isFound = (group) =>
      matches[group] > Math.max(2, nodes.length / 20) || (named[group] && !matches[group]);
    return [...matches.keys()]
      .filter(isFound)
      .sort((a, b) => matches[b] - matches[a])
      .map((group) => ({ ...this.network.module(0, group), matches: matches[group] }));
  }
}
