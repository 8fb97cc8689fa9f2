// The state of the page (view, colours, selection), and the loop that draws it.

import { Camera } from "./camera.js";
import { showScale, showTooltip, showWhereabouts } from "./captions.js";
import { Changes } from "./changes.js";
import { isAmount } from "./distributions.js";
import { byId } from "./dom.js";
import { doubtfulNodes, showKey, showVerdict } from "./doubt.js";
import { Filters } from "./filters.js";
import { isOnSameTrail, keepInHistory, readFragment, writeFragment } from "./fragment.js";
import { showLegend, showSizeKey } from "./legend.js";
import { Loading } from "./loading.js";
import { Overlay } from "./overlay.js";
import { Renaming } from "./renaming.js";
import { Renderer } from "./renderer.js";
import { Search } from "./search.js";
import { Sidebar } from "./sidebar.js";
import { keyOfDegrees, keyOfSizes, sizesByAmount, sizesByDegree } from "./sizes.js";
import { Tables } from "./tables.js";

const REST_MILLISECONDS = 150;
// How many pixels from a node's rim still count as pointing at it.
const REACH = { mouse: 5, finger: 16 };

export class Explorer {
  /** `networks` are the map and, if there is one to show `since`, the earlier one. */
  constructor(networks, since) {
    const [network] = networks;
    Object.assign(this, { networks, selection: null, dragged: null, frame: null, blocked: [] });
    Object.assign(this, { chosenColour: null, chosenSize: network.sizeBy, query: "" });
    this.renaming = new Renaming(network, () => this.showNames());
    this.loading = new Loading(this);
    this.tables = new Tables(this);
    this.camera = new Camera(network, () => this.redraw());
    this.renderer = new Renderer(byId("network"), network);
    this.changes = since && new Changes(this, networks, since);
    this.open(network);
    byId("fade").onchange = () => this.recolour(this.colouring);

    byId("network").addEventListener("webglcontextlost", (event) => event.preventDefault());
    byId("network").addEventListener("webglcontextrestored", () => {
      this.renderer = new Renderer(byId("network"), this.network);
      this.repaint();
    });
    new ResizeObserver(() => this.resize()).observe(byId("overlay"));
    addEventListener("popstate", () => this.restore());
    this.resize();
    this.restore();
  }

  /** Show this map with the chosen colours, sizes and filters. All that the page tells is then of it alone. */
  open(network) {
    const rules = this.filters?.rules ?? [];
    this.changes?.advance(true);
    Object.assign(this, { network, tiles: network.detail, selection: null });
    this.camera.turnTo(network);
    if (this.renderer.network !== network) this.renderer.turnTo(network);
    this.overlay = new Overlay(byId("overlay"), network, this.camera);
    this.sidebar = new Sidebar(this);
    this.filters = new Filters(this);
    byId("scale-sentence").textContent = network.caption;
    showVerdict(network);
    byId("fading").hidden = !network.confidence;
    this.changes?.refresh();
    this.colourBy(this.chosenColour);
    this.resizeNodes(this.chosenSize);
    this.filters.set(rules);
  }

  get fades() {
    return byId("fade").checked && Boolean(this.network.confidence);
  }

  resize() {
    const frame = byId("overlay").getBoundingClientRect();
    const [width, height] = [Math.max(frame.width, 1), Math.max(frame.height, 1)];
    Object.assign(this.camera, { width, height });
    for (const canvas of [byId("network"), byId("overlay")]) {
      canvas.width = Math.round(width * Math.min(devicePixelRatio, 2));
      canvas.height = Math.round(height * Math.min(devicePixelRatio, 2));
    }
    this.blocked = [
      { left: 0, right: width, top: 0, bottom: 42 },
      { left: 0, right: width, top: height - byId("scale").offsetHeight - 8, bottom: height },
    ];
    this.redraw();
  }

  /** Back and Forward change what is chosen and in view. Filters, colours, sizes and tables stay as they are. */
  restore() {
    const { camera } = this;
    const asked = readFragment(this.networks);
    const { network, view, showsFlows, query, id, module } = asked;
    const [node, absent] = [network, network.other].map((one) =>
      id === null || !one ? null : one.nodeById(id),
    );
    if (network !== this.network) this.open(network);
    this.selection = null;
    this.sidebar.show(null);
    if (!isOnSameTrail()) {
      byId("fade").checked = asked.fades;
      this.colourBy(asked.colour);
      this.resizeNodes(asked.size);
      byId("hide").checked = asked.hides;
      this.filters.set(asked.rules);
      this.tables.show(asked.table, asked.sort);
    }
    this.query = byId("search").value = query;
    this.changes?.flows.show(showsFlows);
    if (node !== null) this.showNode(node, true);
    else if (absent !== null && !network.other.side.twin[absent]) this.changes.showAbsent(absent);
    else if (module) this.showModule(module, true);
    else this.find(query, true);
    camera.jumpTo(view ?? camera.flight?.to ?? (this.selection ? camera : camera.whole()));
    if (id === null || node !== null || !this.tiles) return;
    this.loading.run(async () => {
      const [hit] = await network.detail.lookUp(id);
      if (hit?.isExact && network === this.network) await this.loading.selectAfar(hit, view ?? undefined);
    });
  }

