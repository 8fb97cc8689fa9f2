// Draws the ground, links and nodes with WebGL.
// A frame draws as many nodes as the machine manages, best-linked first; later frames add the rest.

import { clamp, element } from "./dom.js";
import { ATTRIBUTES, compile } from "./shaders.js";

const FRAME_MILLISECONDS = { quick: 20, slow: 40 };
const LEAST_BUDGET = 8192;
// Links are drawn when at most this many nodes are in view.
const LINKED_NODES = 6000;
const MOST_LINKS = 20000;
const DIMMED = 45;

export class Renderer {
  constructor(canvas, network) {
    const options = { alpha: false, antialias: false, depth: false, preserveDrawingBuffer: true };
    const gl = canvas.getContext("webgl", options);
    if (!gl?.getExtension("OES_element_index_uint")) {
      throw new Error(
        "it is drawn with WebGL, which this browser lacks or has turned off. " +
          "Turn on graphics acceleration in its settings, or ask for the map as a PNG picture.",
      );
    }
    Object.assign(this, { gl, budget: 4 * LEAST_BUDGET, waiting: [], lastCount: 0 });
    this.use = Object.fromEntries(["ground", "links", "nodes"].map((name) => [name, compile(gl, name)]));
    this.corners = { x: gl.createBuffer(), y: gl.createBuffer() };
    this.places = { x: gl.createBuffer(), y: gl.createBuffer() };
    this.looks = { size: gl.createBuffer(), colour: gl.createBuffer() };
    Object.assign(this, { nodeOrder: gl.createBuffer(), linkEnds: gl.createBuffer() });

    gl.bindTexture(gl.TEXTURE_2D, gl.createTexture());
    gl.texParameteri(gl.TEXTURE_2D, gl.TEXTURE_MIN_FILTER, gl.LINEAR);
    gl.enable(gl.BLEND);
    gl.blendFunc(gl.ONE, gl.ONE_MINUS_SRC_ALPHA);
    gl.clearColor(1, 1, 1, 1);
    this.turnTo(network);
  }

  turnTo(network) {
    const { gl, corners } = this;
    const half = network.groundSide / 2;
    this.network = network;
    this.buffer(Float32Array.of(-half, half, -half, half), gl.ARRAY_BUFFER, corners.x);
    this.buffer(Float32Array.of(-half, -half, half, half), gl.ARRAY_BUFFER, corners.y);
    gl.texImage2D(gl.TEXTURE_2D, 0, gl.RGB, gl.RGB, gl.UNSIGNED_BYTE, network.ground);
    this.load();
  }

  /** Take the nodes' places and sizes anew. */
  load() {
    const { gl, network, places } = this;
    for (const axis of ["x", "y"]) this.buffer(network[axis], gl.ARRAY_BUFFER, places[axis]);
    this.buffer(new Uint16Array(network.sizes), gl.ARRAY_BUFFER, this.looks.size);
    this.buffer(network.grid.items, gl.ELEMENT_ARRAY_BUFFER, this.nodeOrder);
  }

  buffer(values, target = this.gl.ARRAY_BUFFER, buffer = this.gl.createBuffer()) {
    this.gl.bindBuffer(target, buffer);
    this.gl.bufferData(target, values, this.gl.STATIC_DRAW);
    return buffer;
  }

  /** Colour the nodes. The `faded` and those not `highlighted` or `passing` pale, and those not `visible` vanish. */
  paint(colouring, { highlighted, passing, visible, faded }) {
    this.painted = [colouring, { highlighted, passing, visible, faded }];
    const channels = (hex) => [1, 3, 5].map((at) => Number.parseInt(hex.slice(at, at + 2), 16));
    const packed = (alpha) =>
      new Uint32Array(Uint8Array.from(colouring.palette.flatMap((hex) => [...channels(hex), alpha])).buffer);
    const [full, rest] = [packed(255), packed(highlighted ? DIMMED : 255)];
    const { codes } = colouring;
    const colours = new Uint32Array(codes.length);
    for (let node = 0; node < codes.length; node++) colours[node] = rest[codes[node]];
    for (const node of highlighted ?? []) colours[node] = full[codes[node]];
    const pale = packed(DIMMED);
    for (let node = 0; (passing || visible || faded) && node < codes.length; node++) {
      if (visible && !visible[node]) colours[node] = 0;
      else if ((passing && !passing[node]) || faded?.[node]) colours[node] = pale[codes[node]];
    }
    this.linked =
      passing && visible ? visible.map((shows, node) => shows && passing[node]) : (passing ?? visible);
    this.buffer(colours, this.gl.ARRAY_BUFFER, this.looks.colour);
    this.showsGround = colouring.level === 0 || colouring.isOfChanges;
    this.isGrey = colouring.isOfChanges;
    this.emphasis = highlighted || passing ? 0.4 : 1;
  }

  /** Draw all that another camera sees, at once and `ratio` times as fine, onto a 2D canvas. */
  copyTo(pen, { left, top }, camera, ratio) {
    const [width, height] = [camera.width, camera.height].map((side) => Math.round(side * ratio));
    const copy = new Renderer(element("canvas", { width, height }), this.network);
    copy.paint(...this.painted);
    copy.budget = this.network.count;
    copy.draw(camera);
    pen.drawImage(copy.gl.canvas, left, top, camera.width, camera.height);
    // A browser allows only a few contexts, and would drop the page's own for a new one.
    copy.gl.getExtension("WEBGL_lose_context")?.loseContext();
  }

