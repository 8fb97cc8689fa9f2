// Draws what lies over the nodes: modules and their links, names, and the selection.

import { drawGone, drawOtherPlace, roomForKey } from "./changemarks.js";
import { clamp } from "./dom.js";
import { INK, Labels, shortened } from "./labels.js";
import { BESIDE, NodeNamer } from "./nodenames.js";
import { rankingOf } from "./ranking.js";

const MODULES_IN_VIEW = 250;
const MODULE_LINKS = 45;
const NODES_TO_NAME = 250;
const MARKED_NODES = 300;
const NARROW = 500;
// So many nodes of each kind of change beyond chance are named before the regions.
const NAMED_CHANGES = 6;
// A module with a smaller share of the view would vanish under its name, so few of those get one.
const [NAMED_SHARE, FIRST_FEW] = [0.002, 12];
// Pixels of the view for each name.
const ROOM = { region: 22000, module: 24000 };
// biome-ignore format: one direction a pair
const OVER = [[0, 0], [0, -1], [0, 1], [-0.6, 0], [0.6, 0]];
// A region's name may move further, as long as it stays over the region.
const FURTHER = [-1, 1, -2, 2, -3, 3, -4, 4, -5, 5].flatMap((down) =>
  [0, -0.6, 0.6].map((across) => [across, down]),
);

function darker(hex) {
  const channels = [1, 3, 5].map((at) => Number.parseInt(hex.slice(at, at + 2), 16) * 0.42 + 12);
  return `rgb(${channels.join()})`;
}

export class Overlay {
  constructor(canvas, network, camera) {
    Object.assign(this, { network, camera, pen: canvas.getContext("2d") });
    this.labels = new Labels(this.pen);
  }

  /** `marked` nodes get a dot and are named first; they are linked to `centre`, if there is one. */
  draw({ colouring, selection, outline, blocked, filters, visible, faded, changes, sizeBy }) {
    const { pen, camera, network, labels } = this;
    const ratio = pen.canvas.width / camera.width;
    pen.setTransform(ratio, 0, 0, ratio, 0, 0);
    pen.clearRect(0, 0, camera.width, camera.height);
    labels.clear(camera, blocked);
    const drawKey = colouring.isOfChanges ? roomForKey(this, blocked.at(-1).top) : null;
    this.colouring = colouring;
    this.isByModule = colouring === network.colourings[0];

    const isClose = camera.span <= camera.namingSpan;
    const { level } = camera;
    const toName = selection?.regions ? [[]] : this.toName(level);
    const [groups, isNameless] = [
      toName[level] ?? [],
      !selection?.regions && toName.every(({ length }) => !length),
    ];
    if (!isClose && selection?.node === undefined) {
      if (level > 0 && colouring.level !== null && network.doubt.hasGround)
        this.drawDiscs(network.tiers[level], groups);
      this.drawModuleLinks(network.tiers[level], groups);
    }

    const shows = (node) => (visible?.[node] ?? true) && (filters.passing?.[node] ?? true);
    const inView = network.grid.within(camera.box(), NODES_TO_NAME);
    const marked = selection?.marked?.slice(0, MARKED_NODES).filter((node) => visible?.[node] ?? true) ?? [];
    const surprising = colouring.isOfChanges && !selection ? changes.surprising.filter(shows) : [];
    // A filter is about the nodes of this map.
    if (changes && !filters.passing) drawGone(this, changes.crosses, selection ? 0.3 : 0.9);
    this.drawMarks(surprising.slice(0, MARKED_NODES), undefined, 4.5);
    this.drawMarks(marked, selection?.node);
    if (network.links.directions) {
      this.drawArrows(
        selection?.node === undefined
          ? inView.length < NODES_TO_NAME
            ? inView.filter(shows)
            : []
          : [selection.node],
        shows,
      );
    }
    const detail = { isClose, isNameless, toName };
    this.placeNames({ selection, changes, faded, sizeBy }, detail, { shows, marked, surprising });
    labels.draw();
    drawKey?.();
    if (outline ?? selection?.box) this.drawBox(outline ?? selection.box);
  }

  /** What is placed first has the first pick of the room. */
  placeNames(
    { selection, changes, faded, sizeBy },
    { isClose, isNameless, toName },
    { shows, marked, surprising },
  ) {
    const { network, camera } = this;
    const namer = new NodeNamer(this);
    if (selection?.node !== undefined) namer.chosen(selection.node);
    if (selection?.regions) this.nameModules(0, selection.regions, true);
    if (changes && selection) drawOtherPlace(this, selection, BESIDE);
    namer.changes(surprising, isClose ? MARKED_NODES : NAMED_CHANGES * (camera.width >= NARROW));

    const ranking = rankingOf(network, sizeBy);
    this.nearby = ranking.within(camera.box(), shows, NODES_TO_NAME);
    const unfaded = this.nearby.filter((node) => !faded?.[node]);
    const colour = selection ? "#6d7683" : INK;
    const nameTiers = () => {
      if (isClose && (camera.zoom >= 1.8 || network.count <= 60)) return;
      for (const [at, some] of toName.entries()) this.nameModules(at, some);
    };
    if (camera.namesAll) {
      namer.all(unfaded, selection && this.highlightedIn(selection));
      nameTiers();
    } else {
      if (selection?.node !== undefined || isClose || isNameless)
        namer.beside(marked, "600 12px", 12, INK, 1);
      // The neighbours of a chosen node, and changes beyond chance, are what matters in their views.
      if (selection?.node !== undefined || surprising.length) nameTiers();
      else {
        const chosen = selection && this.highlightedIn(selection);
        const counts = (node) => chosen[node] && shows(node) && !faded?.[node];
        namer.leading(chosen ? ranking.within(camera.box(), counts, NODES_TO_NAME) : unfaded, nameTiers);
      }
      // Where no module is named, some nodes give the reader a hold.
      if (isClose || isNameless)
        namer.beside(unfaded, "12px", 12, colour, isClose ? (selection ? 14 : 5) : 40);
    }
  }

