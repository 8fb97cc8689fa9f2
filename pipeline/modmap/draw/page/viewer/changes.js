// The switch between a map and an earlier one, and how the view and the selection follow it.

import { ChangeLists } from "./changelists.js";
import { byId, counted, element, number } from "./dom.js";
import { Flows } from "./flows.js";
import { capitalised, changeInWords, mapInWords, placeIn, ranked, STATUS, twinOf } from "./sides.js";

const GLIDE_MILLISECONDS = 900;
// Up to this zoom, the view stays if it has what it follows.
const WIDE_ZOOM = 1.5;

export class Changes {
  constructor(explorer, networks, since) {
    Object.assign(this, { explorer, networks, since, glide: null });
    for (const [at, network] of networks.entries()) {
      Object.assign(network, { since, isEarlier: at === 1, other: networks[1 - at] });
    }
    since.regions[0].renamed = networks[0].renamed;
    this.lists = new ChangeLists(this);
    this.flows = new Flows(this);
    byId("era").hidden = false;
    byId("since").disabled = networks.length < 2;
    byId("since").onclick = () => this.switchTo(explorer.network.other);
  }

  /** Say which map this is. Call it whenever the explorer has other nodes. */
  refresh() {
    const [{ network }, { since }] = [this.explorer, this];
    const { isEarlier, hasLinks, other } = network;
    const [date, before] = since.dates;
    const notes = isEarlier
      ? [!hasLinks && "Its links are not known.", since.isTurned && "It is turned to lie like the later one."]
      : [
          other
            ? `Compared with ${before ? `that of ${before}` : "an earlier one"}.`
            : "No such part is on the earlier map.",
        ];
    const own = isEarlier
      ? `Earlier map${before ? ` of ${before}` : ""}`
      : date
        ? `Map of ${date}`
        : "Later map";
    byId("era-text").replaceChildren(element("strong", {}, `${own}.`), " ", notes.filter(Boolean).join(" "));
    byId("era").classList.toggle("past", isEarlier);
    byId("since").textContent = isEarlier ? "Later map" : "Earlier map";
    this.surprising = ranked(network, (node) => network.side.isBeyond[node]);
    this.gone =
      other && !isEarlier
        ? other.side.status.map((status, node) => status === STATUS.alone || other.side.isStranded[node])
        : null;
    this.crosses = this.gone ? ranked(other, (node) => this.gone[node]) : [];
    this.lists.show();
  }

  /** Show one of the maps, and choose something on it. The browser's Back returns. */
  visit(network, choose) {
    const { explorer } = this;
    if (network !== explorer.network) {
      explorer.takeStep();
      explorer.open(network);
      // What is chosen next belongs to the same step of the history.
      explorer.selection = { isUnderway: true };
    }
    return choose();
  }

  switchTo(network) {
    const { explorer } = this;
    const { network: from, selection } = explorer;
    explorer.open(network);
    if (selection?.back) selection.back();
    else if (selection?.again) selection.again();
    else if (selection?.node !== undefined) this.followNode(from, selection.node);
    else if (selection?.module) this.followModule(from, selection.module);
    else if (selection?.isSearch) explorer.find(explorer.query, true);
    else if (selection?.box) {
      const [right, down] = [0, 1].map((axis) => from.origin[axis] - network.origin[axis]);
      const { box } = selection;
      explorer.selectArea({
        left: box.left + right,
        right: box.right + right,
        top: box.top + down,
        bottom: box.bottom + down,
      });
    } else if (selection) {
      const { title, highlighted, reload } = selection;
      this.followNodes(from, title, highlighted, reload ?? (() => explorer.selectNodes(title, highlighted)));
    }
    this.startGlide();
  }

  followNode(from, node) {
    const { explorer } = this;
    const [{ network, tiles }, twin] = [explorer, twinOf(from, node)];
    if (twin !== null) {
      explorer.showNode(twin);
      this.keepInView(network.x[twin], network.y[twin]);
    } else if (from.side.twin[node]) {
      const { span } = explorer.camera;
      explorer.loading.run(async () => {
        const hits = await tiles.lookUp(from.ids.at(node));
        const hit = hits.find(({ number }) => number === from.side.twin[node] - 1);
        const view = hit && { ...hit, span: Math.min(span, explorer.camera.namingSpan / 2) };
        if (hit && explorer.network === network) await explorer.loading.selectAfar(hit, view);
      });
    } else this.showAbsent(node);
  }

