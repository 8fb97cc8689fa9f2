// The state of the page (view, colours, selection), and the loop that draws it.

import { Camera } from "./camera.js";
import { showScale, showTooltip, showWhereabouts } from "./captions.js";
import { byId } from "./dom.js";
import { readFragment, writeFragment } from "./fragment.js";
import { Overlay } from "./overlay.js";
import { Renderer } from "./renderer.js";
import { Search } from "./search.js";
import { Sidebar } from "./sidebar.js";

const REST_MILLISECONDS = 150;
// How many pixels from a node's rim still count as pointing at it.
const REACH = { mouse: 5, finger: 16 };

export class Explorer {
  constructor(network) {
    Object.assign(this, { network, selection: null, dragged: null, frame: null, blocked: [] });
    this.camera = new Camera(network, () => this.redraw());
    this.renderer = new Renderer(byId("network"), network);
    this.overlay = new Overlay(byId("overlay"), network, this.camera);
    this.sidebar = new Sidebar(this);
    this.search = new Search(network);
    byId("scale-sentence").textContent = network.closeness.sentence;

    byId("network").addEventListener("webglcontextlost", (event) => event.preventDefault());
    byId("network").addEventListener("webglcontextrestored", () => {
      this.renderer = new Renderer(byId("network"), network);
      this.recolour(this.colouring);
    });
    new ResizeObserver(() => this.resize()).observe(byId("overlay"));
    addEventListener("hashchange", () => this.restore());
    this.resize();
    this.restore();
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

  restore() {
    const { view, colouring, node, module } = readFragment(this.network);
    this.selection = null;
    this.recolour(colouring);
    if (node !== null) this.selectNode(node);
    else if (module) this.selectModule(module);
    else this.dismiss();
    this.camera.jumpTo(
      view ?? this.camera.flight?.to ?? (this.selection ? this.camera : this.camera.whole()),
    );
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
    if (this.isStale) {
      renderer.draw(camera);
      overlay.draw({ ...this, outline: this.dragged });
      showScale(network.closeness, camera);
      showWhereabouts(network, camera, overlay.nearby);
      this.hover(null);
      this.lastChange = time;
    } else renderer.drawMore();
    this.isStale = false;
    this.lastFrame = time;
    // Browsers limit how often an address may change, so that waits until the view is at rest.
    if (camera.flight || !renderer.isComplete || time - this.lastChange < REST_MILLISECONDS) {
      this.frame = requestAnimationFrame((next) => this.drawFrame(next));
      return;
    }
    this.frame = this.lastFrame = null;
    writeFragment(this);
    document.body.dataset.state = "ready";
  }

  recolour(colouring) {
    this.colouring = colouring;
    this.sidebar.showLegend(colouring);
    this.sidebar.show(this.sidebar.build);
    this.renderer.paint(colouring, this.selection?.highlighted);
    this.redraw();
  }

  /** A node right under the pixel, or else a name, or else a node close by. */
  targetAt(pixel, reach) {
    const { camera, network, overlay } = this;
    const node = network.grid.nearest(
      ...camera.toMap(...pixel),
      (2.5 * camera.nodeRadius + reach) / camera.scale,
    );
    const named = overlay.labels.targetAt(pixel);
    if (node < 0) return named;
    const [x, y] = overlay.screenOf(network, node);
    const [radius, distance] = [overlay.radiusOf(node), Math.hypot(x - pixel[0], y - pixel[1])];
    if (radius >= 3 && distance <= radius) return { node };
    return named ?? (distance <= radius + reach ? { node } : undefined);
  }

  hover(pixel) {
    showTooltip(this.overlay, pixel && this.targetAt(pixel, REACH.mouse), pixel);
  }

  click(pixel, isFinger) {
    const target = this.targetAt(pixel, isFinger ? REACH.finger : REACH.mouse);
    if (!target) this.dismiss();
    else if (target.module) this.selectModule(target.module);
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
    this.renderer.paint(this.colouring, selection?.highlighted);
    byId("scroller").scrollTop = 0;
    this.redraw();
  }

  dismiss() {
    byId("search").value = "";
    this.select(null);
    this.sidebar.show(null);
  }

  find(query) {
    if (!query.trim()) {
      this.select(null);
      this.sidebar.show(null);
      return;
    }
    const found = this.search.find(query);
    this.select(found.nodes.length ? { highlighted: found.nodes, marked: found.nodes } : null);
    this.sidebar.showMatches(found);
    return found;
  }

  selectNode(node, flies = true) {
    const { x, y, spacing } = this.network;
    const neighbours = this.network.neighboursOf(node);
    const marked = neighbours.map((neighbour) => neighbour.node);
    this.select({ node, marked, highlighted: [...marked, node] });
    this.sidebar.showNode(node, neighbours);
    if (!flies) return;
    const span = Math.max(2.6 * this.reachOf(marked, x[node], y[node], 0.6), 16 * spacing);
    this.camera.flyTo({
      x: x[node],
      y: y[node],
      span: Math.min(span, this.camera.namingSpan, this.camera.wholeSpan),
    });
  }

  selectModule(module) {
    const { network, camera } = this;
    const members = network.bestLinkedFirst(network.membersOf(module));
    this.select({ module, highlighted: members });
    this.sidebar.showModule(module, members);
    const [x, y] = [network.tiers[module.level].x[module.group], network.tiers[module.level].y[module.group]];
    const span = Math.max(2.6 * this.reachOf(members, x, y, 0.75), 16 * network.spacing);
    camera.flyTo({ x, y, span: Math.min(span, camera.wholeSpan) });
  }

  selectNodes(title, nodes, box = null) {
    this.select({ box, highlighted: nodes });
    this.sidebar.showNodes(title, nodes);
  }

  selectArea(box) {
    this.selectNodes("Selected area", this.network.bestLinkedFirst(this.network.grid.within(box)), box);
  }

  /** The distance from (x, y) that takes in this share of the nodes. */
  reachOf(nodes, x, y, share) {
    const distances = Float32Array.from(nodes, (node) =>
      Math.hypot(this.network.x[node] - x, this.network.y[node] - y),
    );
    return distances.sort()[Math.floor(share * nodes.length)] ?? 0;
  }
}
