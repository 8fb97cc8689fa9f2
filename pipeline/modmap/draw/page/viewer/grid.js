// A spatial index that finds the most important points in a box without looking at the others.

import { clamp } from "./dom.js";

const FIRST_LAYER = 256;

/**
 * Points fall into layers by importance, each as large as all before it, and then into cells.
 * `items` lists them by layer, row and column, so a box is one run of items in each row.
 */
export class Grid {
  /** `order` lists the points, most important first. */
  constructor(x, y, order, extent) {
    const side = clamp(Math.round(Math.sqrt(order.length) / 6), 1, 256);
    const layerOf = (rank) => 32 - Math.clz32(Math.floor(rank / FIRST_LAYER));
    Object.assign(this, { x, y, extent, side, layers: layerOf(order.length - 1) + 1 });
    const cells = order.map((p, rank) => (layerOf(rank) * side + this.cell(y[p])) * side + this.cell(x[p]));
    this.starts = new Uint32Array(this.layers * side * side + 1);
    for (const cell of cells) this.starts[cell + 1]++;
    for (let cell = 1; cell < this.starts.length; cell++) this.starts[cell] += this.starts[cell - 1];
    const free = this.starts.slice();
    this.items = new Uint32Array(order.length);
    for (let rank = 0; rank < order.length; rank++) this.items[free[cells[rank]]++] = order[rank];
  }

  cell(coordinate) {
    return clamp(Math.floor((coordinate / this.extent + 0.5) * this.side), 0, this.side - 1);
  }

  /** The runs [start, end) of `items` that cover the box in one layer. */
  runs(box, layer) {
    const runs = [];
    const [left, right] = [this.cell(box.left), this.cell(box.right)];
    for (let row = this.cell(box.top); row <= this.cell(box.bottom); row++) {
      const first = (layer * this.side + row) * this.side;
      const [start, end] = [this.starts[first + left], this.starts[first + right + 1]];
      if (runs.at(-1)?.[1] === start) runs.at(-1)[1] = end;
      else if (end > start) runs.push([start, end]);
    }
    return runs;
  }

  /** The points in the box, layer by layer until there are at least `enough`. */
  within(box, enough = Number.POSITIVE_INFINITY) {
    const { x, y, items } = this;
    const found = [];
    for (let layer = 0; layer < this.layers && found.length < enough; layer++) {
      for (const [start, end] of this.runs(box, layer)) {
        for (let at = start; at < end; at++) {
          const p = items[at];
          if (x[p] >= box.left && x[p] <= box.right && y[p] >= box.top && y[p] <= box.bottom) found.push(p);
        }
      }
    }
    return found;
  }

  /** The `visible` point nearest to (x, y) and no further than `reach`, or -1. */
  nearest(x, y, reach, visible) {
    let [best, least] = [-1, reach];
    for (const p of this.within({ left: x - reach, right: x + reach, top: y - reach, bottom: y + reach })) {
      const distance = Math.hypot(this.x[p] - x, this.y[p] - y);
      if (distance < least && (visible?.[p] ?? true)) [best, least] = [p, distance];
    }
    return best;
  }
}