  /** A node of the other map that this one lacks. */
  showAbsent(node) {
    const { explorer } = this;
    const { network } = explorer;
    const { other, since, isEarlier } = network;
    const [id, name, spot] = [other.ids.at(node), other.nameOf(node), placeIn(network, other, node)];
    const isUnlinked = isEarlier ? !network.isPart : other.side.isStranded[node];
    const reason = isUnlinked
      ? "has no links, so this page leaves it out"
      : "lies outside the part that this page shows";
    const why =
      other.side.status[node] === STATUS.alone
        ? changeInWords(other, node)
        : `${changeInWords(other, node)} There it ${reason}.`;
    const where = `The ring marks its place on ${mapInWords(since, !isEarlier)}.`;
    explorer.select({ absent: { id, spot }, back: () => explorer.showNode(node) });
    explorer.sidebar.showRemarks(name, [why, where]);
    this.keepInView(...spot);
  }

  /** Go on to the module that shares most of this one's nodes, or else show where those lie. */
  followModule(from, module) {
    const { explorer } = this;
    const { network } = explorer;
    const members = from.membersOf(module);
    const twins = this.twinsOf(from, members);
    const tier = network.tiers[Math.min(module.level, network.tiers.length - 1)];
    const shared = new Uint32Array(tier.count);
    for (const twin of twins) shared[tier.groupOf[twin]]++;
    const group = shared.reduce((best, count, at) => (count > shared[best] ? at : best), 0);
    const heir = network.module(network.tiers.indexOf(tier), group);
    const back = () => explorer.showModule(from.moduleById(module.id));
    const isSame =
      heir.id === module.id || 2 * shared[group] > this.twinsOf(network, network.membersOf(heir)).length;
    if (isSame && 2 * shared[group] > twins.length) {
      explorer.showModule(heir);
      explorer.selection.back = back;
      this.keepInView(tier.x[group], tier.y[group]);
    } else this.followNodes(from, module.name, members, back);
  }

  followNodes(from, title, nodes, back) {
    const { explorer } = this;
    const twins = explorer.network.bestLinkedFirst(this.twinsOf(from, nodes));
    const there = mapInWords(this.since, from.isEarlier);
    const remark = `${capitalised(there)} has ${counted(nodes.length, "node")} in it. This map shows ${number(twins.length)} of them.`;
    explorer.select({ highlighted: twins, marked: twins, back });
    explorer.sidebar.showNodes(`Nodes of “${title.replaceAll("\n", " · ")}”`, twins, remark);
    if (twins.length && explorer.camera.zoom > WIDE_ZOOM) explorer.flyToNodes(twins);
  }

  twinsOf(network, nodes) {
    return Array.from(nodes, (node) => twinOf(network, node)).filter((twin) => twin !== null);
  }

  /** How far a node that has changed region lies from its place on the other map; 0 for any other. */
  distanceMoved(node) {
    const { network } = this.explorer;
    const twin = network.side.status[node] === STATUS.moved ? twinOf(network, node) : null;
    if (twin === null || network.detail) return 0;
    const [x, y] = placeIn(network, network.other, twin);
    return Math.hypot(x - network.x[node], y - network.y[node]);
  }

  keepInView(x, y) {
    const { camera } = this.explorer;
    const { left, top, right, bottom } = camera.box(-40);
    if (camera.zoom <= WIDE_ZOOM && x > left && x < right && y > top && y < bottom) return;
    camera.flyTo({ x, y, span: camera.span }, GLIDE_MILLISECONDS);
  }

  /** The nodes come from their places on the other map. */
  startGlide() {
    const { network } = this.explorer;
    if (network.detail || matchMedia("(prefers-reduced-motion: reduce)").matches) return;
    const from = { x: network.x.slice(), y: network.y.slice() };
    network.resting = { x: network.x.slice(), y: network.y.slice() };
    for (let node = 0; node < network.count; node++) {
      const twin = twinOf(network, node);
      if (twin !== null) [from.x[node], from.y[node]] = placeIn(network, network.other, twin);
    }
    this.glide = { network, from, start: performance.now(), share: 0 };
  }

  advance(toEnd = false) {
    if (!this.glide) return;
    const { network, from, start } = this.glide;
    const time = toEnd ? 1 : Math.min((performance.now() - start) / GLIDE_MILLISECONDS, 1);
    const share = time * time * (3 - 2 * time);
    for (const axis of ["x", "y"]) {
      network[axis].set(network.resting[axis].map((at, node) => at + (from[axis][node] - at) * (1 - share)));
    }
    this.glide.share = share;
    if (time === 1) this.glide = network.resting = null;
    this.explorer.renderer.load();
    this.explorer.redraw();
  }

  /** The node of the earlier map whose cross is near this place, or -1. */
  goneAt(x, y, reach) {
    const { network, filters } = this.explorer;
    if (!this.gone || filters.passing) return -1;
    const [right, down] = [0, 1].map((axis) => network.origin[axis] - network.other.origin[axis]);
    return network.other.grid.nearest(x + right, y + down, reach, this.gone);
  }
}