  /** Marks the nodes that a selection singles out; null if it has none. */
  highlightedIn({ highlighted }) {
    if (!highlighted) return null;
    if (this.highlighted?.nodes !== highlighted) {
      this.highlighted = { nodes: highlighted, marks: new Uint8Array(this.network.count) };
      for (const node of highlighted) this.highlighted.marks[node] = 1;
    }
    return this.highlighted.marks;
  }

  /** The `visible` node whose disc holds the pixel, or else the one whose rim is nearest and within `reach`; or -1. */
  nodeAt(pixel, reach, visible) {
    const { network, camera } = this;
    const [[x, y], far] = [camera.toMap(...pixel), (camera.largestRadius + reach) / camera.scale];
    let [best, least] = [-1, reach];
    for (const node of network.grid.within({
      left: x - far,
      right: x + far,
      top: y - far,
      bottom: y + far,
    })) {
      const distance = Math.hypot(network.x[node] - x, network.y[node] - y) * camera.scale;
      const radius = this.radiusOf(node);
      // Of several discs that hold it, the one with the nearest middle wins.
      const off = distance <= radius ? distance - camera.largestRadius : distance - radius;
      if (off < least && (visible?.[node] ?? true)) [best, least] = [node, off];
    }
    return best;
  }

  /** The largest modules of a level that are in view and shown. */
  groupsInView(level) {
    const { network, camera } = this;
    return network.tiers[level].grid
      .within(camera.box(), 4 * MODULES_IN_VIEW)
      .filter((group) => network.isShown(level, group))
      .sort((a, b) => a - b)
      .slice(0, MODULES_IN_VIEW);
  }

  /** By level, the modules to name: those of this level, and any above whose parts mostly do not last. */
  toName(level) {
    const { tiers } = this.network;
    const isBare = (above, group) =>
      tiers.slice(above + 1, level + 1).every((tier) => tier.lastingShare(tiers[above])[group] < 0.5);
    return tiers
      .slice(0, level + 1)
      .map((_, at) => this.groupsInView(at).filter((group) => isBare(at, group)));
  }

  screenOf(points, index) {
    return this.camera.toScreen(points.x[index], points.y[index]);
  }

  radiusOf(node) {
    return (this.camera.nodeRadius * this.network.sizes[node]) / 100;
  }

  circle(place, radius) {
    this.pen.beginPath();
    this.pen.arc(...place, radius, 0, 2 * Math.PI);
  }

  drawDiscs(tier, groups) {
    const { pen, camera } = this;
    Object.assign(pen, { lineWidth: 1, globalAlpha: 1 });
    for (const group of groups) {
      // A module that is strewn across the view has no place to circle.
      const radius = tier.radius[group] * camera.scale * 1.15 + 4;
      if (radius > Math.min(camera.width, camera.height) / 8 || !tier.lasting[group]) continue;
      const colour = this.colouring.palette[this.colouring.codes[tier.start[group]]];
      Object.assign(pen, { strokeStyle: `${colour}70`, fillStyle: `${colour}12` });
      this.circle(this.screenOf(tier, group), radius);
      pen.setLineDash(tier.stability[group] < this.network.doubt.firm ? [4, 4] : []);
      pen.fill();
      pen.stroke();
    }
    pen.setLineDash([]);
  }

  drawModuleLinks(tier, groups) {
    const { pen } = this;
    const inView = new Set(groups);
    const pairs = new Map();
    for (const group of groups) {
      for (const [other, weight] of tier.partnersOf(group)) {
        const [a, b] = [Math.min(group, other), Math.max(group, other)];
        if (inView.has(other)) pairs.set(a * tier.count + b, { a, b, weight });
      }
    }
    const heaviest = [...pairs.values()].sort((a, b) => b.weight - a.weight).slice(0, MODULE_LINKS);
    Object.assign(pen, { strokeStyle: "#39424e", lineCap: "round" });
    for (const { a, b, weight } of heaviest) {
      const [[x1, y1], [x2, y2]] = [this.screenOf(tier, a), this.screenOf(tier, b)];
      const share = Math.sqrt(weight / heaviest[0].weight);
      Object.assign(pen, { lineWidth: 0.5 + 4 * share, globalAlpha: 0.12 + 0.2 * share });
      pen.beginPath();
      pen.moveTo(x1, y1);
      pen.quadraticCurveTo((x1 + x2) / 2 + (y2 - y1) / 8, (y1 + y2) / 2 - (x2 - x1) / 8, x2, y2);
      pen.stroke();
    }
  }