  redraw() {
    this.isStale = true;
    document.body.dataset.state = "drawing";
    this.frame ??= requestAnimationFrame((time) => this.drawFrame(time));
  }

  drawFrame(time) {
    const { camera, renderer, overlay, network } = this;
    if (this.lastFrame) renderer.pace(time - this.lastFrame);
    camera.advance();
    this.changes?.advance();
    if (this.isStale) {
      renderer.draw(camera, this.changes?.glide?.share);
      overlay.draw({ ...this, outline: this.dragged });
      byId("size-key").style.setProperty("--node-radius", `${camera.nodeRadius}px`);
      showScale(network.bar, camera);
      showWhereabouts(network, camera, overlay.nearby, this.selection?.node);
      this.hover(null);
      this.lastChange = time;
    } else renderer.drawMore();
    this.isStale = false;
    this.lastFrame = time;
    // Browsers limit how often an address may change, so that waits until the view is at rest.
    if (
      camera.flight ||
      this.changes?.glide ||
      !renderer.isComplete ||
      time - this.lastChange < REST_MILLISECONDS
    ) {
      this.frame = requestAnimationFrame((next) => this.drawFrame(next));
      return;
    }
    this.frame = this.lastFrame = null;
    writeFragment(this);
    if (this.tiles) this.loading.run(() => this.loading.loadView(), "view");
    else document.body.dataset.state = "ready";
  }

  /** Without a choice that fits it, each map has its own first colouring. */
  colourBy(column) {
    const { colourings, firstColouring } = this.network;
    this.chosenColour = column;
    this.recolour(colourings.find((one) => one.column === column) ?? colourings[firstColouring]);
  }

  recolour(colouring) {
    this.colouring = colouring;
    this.network.colouredBy = colouring.column;
    showKey(this.network, colouring, this.fades);
    this.refresh();
  }

  /** Show anew all that depends on the colours, the filters or the names. */
  refresh() {
    showLegend(this);
    this.sidebar.show(this.sidebar.build);
    this.tables.refresh();
    this.repaint();
  }

  showNames() {
    this.changes?.refresh();
    this.filters.set(this.filters.rules);
  }

  /** Size the nodes by the column of this name, or else by their links. */
  resizeNodes(name) {
    const { network } = this;
    const columnIn = ({ attributes, sizeBy }) =>
      attributes.find((other) => other.name === name && (isAmount(other) || name === sizeBy));
    const column = columnIn(network);
    this.chosenSize = this.networks.some(columnIn) ? name : null;
    this.sizeBy = network.sizedBy = column?.name ?? null;
    [network.sizes, this.sizeKey] =
      this.sizeBy === network.sizeBy
        ? [network.firstSizes, network.sizeKey]
        : column
          ? [sizesByAmount(column), keyOfSizes(column)]
          : [sizesByDegree(network.degree), keyOfDegrees(network.degree)];
    this.sidebar.showSizing(this.sizeBy);
    showSizeKey(this.sizeKey);
    this.tables.refresh();
    this.renderer.load();
    this.redraw();
  }

  /** Work out which nodes are hidden and which fade, and colour them all. */
  repaint() {
    const { network, filters } = this;
    this.visible = filters.hides ? filters.passing : null;
    this.faded = this.fades ? doubtfulNodes(network) : null;
    const { visible, faded } = this;
    this.renderer.paint(this.colouring, {
      highlighted: this.selection?.highlighted,
      passing: filters.passing,
      visible,
      faded,
    });
    this.redraw();
  }

  /** A region's name, or else a node right under the pixel, or else a node's name, or else a node close by. */
  targetAt(pixel, reach) {
    const { camera, network, overlay } = this;
    const named = overlay.labels.targetAt(pixel);
    if (named?.module) return named;
    const node = overlay.nodeAt(pixel, reach, this.visible);
    const gone = this.changes?.goneAt(...camera.toMap(...pixel), reach / camera.scale) ?? -1;
    const otherwise = gone < 0 ? undefined : { gone };
    if (node < 0) return named ?? otherwise;
    const [x, y] = overlay.screenOf(network, node);
    const [radius, distance] = [overlay.radiusOf(node), Math.hypot(x - pixel[0], y - pixel[1])];
    if (radius >= 3 && distance <= radius) return { node };
    return named ?? (distance <= radius + (otherwise ? 1 : reach) ? { node } : otherwise);
  }

