// Writes the names of nodes in one frame of the overlay. No node gets its name twice.

import { clamp } from "./dom.js";
import { INK, shortened } from "./labels.js";

// biome-ignore format: one direction a pair
export const BESIDE = [[1, 0], [-1, 0], [0, -1], [0, 1]];
// Pixels of the view for each name.
const ROOM = { leading: 55000, node: 10000, least: 2500 };
const LEADING = [3, 12];
// The longest line from a node to its name, in pixels.
const REACH = { short: 22, long: 130 };
// The names of n nodes are placed in up to EFFORT / n² rounds, which bounds the work of a frame.
const [EFFORT, MOST_ROUNDS, LOSS] = [45000, 8, 1000];

export class NodeNamer {
  constructor(overlay) {
    const { network, camera, labels } = overlay;
    Object.assign(this, { overlay, network, labels, area: camera.width * camera.height, named: new Set() });
  }

  labelOf(node, font, size, colour) {
    return { lines: [{ text: shortened(this.network.nameOf(node)), font }], size, colour, target: { node } };
  }

  /** Where the node is drawn, if neither a name nor a control lies over it. */
  placeOf(node) {
    const [x, y] = this.overlay.screenOf(this.network, node);
    return this.labels.isFree({ left: x, right: x, top: y, bottom: y }, 0) ? [x, y] : null;
  }

  /** As many as have room right beside their nodes. */
  beside(nodes, font, size, colour, gap) {
    let room = this.area / ROOM.node;
    for (const node of nodes) {
      const place = !this.named.has(node) && this.placeOf(node);
      if (!place) continue;
      const radius = Math.max(this.overlay.radiusOf(node), size > 12 ? 8 : 3);
      if (!this.labels.add(this.labelOf(node, font, size, colour), place, BESIDE, radius + 3, gap)) continue;
      this.named.add(node);
      if (--room <= 0) break;
    }
  }

  chosen(node) {
    this.beside([node], "700 14px", 14, INK, 0);
    this.spared([node], 8);
  }

  /** Up to so many of each kind of change. */
  changes(nodes, most) {
    const { palette, codes } = this.overlay.colouring;
    for (const code of [...new Set(Array.from(nodes, (node) => codes[node]))].sort()) {
      const some = nodes.filter((node) => codes[node] === code).slice(0, most);
      this.beside(some, "600 11px", 11, palette[code], 8);
    }
  }

  /** The first few of the `ranked` nodes. They leave the modules' names their places, unless there is no other room. */
  leading(ranked, nameModules) {
    const { overlay, labels } = this;
    const nodes = ranked
      .slice(0, clamp(Math.round(this.area / ROOM.leading), ...LEADING))
      .filter((node) => !this.named.has(node));
    const discs = this.spared(nodes, 2);
    overlay.drawMarks([...nodes].reverse(), undefined, 2);
    const wanted = nodes.map((node, at) => ({ label: this.labelOf(node, "11px", 11, INK), disc: discs[at] }));
    const earlier = [...labels.placed];
    nameModules();
    if (!this.arrange(wanted, REACH.long, MOST_ROUNDS)) {
      labels.placed = earlier;
      this.arrange(wanted, REACH.long, MOST_ROUNDS);
      nameModules();
    }
    for (const node of nodes) this.named.add(node);
  }

  /** Every node of a small network. With marks for the `chosen` ones, those come first and the others are pale. */
  all(ranked, chosen) {
    const room = this.area / (ranked.length || 1);
    const size = clamp(Math.floor(7 + Math.sqrt(room) / 18), 10, 12);
    const nodes = chosen ? [...ranked].sort((a, b) => chosen[b] - chosen[a]) : ranked;
    const discs = this.spared(nodes, 2);
    const wanted = nodes.flatMap((node, at) => {
      const font = `${chosen?.[node] ? 600 : 400} ${size}px`;
      const label = this.labelOf(node, font, size, chosen && !chosen[node] ? "#6d7683" : INK);
      return this.named.has(node) ? [] : [{ label, disc: discs[at] }];
    });
    // On a phone, lines to all names would be a tangle, so the first in rank get the room.
    if (room < ROOM.least) this.arrange(wanted, REACH.short, 1);
    else this.arrange(wanted, REACH.long, clamp(EFFORT / nodes.length ** 2, 1, MOST_ROUNDS));
  }

  /** Keeps the best of some rounds, in which those that have fared worst choose first. Tells whether all have room. */
  arrange(wanted, reach, rounds) {
    const { labels } = this;
    const earlier = labels.placed;
    // To leave out a name costs more than any spot does, and most for the first in rank.
    const queue = wanted.map((one, rank) => ({ ...one, loss: LOSS * (1 + 20 / (rank + 1)), suffered: 0 }));
    let best = { cost: Number.POSITIVE_INFINITY };
    for (let round = 0; round < rounds && best.cost > 0; round++) {
      labels.placed = [...earlier];
      let cost = 0;
      for (const one of queue.sort((a, b) => b.suffered - a.suffered)) {
        const own = Math.min(labels.attach(one.label, one.disc, reach), one.loss);
        one.suffered += own;
        cost += own;
      }
      if (cost < best.cost) best = { cost, placed: labels.placed };
    }
    labels.placed = best.placed;
    return labels.placed.length === earlier.length + wanted.length;
  }

  /** Keep names off these nodes, and return their discs. */
  spared(nodes, least) {
    const { overlay, network } = this;
    const discs = nodes.map((node) => ({
      place: overlay.screenOf(network, node),
      radius: Math.max(overlay.radiusOf(node), least),
    }));
    this.labels.discs.push(...discs);
    return discs;
  }
}