  drawMarks(marked, centre, least = 3) {
    const { pen, network } = this;
    const { palette, codes } = this.colouring;
    if (centre !== undefined) {
      Object.assign(pen, {
        strokeStyle: INK,
        lineWidth: 1,
        globalAlpha: clamp(6 / Math.sqrt(marked.length + 1) / 3, 0.15, 0.6),
      });
      // Without a graphics card, one path of many crossing lines is slow to stroke.
      for (const node of marked) {
        pen.beginPath();
        pen.moveTo(...this.screenOf(network, centre));
        pen.lineTo(...this.screenOf(network, node));
        pen.stroke();
      }
    }
    Object.assign(pen, { strokeStyle: INK, globalAlpha: 1 });
    for (const node of centre === undefined ? marked : [...marked, centre]) {
      Object.assign(pen, { fillStyle: palette[codes[node]], lineWidth: node === centre ? 3 : 1 });
      this.circle(this.screenOf(network, node), Math.max(this.radiusOf(node), node === centre ? 7 : least));
      pen.fill();
      pen.stroke();
    }
  }

  drawArrows(nodes, shows) {
    const { pen, network } = this;
    const head = (from, to) => {
      const [[x1, y1], [x2, y2]] = [this.screenOf(network, from), this.screenOf(network, to)];
      const [angle, rim] = [Math.atan2(y1 - y2, x1 - x2), Math.max(this.radiusOf(to), 4) + 2];
      const at = (turn, length) => [
        x2 + length * Math.cos(angle + turn),
        y2 + length * Math.sin(angle + turn),
      ];
      pen.moveTo(...at(0, rim));
      for (const side of [1, -1]) pen.lineTo(...at((side * 3.5) / (rim + 9), rim + 9));
      pen.closePath();
    };
    Object.assign(pen, { fillStyle: INK, globalAlpha: nodes.length > 1 ? 0.5 : 0.9 });
    pen.beginPath();
    const { starts, ends } = network.links;
    for (const node of nodes) {
      for (let at = starts[node]; at < Math.min(starts[node + 1], starts[node] + MARKED_NODES); at++) {
        const { leaves, arrives } = network.directionOf(node, at);
        if (arrives && shows(ends[at])) head(ends[at], node);
        if (leaves && shows(ends[at]) && nodes.length === 1) head(node, ends[at]);
      }
    }
    pen.fill();
  }

  drawBox({ left, top, right, bottom }) {
    const { pen, camera } = this;
    Object.assign(pen, { strokeStyle: INK, lineWidth: 1.5 });
    pen.setLineDash([6, 4]);
    pen.strokeRect(
      ...camera.toScreen(left, top),
      (right - left) * camera.scale,
      (bottom - top) * camera.scale,
    );
    pen.setLineDash([]);
  }

  isNamedAfterMember(module) {
    const [first] = module.name.split(/\n|, /);
    return this.network.membersOf(module).some((node) => this.network.nameOf(node) === first);
  }

  nameModules(level, groups, areAskedFor = false) {
    const { network, camera } = this;
    const tier = network.tiers[level];
    let room = (camera.width * camera.height) / (level || camera.zoom > 1.5 ? ROOM.module : ROOM.region);
    for (const [index, group] of groups.entries()) {
      if (
        !areAskedFor &&
        index >= FIRST_FEW &&
        tier.total[group] * camera.zoom ** 2 < NAMED_SHARE * network.total
      )
        break;
      const module = network.module(level, group);
      // Where every node has its name, that of a region must not look like one more of them.
      if (camera.namesAll && !areAskedFor && this.isNamedAfterMember(module)) continue;
      const size = level ? 11 : Math.round(10.5 + 3.5 * Math.sqrt(module.total / tier.total[0]));
      const lines = module.name.split("\n").map((text) => ({ text: shortened(text), font: `600 ${size}px` }));
      if (module.words && !level) lines.push({ text: module.words, font: `italic ${size}px` });
      const label = {
        lines,
        size,
        colour: this.isByModule ? darker(module.colour) : INK,
        target: { module },
      };
      const put = (count, mayHide = false) => {
        const fits = ([, down]) => Math.abs(down) * count * size * 0.6 < tier.radius[group] * camera.scale;
        const sides = level ? OVER : [...OVER, ...FURTHER.filter(fits)];
        const some = { ...label, lines: lines.slice(0, count), mayHide };
        return this.labels.add(some, this.screenOf(tier, group), sides, 0, level ? 12 : 5);
      };
      // A shorter name is better than none, and on a small screen it leaves room for more.
      room -=
        put(camera.width < NARROW ? 1 : lines.length) ||
        (!level && (put(1) || (!camera.namesAll && put(1, true))));
      if (room <= 0) break;
    }
  }
}
