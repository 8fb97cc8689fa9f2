// Finds nodes by name, id or attribute, and the regions that hold them.

import { corrected, fold, GRADE, partsOf, Query, wordsOf } from "./matching.js";
import { Texts } from "./unpack.js";

export function fitsWords(name, query) {
  const words = wordsOf(query);
  return !words.length || new Query(words).gradeOf(fold(name)) > 0;
}

export class Search {
  /** With `counts`, only the nodes that it accepts are found, and no regions. */
  constructor(network, counts) {
    Object.assign(this, { network, counts });
    this.columns = network.columns.filter(
      (column) => column === network.ids || column === network.names || !(column.isNumber || column.isTime),
    );
  }

  /** The matching nodes, best first, and the regions that hold most of them or go by these words. */
  find(query) {
    const typed = wordsOf(query);
    if (!typed.length) return { nodes: [], regions: [] };
    this.folded ??= this.columns.map((column) => new Texts(fold(column.texts.joined)));
    const isAny = ({ nodes, regions }) => nodes.length > 0 || regions.length > 0;
    const parts = partsOf(typed);
    let found = this.matching(typed);
    if (!isAny(found) && parts.length && parts.join() !== typed.join()) found = this.matching(parts);
    if (isAny(found)) return found;
    const names = this.folded[this.columns.indexOf(this.network.names)].joined;
    const words = parts.map((word) => corrected(word, names));
    return words.join() === parts.join() ? found : { ...this.matching(words), instead: words.join(" ") };
  }

  matching(words) {
    const { network } = this;
    const query = new Query(words);
    const [grades, hasWords] = [new Uint8Array(network.count), new Uint8Array(network.count)];
    for (const [index, column] of this.columns.entries()) {
      const isName = column === network.ids || column === network.names;
      const [ofText, { codes }] = [query.gradesOf(this.folded[index]), column];
      for (let node = 0; node < grades.length; node++) {
        const grade = ofText[codes[node]];
        if (!grade) continue;
        grades[node] = Math.max(grades[node], isName ? grade : GRADE.attribute * (grade >= GRADE.wordStart));
        if (grade >= GRADE.words) hasWords[node] = 1;
      }
    }
    const byGrade = Array.from({ length: GRADE.whole }, () => []);
    for (const node of network.order) {
      if (grades[node] && (this.counts?.(node) ?? true)) byGrade[GRADE.whole - grades[node]].push(node);
    }
    const nodes = [].concat(...byGrade);
    return {
      nodes,
      regions: this.counts ? [] : this.regionsFor(nodes, hasWords, query),
      isExact: byGrade[0].length > 0,
    };
  }

  /** Parts of words count only if whole words single out no region, so that "art" does not lead to the hearts. */
  regionsFor(nodes, hasWords, query) {
    const { network } = this;
    const [regions] = network.tiers;
    const [all, whole] = [new Uint32Array(regions.count), new Uint32Array(regions.count)];
    for (const node of nodes) {
      all[regions.groupOf[node]]++;
      whole[regions.groupOf[node]] += hasWords[node];
    }
    const leastOf = (counts) => Math.max(2, counts.reduce((sum, count) => sum + count, 0) / 20);
    const [shown, fewest] = [[...all.keys()].filter((group) => network.isShown(0, group)), leastOf(whole)];
    const matches = shown.some((group) => whole[group] > fewest) ? whole : all;
    const least = leastOf(matches);
    this.regionNames ??= new Texts(fold(regions.names.joined));
    const named = query.gradesOf(this.regionNames);
    for (const [id, name] of network.renamed) named[regions.ids.indexOf(id)] = query.gradeOf(fold(name));
    // Without a matching member, the name is one that the user gave to the region.
    const isNamed = (group) => named[group] >= GRADE.words || (named[group] && !all[group]);
    return shown
      .filter((group) => matches[group] > least || isNamed(group))
      .sort((a, b) => whole[b] - whole[a] || all[b] - all[a])
      .map((group) => ({ ...network.module(0, group), matches: matches[group] }));
  }
}
