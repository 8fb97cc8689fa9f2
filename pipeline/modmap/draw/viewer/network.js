// The map's data, and the questions that the page asks of it.
// Nodes are numbered so that the members of any module are one run.

import { Grid } from "./grid.js";

export const sequence = (count, first = 0) => new Uint32Array(count).map((_, i) => first + i);

/** A column of the node table, as distinct texts and each node's place among them. */
class Column {
  constructor({ name, isNumber, texts, repeats }) {
    Object.assign(this, { name, isNumber, texts });
    // 0 stands for the next text that has not come up yet, and any other number for an earlier one.
    let fresh = 0;
    this.codes = repeats.map((repeat) => (repeat ? repeat - 1 : fresh++));
  }

  at(node) {
    return this.texts.at(this.codes[node]);
  }
}

/** The modules at one level of detail, largest first. */
class Tier {
  constructor(stored, nodeCount, extent) {
    Object.assign(this, stored);
    this.count = this.size.length;
    this.grid = new Grid(this.x, this.y, sequence(this.count), extent);
    this.groupOf = new Uint32Array(nodeCount);
    for (let group = 0; group < this.count; group++) {
      this.groupOf.fill(group, this.start[group], this.start[group] + this.size[group]);
    }
  }

  /** The modules that this one has its heaviest links with, as [group, weight]. */
  partnersOf(group) {
    const width = this.partners.length / this.count;
    return Array.from(sequence(width, group * width), (at) => [
      this.partners[at],
      this.partnerWeights[at],
    ]).filter(([, weight]) => weight > 0);
  }
}

/** Each link is stored once, as the gap to the node's previous neighbour. This lists it at both ends. */
function adjacency({ counts, gaps, weights }) {
  const starts = new Uint32Array(counts.length + 1);
  for (let node = 0, link = 0; node < counts.length; node++) {
    starts[node + 1] += counts[node];
    for (let other = node, end = link + counts[node]; link < end; link++) {
      other += gaps[link];
      gaps[link] = other;
      starts[other + 1]++;
    }
  }
  for (let node = 0; node < counts.length; node++) starts[node + 1] += starts[node];
  const free = starts.slice();
  const ends = new Uint32Array(2 * gaps.length);
  const both = weights && new Float32Array(ends.length);
  for (let node = 0, link = 0; node < counts.length; node++) {
    for (const end = link + counts[node]; link < end; link++) {
      const [here, there] = [free[node]++, free[gaps[link]]++];
      ends[here] = gaps[link];
      ends[there] = node;
      if (both) both[here] = both[there] = weights[link];
    }
  }
  return { starts, ends, weights: both };
}

/** Nodes by falling degree, with ties scattered so that every layer covers the whole map. */
function byDegree(degree) {
  const highest = degree.reduce((a, b) => Math.max(a, b), 0);
  const free = new Uint32Array(highest + 2);
  for (const links of degree) free[highest - links + 1]++;
  for (let i = 1; i < free.length; i++) free[i] += free[i - 1];
  const order = new Uint32Array(degree.length);
  const stride = 61;
  for (let offset = 0; offset < stride; offset++) {
    for (let node = offset; node < degree.length; node += stride)
      order[free[highest - degree[node]]++] = node;
  }
  return order;
}

export class Network {
  constructor(stored) {
    Object.assign(this, stored);
    this.count = this.x.length;
    this.columns = stored.columns.map((column) => new Column(column));
    this.ids = this.columns[0];
    this.names = this.columns.find((column) => column.name === stored.label);
    this.tiers = stored.tiers.map((tier) => new Tier(tier, this.count, this.extent));
    this.links = adjacency(stored.links);
    this.order = byDegree(this.degree);
    this.rank = new Uint32Array(this.count);
    for (let rank = 0; rank < this.count; rank++) this.rank[this.order[rank]] = rank;
    this.grid = new Grid(this.x, this.y, this.order, this.extent);
  }

  nameOf(node) {
    const name = this.names.at(node);
    return name.trim() ? name : this.ids.at(node);
  }

  bestLinkedFirst(nodes) {
    const ranks = new Uint32Array(nodes).map((node) => this.rank[node]);
    return ranks.sort().map((rank) => this.order[rank]);
  }

  /** Heaviest first, as { node, weight }. */
  neighboursOf(node) {
    const { starts, ends, weights } = this.links;
    return Array.from(sequence(starts[node + 1] - starts[node], starts[node]), (at) => ({
      node: ends[at],
      weight: weights ? weights[at] : 1,
    })).sort((a, b) => b.weight - a.weight || this.rank[a.node] - this.rank[b.node]);
  }

  module(level, group) {
    const tier = this.tiers[level];
    const [start, size] = [tier.start[group], tier.size[group]];
    const [id, name, words] = [tier.ids, tier.names, tier.words].map((texts) => texts.at(group));
    return { level, group, id, name, words, start, size, colour: this.regionColour(start) };
  }

  moduleById(id) {
    const level = this.tiers.findIndex((tier) => tier.ids.indexOf(id) >= 0);
    return level < 0 ? null : this.module(level, this.tiers[level].ids.indexOf(id));
  }

  /** The modules that hold a node, top first. One without submodules is in every later tier too. */
  modulesOf(node) {
    const path = this.tiers.map((tier, level) => this.module(level, tier.groupOf[node]));
    return path.filter((module, level) => module.id !== path[level - 1]?.id);
  }

  membersOf({ start, size }) {
    return sequence(size, start);
  }

  submodulesOf({ level, start, size }) {
    const groups = [...new Set(this.tiers[level + 1]?.groupOf.subarray(start, start + size))];
    return groups.length > 1
      ? groups.sort((a, b) => a - b).map((group) => this.module(level + 1, group))
      : [];
  }

  regionColour(node) {
    const { palette, codes } = this.colourings[0];
    return palette[codes[node]];
  }
}
