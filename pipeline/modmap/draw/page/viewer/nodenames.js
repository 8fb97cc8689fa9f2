// Writes the names of nodes in one frame of the overlay. No node gets its name twice.

import { clamp } from "./dom.js";
import { INK, shortened } from "./labels.js";

// biome-ignore format: one direction a pair
export const BESIDE = [[1, 0], [-1, 0], [0, -1], [0, 1]];
// Pixels of the view for each name.
const ROOM = { leading: 55000, node: 10000 };
const LEADING = [3, 12];
// The longest line from a node to its name, in pixels.
const REACH = { leading: 130, small: 100 };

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
      .filter((node) => this.named.has(node) || this.placeOf(node))
      .slice(0, clamp(Math.round(this.area / ROOM.leading), ...LEADING))
      .filter((node) => !this.named.has(node));
    const discs = this.spared(nodes, 2);
    overlay.drawMarks([...nodes].reverse(), undefined, 2);
    nameModules();
    for (const [at, node] of nodes.entries()) {
      const put = () => labels.attach(this.labelOf(node, "11px", 11, INK), ...discs[at], REACH.leading);
      let isPut = put();
      if (!isPut) {
        const modules = labels.remove(({ target }) => target?.module);
        isPut = put();
        labels.placed.push(...modules.filter((box) => labels.isFree(box, 0)));
      }
      if (isPut) this.named.add(node);
    }
  }

  /** Every node of a small network. With marks for the `chosen` ones, those come first and the others are pale. */
  all(ranked, chosen) {
    const size = clamp(Math.floor(7 + Math.sqrt(this.area / (ranked.length || 1)) / 18), 10, 12);
    const nodes = chosen ? [...ranked].sort((a, b) => chosen[b] - chosen[a]) : ranked;
    const discs = this.spared(nodes, 3);
    for (const [at, node] of nodes.entries()) {
      if (this.named.has(node)) continue;
      const font = `${chosen?.[node] ? 600 : 400} ${size}px`;
      const label = this.labelOf(node, font, size, chosen && !chosen[node] ? "#6d7683" : INK);
      this.labels.attach(label, ...discs[at], REACH.small);
    }
  }

  /** Keep names off these nodes. Returns the place and the radius of each. */
  spared(nodes, least) {
    const { overlay, network } = this;
    const discs = nodes.map((node) => [
      overlay.screenOf(network, node),
      Math.max(overlay.radiusOf(node), least),
    ]);
    for (const disc of discs) this.labels.spare(...disc);
    return discs;
  }
}
