// The switch between this map and an earlier one, and the list of what changed.

import { action, byId, element, number, pagedList } from "./dom.js";
import { sequence } from "./network.js";

const MOVE_MILLISECONDS = 900;
export const NEW_NODE = 1;
const MOVED_NODE = 2;

export class Changes {
  /** `past` runs from 0 in this map to 1 in the earlier one. */
  constructor(explorer) {
    const { network } = explorer;
    Object.assign(this, { explorer, network, past: 0, move: null });
    this.now = { x: network.x.slice(), y: network.y.slice() };
    this.anchors = network.tiers.map((tier) => this.anchorsOf(tier));
    byId("since").hidden = false;
    byId("since").onclick = () => this.switchTo(!this.showsPast);
    this.list();
  }

  get showsPast() {
    return byId("since").ariaPressed === "true";
  }

  /** A module's name moves as its members do on average. */
  anchorsOf(tier) {
    const [{ since }, now] = [this.network, { x: tier.x.slice(), y: tier.y.slice() }];
    const then = { x: tier.x.slice(), y: tier.y.slice() };
    for (const axis of ["x", "y"]) {
      for (const [node, group] of tier.groupOf.entries()) {
        then[axis][group] += (since[axis][node] - this.now[axis][node]) / tier.size[group];
      }
    }
    return { now, then };
  }

  switchTo(isPast, atOnce = matchMedia("(prefers-reduced-motion: reduce)").matches) {
    byId("since").ariaPressed = String(isPast);
    this.move = {
      from: this.past,
      to: Number(isPast),
      start: performance.now() - atOnce * MOVE_MILLISECONDS,
    };
    this.explorer.redraw();
  }

  advance() {
    if (!this.move) return;
    const [{ network, explorer }, { from, to, start }] = [this, this.move];
    const time = Math.min((performance.now() - start) / MOVE_MILLISECONDS, 1);
    this.past = from + (to - from) * time * time * (3 - 2 * time);
    const blend = (points, now, then) => {
      for (const axis of ["x", "y"])
        points[axis].set(now[axis].map((at, index) => at + (then[axis][index] - at) * this.past));
    };
    blend(network, this.now, network.since);
    for (const [level, { now, then }] of this.anchors.entries()) blend(network.tiers[level], now, then);
    if (time === 1) {
      this.move = null;
      network.reindex();
    }
    explorer.renderer.load();
    explorer.repaint();
  }

  list() {
    const { network, explorer } = this;
    const { status, events, gone, summary } = network.since;
    const withStatus = (kind) => network.order.filter((node) => status[node] === kind);
    const nodeButton = (title, kind) =>
      action(`${title} (${number(withStatus(kind).length)})`, () =>
        explorer.selectNodes(title, withStatus(kind)),
      );
    const goneRow = (at) => ({
      colour: gone.colour,
      name: gone.names.at(at),
      amount: "",
      onclick: () => {
        this.switchTo(true);
        explorer.camera.flyTo({ x: gone.x[at], y: gone.y[at], span: explorer.camera.namingSpan / 2 });
      },
    });
    const showGone = () =>
      explorer.sidebar.show(() => [
        element("h2", {}, "Gone"),
        pagedList("Gone", sequence(gone.x.length), goneRow, 30),
      ]);
    const eventRow = (event) => {
      const module = event.module === null ? null : network.moduleById(event.module);
      const onclick = () => (module ? explorer.selectModule(module) : this.switchTo(true));
      return { colour: module?.colour ?? gone.colour, name: event.says, amount: "", onclick };
    };
    byId("changes").append(
      element("h3", {}, "What changed"),
      element("p", {}, summary),
      nodeButton("New", NEW_NODE),
      nodeButton("In another region", MOVED_NODE),
      action(`Gone (${number(gone.x.length)})`, showGone),
      pagedList("Largest changes", events, eventRow, 5),
    );
  }
}
