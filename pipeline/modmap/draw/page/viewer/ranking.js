// The order in which nodes get their names: by the column that sizes them, or else by their importance.

import { countBefore } from "./tiles.js";

// Up to so many nodes in view are sorted. Among more, a walk down the ranking soon meets enough.
const MOST_SORTED = 4000;

const rankings = new WeakMap();

/** Highest first and missing values last. Among equals, the best linked come first. */
function ordered(values, byLinks) {
  // A typed array sorts far quicker by itself than with a comparison, so the values are sorted without their nodes.
  const falling = new Float64Array(values).map((value) => -value).sort();
  const known = countBefore(falling.length, (at) => falling[at], Number.POSITIVE_INFINITY);
  const [order, taken] = [new Uint32Array(values.length), new Uint32Array(values.length + 1)];
  for (const node of byLinks) {
    const first = Number.isNaN(values[node]) ? known : countBefore(known, (at) => falling[at], -values[node]);
    order[first + taken[first]++] = node;
  }
  return order;
}

class Ranking {
  constructor(network, values) {
    Object.assign(this, { network, order: ordered(values, network.order) });
    this.rank = new Uint32Array(network.count);
    for (let rank = 0; rank < network.count; rank++) this.rank[this.order[rank]] = rank;
  }

  /** The first `most` nodes in the box that `counts` accepts. */
  within(box, counts, most) {
    const { x, y, grid } = this.network;
    const some = grid.within(box, MOST_SORTED);
    if (some.length < MOST_SORTED) {
      return some
        .filter(counts)
        .sort((a, b) => this.rank[a] - this.rank[b])
        .slice(0, most);
    }
    const found = [];
    for (let rank = 0; rank < this.order.length && found.length < most; rank++) {
      const p = this.order[rank];
      if (x[p] >= box.left && x[p] <= box.right && y[p] >= box.top && y[p] <= box.bottom && counts(p))
        found.push(p);
    }
    return found;
  }
}

/** `sizeBy` is the name of the column that sizes the nodes, or null. */
export function rankingOf(network, sizeBy) {
  // The stored importance follows the column that the page was drawn with.
  const values =
    network.attributes.find(({ name, isNumber }) => isNumber && name === sizeBy)?.values ??
    (sizeBy === network.sizeBy ? network.importance : network.degree);
  if (!rankings.has(values)) rankings.set(values, new Ranking(network, values));
  return rankings.get(values);
}