  /** Learn from the time between two frames how many nodes fit in one. */
  pace(milliseconds) {
    if (this.lastCount < this.budget / 3) return;
    if (milliseconds > FRAME_MILLISECONDS.slow) this.budget = Math.max(this.budget * 0.7, LEAST_BUDGET);
    else if (milliseconds < FRAME_MILLISECONDS.quick) this.budget *= 1.25;
  }

  get isComplete() {
    return this.waiting.length === 0;
  }

  /** The ground shows as far as the nodes have `arrived` from the other map. */
  draw(camera, arrived = 1) {
    const { gl, network } = this;
    const { width, height } = gl.canvas;
    gl.viewport(0, 0, width, height);
    gl.clear(gl.COLOR_BUFFER_BIT);
    const stretch = [(2 * camera.scale) / camera.width, (-2 * camera.scale) / camera.height];
    const view = { middle: [camera.x, camera.y], stretch };

    // The ground fades as its pixels grow: soon by half, since its borders thicken, and later altogether.
    const strength = clamp(1.6 / camera.zoom, 0.45, 1) * clamp(1.6 - camera.zoom / 8, 0, 1);
    const ground = this.showsGround * arrived * strength;
    if (ground > 0) {
      this.use.ground({
        ...view,
        side: network.groundSide,
        opacity: ground * this.emphasis,
        grey: Number(this.isGrey),
      });
      this.bind(this.corners);
      gl.drawArrays(gl.TRIANGLE_STRIP, 0, 4);
    }
    this.drawLinks(camera, view);

    this.use.nodes({ ...view, radius: (camera.nodeRadius * width) / camera.width });
    this.bind({ ...this.places, ...this.looks });
    gl.bindBuffer(gl.ELEMENT_ARRAY_BUFFER, this.nodeOrder);
    const box = camera.box(camera.largestRadius + 1);
    this.waiting = Array.from({ length: network.grid.layers }, (_, layer) => network.grid.runs(box, layer));
    this.drawMore();
  }

  /** Draw whole layers while they fit the budget, or else a part of the next one. */
  drawMore() {
    const { gl, waiting } = this;
    const sizeOf = (runs) => runs.reduce((sum, [start, end]) => sum + end - start, 0);
    const budget = Math.round(this.budget);
    const runs = [];
    this.lastCount = 0;
    while (waiting.length && this.lastCount + sizeOf(waiting[0]) <= budget) {
      this.lastCount += sizeOf(waiting[0]);
      runs.unshift(...waiting.shift());
    }
    if (!runs.length) {
      while (waiting.length && this.lastCount < budget) {
        const run = waiting[0][0];
        const count = Math.min(run[1] - run[0], budget - this.lastCount);
        runs.push([run[0], run[0] + count]);
        run[0] += count;
        this.lastCount += count;
        if (run[0] === run[1]) waiting[0].shift();
      }
    }
    for (const [start, end] of runs) gl.drawElements(gl.POINTS, end - start, gl.UNSIGNED_INT, 4 * start);
  }

  /** The links among the nodes in and near the view. Long ones would only be noise until few are left. */
  drawLinks(camera, view) {
    const { gl } = this;
    const { x, y, links, grid } = this.network;
    const nodes = grid.within(camera.box(60), LINKED_NODES + 1);
    if (nodes.length > LINKED_NODES) return;
    const inView = new Set(nodes);
    const longest = (camera.span * clamp(250 / nodes.length, 0.25, 4)) ** 2;
    const ends = [];
    const { linked } = this;
    // Among few links, the long ones are the trunks and bridges.
    const isFew = links.ends.length <= 3000;
    for (const node of nodes) {
      for (let at = links.starts[node]; at < links.starts[node + 1] && ends.length < 2 * MOST_LINKS; at++) {
        const other = links.ends[at];
        const isShort = (x[node] - x[other]) ** 2 + (y[node] - y[other]) ** 2 < longest;
        if (linked && !(linked[node] && linked[other])) continue;
        if ((isShort || isFew) && (node < other || !inView.has(other))) ends.push(node, other);
      }
    }
    const fadeIn =
      nodes.length === this.network.count ? 1 : clamp(2 - (2 * nodes.length) / LINKED_NODES, 0, 1);
    // Among many names, links must not look like the lines that lead to some of them.
    const strongest = camera.namesAll && nodes.length > 30 ? 0.25 : 0.45;
    const opacity = clamp(12 / Math.sqrt(ends.length), 0.08, strongest) * fadeIn * this.emphasis;
    this.use.links({ ...view, opacity });
    this.bind(this.places);
    this.buffer(Uint32Array.from(ends), gl.ELEMENT_ARRAY_BUFFER, this.linkEnds);
    gl.drawElements(gl.LINES, ends.length, gl.UNSIGNED_INT, 0);
  }

  bind(buffers) {
    const { gl } = this;
    const formats = { size: [1, gl.UNSIGNED_SHORT, false], colour: [4, gl.UNSIGNED_BYTE, true] };
    for (const [index, name] of ATTRIBUTES.entries()) {
      if (buffers[name]) {
        gl.bindBuffer(gl.ARRAY_BUFFER, buffers[name]);
        gl.vertexAttribPointer(index, ...(formats[name] ?? [1, gl.FLOAT, false]), 0, 0);
        gl.enableVertexAttribArray(index);
      } else gl.disableVertexAttribArray(index);
    }
  }
}