  hover(pixel) {
    showTooltip(this.overlay, pixel && this.targetAt(pixel, REACH.mouse), pixel);
  }

  click(pixel, isFinger) {
    const target = this.targetAt(pixel, isFinger ? REACH.finger : REACH.mouse);
    if (!target) this.dismiss();
    else if (target.module) this.selectModule(target.module);
    else if (target.gone !== undefined)
      this.changes.visit(this.network.other, () => this.selectNode(target.gone, false));
    else this.selectNode(target.node, false);
  }

  outline(box) {
    if (box === this.dragged) return;
    this.dragged = box;
    this.redraw();
  }

  select(selection) {
    this.selection = selection;
    this.dragged = null;
    byId("scroller").scrollTop = 0;
    this.tables.markChosen();
    this.repaint();
  }

  dismiss() {
    this.query = byId("search").value = "";
    this.select(null);
    this.sidebar.show(null);
  }

  matches(query) {
    this.network.search ??= new Search(this.network);
    const found = this.network.search.find(query);
    return this.changes?.lists.withOthers(query, found) ?? found;
  }

  find(query, isAgain = false) {
    if (!query.trim()) {
      this.query = "";
      this.select(null);
      this.sidebar.show(null);
      return;
    }
    const found = this.matches(query);
    // All that is typed in a row is one step.
    if (!this.selection?.isSearch && !isAgain) this.takeStep();
    this.query = query;
    this.select({
      isSearch: true,
      ...(found.nodes.length ? { highlighted: found.nodes, marked: found.nodes } : {}),
    });
    this.sidebar.showMatches(found);
    return found;
  }

  /** Leave the present view for Back to return to, unless a step has just been taken. */
  takeStep() {
    if (!this.selection?.isUnderway) keepInHistory(this);
  }

  selectNode(node, flies = true) {
    if (node !== this.selection?.node) this.takeStep();
    this.showNode(node, flies);
  }

  selectModule(module) {
    if (module.id !== this.selection?.module?.id) this.takeStep();
    this.showModule(module, true);
  }

  showNode(node, flies) {
    const { x, y, spacing } = this.network;
    const neighbours = this.network.neighboursOf(node);
    const marked = neighbours.map((neighbour) => neighbour.node);
    this.select({ node, neighbours, marked, highlighted: [...marked, node] });
    this.sidebar.showNode(node, neighbours);
    if (!flies) return;
    const moved = this.changes?.distanceMoved(node) ?? 0;
    const span = Math.max(2.6 * this.reachOf(marked, x[node], y[node], 0.6), 16 * spacing);
    this.camera.flyTo({
      x: x[node],
      y: y[node],
      span: Math.min(Math.max(Math.min(span, this.camera.namingSpan), 2.6 * moved), this.camera.wholeSpan),
    });
  }

  showModule(module, flies) {
    const { network } = this;
    const members = network.bestLinkedFirst(network.membersOf(module));
    this.select({ module, highlighted: members });
    this.sidebar.showModule(module, members);
    const { x, y } = network.tiers[module.level];
    if (flies) this.flyToNodes(members, [x[module.group], y[module.group]]);
  }

  flyToNodes(nodes, middle) {
    const { network, camera } = this;
    const median = (axis) => Float32Array.from(nodes, (node) => axis[node]).sort()[nodes.length >> 1] ?? 0;
    const [x, y] = middle ?? [network.x, network.y].map(median);
    const span = Math.max(2.6 * this.reachOf(nodes, x, y, 0.75), 16 * network.spacing);
    camera.flyTo({ x, y, span: Math.min(span, camera.wholeSpan) });
  }

  selectNodes(title, nodes, box = null) {
    this.select({ title, box, highlighted: nodes });
    this.sidebar.showNodes(title, nodes);
  }

  selectArea(box) {
    const nodes = this.network.grid.within(box).filter((node) => this.visible?.[node] ?? true);
    this.selectNodes("Selected area", this.network.bestLinkedFirst(nodes), box);
  }

  /** The distance from (x, y) that takes in this share of the nodes. */
  reachOf(nodes, x, y, share) {
    const distances = Float32Array.from(nodes, (node) =>
      Math.hypot(this.network.x[node] - x, this.network.y[node] - y),
    );
    return distances.sort()[Math.floor(share * nodes.length)] ?? 0;
  }
}
