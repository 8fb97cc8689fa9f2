// The map's data, and the questions that the page asks of it.
// Nodes are numbered so that the members of any module are one run.

import { Column, RegionNames } from "./columns.js";
import { Grid } from "./grid.js";

export const sequence = (count, first = 0) => new Uint32Array(count).map((_, i) => first + i);

/** The modules at one level of detail, largest first. */
class Tier {
  constructor(stored, nodeCount, extent) {
    // A large map's page holds only some members of each module, and `total` counts them all.
    Object.assign(this, { total: stored.size }, stored);
    this.count = this.size.length;
    this.lastingShares = new Map();
    this.grid = new Grid(this.x, this.y, sequence(this.count), extent);
    this.groupOf = new Uint32Array(nodeCount);
    for (let group = 0; group < this.count; group++) {
      this.groupOf.fill(group, this.start[group], this.start[group] + this.size[group]);
    }
  }

  /** For each module of a tier `above`, the share of its nodes that lie in lasting modules of this one. */
  lastingShare(above) {
    if (!this.lastingShares.has(above)) {
      const shares = new Float32Array(above.count);
      for (let group = 0; group < this.count; group++) {
        const parent = above.groupOf[this.start[group]];
        if (this.size[group]) shares[parent] += (this.lasting[group] * this.size[group]) / above.size[parent];
      }
      this.lastingShares.set(above, shares);
    }
    return this.lastingShares.get(above);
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
function adjacency({ counts, gaps, weights, columns = [], directions }) {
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
  const numbers = (columns.length || directions) && new Uint32Array(ends.length);
  for (let node = 0, link = 0; node < counts.length; node++) {
    for (const end = link + counts[node]; link < end; link++) {
      const [here, there] = [free[node]++, free[gaps[link]]++];
      ends[here] = gaps[link];
      ends[there] = node;
      if (both) both[here] = both[there] = weights[link];
      if (numbers) numbers[here] = numbers[there] = link;
    }
  }
  return { starts, ends, weights: both, numbers, directions, columns: columns.map((c) => new Column(c)) };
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
  /** `detail` loads the further nodes of a large map. */
  constructor(stored, detail) {
    this.detail = detail;
    this.renamed = new Map(stored.givenNames);
    this.load(stored);
  }

  load(stored) {
    Object.assign(this, stored);
    this.count = this.x.length;
    for (const [index, colouring] of this.colourings.entries()) colouring.codes = stored.colourCodes[index];
    this.firstSizes = stored.sizes;
    this.columns = stored.columns.map((column) => new Column(column));
    this.ids = this.columns[0];
    this.names = this.columns.find((column) => column.name === stored.label);
    const degree = {
      name: "degree",
      isNumber: true,
      summary: "total",
      values: this.degree,
      at: (node) => `${this.degree[node]}`,
    };
    this.confidence = this.columns.find(({ role }) => role === "confidence");
    // The ids of regions are for the CSV files: they measure nothing.
    const told = this.columns.filter(
      (column) => column !== this.names && (column.role !== "region" || column.name === stored.sizeBy),
    );
    this.measures = told.filter(({ role }) => role && !["region", "confidence"].includes(role));
    this.facts = told.filter((column) => !this.measures.includes(column));
    this.attributes = [...this.facts.filter((column) => column !== this.ids), degree, ...this.measures];
    const wholes = new Map(stored.wholes);
    for (const column of this.attributes) column.whole = wholes.get(column.name);
    this.tiers = stored.tiers.map((tier) => new Tier(tier, this.count, this.extent));
    this.regionName = new RegionNames(this);
    this.links = adjacency(stored.links);
    this.order = byDegree(this.degree);
    this.rank = new Uint32Array(this.count);
    for (let rank = 0; rank < this.count; rank++) this.rank[this.order[rank]] = rank;
    this.grid = new Grid(this.x, this.y, this.order, this.extent);
    this.search = this.searchOfAlone = null;
  }

  nodeById(id) {
    const node = this.ids.codes.indexOf(this.ids.texts.indexOf(id));
    return node < 0 ? null : node;
  }

  /** Whether the link at this entry of `node` leaves it, and whether it arrives. */
  directionOf(node, at) {
    const { directions, numbers, ends } = this.links;
    const [up, down] = [1, 2].map((bit) => Boolean(directions?.[numbers[at]] & bit));
    return node < ends[at] ? { leaves: up, arrives: down } : { leaves: down, arrives: up };
  }

  nameOf(node) {
    const name = this.names.at(node);
    return name.trim() ? name : this.ids.at(node);
  }

  bestLinkedFirst(nodes) {
    const ranks = new Uint32Array(nodes).map((node) => this.rank[node]);
    return ranks.sort().map((rank) => this.order[rank]);
  }

  /** Heaviest first, as { node, weight, leaves, arrives, facts }. The facts are the link's own columns. */
  neighboursOf(node) {
    const { starts, ends, weights, numbers, columns } = this.links;
    return Array.from(sequence(starts[node + 1] - starts[node], starts[node]), (at) => ({
      node: ends[at],
      weight: weights ? weights[at] : 1,
      facts: columns.map((column) => column.at(numbers[at])),
      ...this.directionOf(node, at),
    })).sort((a, b) => b.weight - a.weight || this.rank[a.node] - this.rank[b.node]);
  }

  module(level, group) {
    const tier = this.tiers[level];
    const [start, size, total] = [tier.start[group], tier.size[group], tier.total[group]];
    const [id, name, words] = [tier.ids, tier.names, tier.words].map((texts) => texts.at(group));
    const naming = this.renamed.has(id) ? { name: this.renamed.get(id), words: "" } : { name, words };
    const colour = this.regionColour(Math.min(start, this.count - 1));
    const [stability, lasts] = [tier.stability[group], Boolean(tier.lasting[group])];
    const doubt = { stability, lasts, isLoose: stability < this.doubt.firm };
    return { level, group, id, ...naming, start, size, total, colour, ...doubt };
  }

  /** Whether a module has a name on the map: it lasts, or the user has named it. */
  isShown(level, group) {
    const { lasting, ids } = this.tiers[level];
    return Boolean(lasting[group]) || this.renamed.has(ids.at(group));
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
