// What part of the map is in view, and how much detail that calls for.

import { clamp } from "./dom.js";

const FLIGHT_MILLISECONDS = 600;
// Nodes get names once they are typically this many pixels apart.
const NAMED_SPACING = 9;
// Up to so many nodes, each has its name at any zoom.
const SMALL_NETWORK = 150;
// In pixels: the most for an ordinary node, and for the largest.
const MOST_RADIUS = { usual: 7, largest: 26 };

const largestSizes = new WeakMap();

/** In usual radii. */
function largestOf(sizes) {
  if (!largestSizes.has(sizes)) largestSizes.set(sizes, sizes.reduce((a, b) => Math.max(a, b), 1) / 100);
  return largestSizes.get(sizes);
}

/** (x, y) is the middle of the view, and `span` the map units across its shorter side. */
export class Camera {
  constructor(network, onMove) {
    Object.assign(this, { network, onMove, width: 1, height: 1, flight: null });
    Object.assign(this, this.whole());
  }

  /** Stay over the same ground of another map, which has an origin of its own. */
  turnTo(network) {
    const [x, y] = [this.x, this.y].map((at, axis) => at + this.network.origin[axis] - network.origin[axis]);
    this.network = network;
    this.jumpTo({ x, y, span: this.span });
  }

  get wholeSpan() {
    return this.network.groundSide * (this.network.total > 60 ? 1.05 : 1.3);
  }

  whole() {
    return { x: 0, y: 0, span: this.wholeSpan };
  }

  get scale() {
    return Math.min(this.width, this.height) / this.span;
  }

  get zoom() {
    return this.wholeSpan / this.span;
  }

  /** The span at which nodes are far enough apart to be named. */
  get namingSpan() {
    const { spacing, total } = this.network;
    const apart = (Math.min(this.width, this.height) * spacing) / NAMED_SPACING;
    return Math.max(apart, this.wholeSpan * Math.sqrt(200 / total));
  }

  get namesAll() {
    return this.network.total <= SMALL_NETWORK;
  }

  /** The tier of modules to show. The tiers share the way from the whole map down to named nodes. */
  get level() {
    const tiers = this.network.tiers.length;
    const step = clamp((this.wholeSpan / this.namingSpan) ** (1 / tiers), 2, 4);
    return clamp(Math.floor(Math.log(this.zoom) / Math.log(step)), 0, tiers - 1);
  }

  /** The radius of an ordinary node, in pixels. */
  get nodeRadius() {
    const { spacing, count, sizes } = this.network;
    const bySpread = (0.16 * Math.min(this.width, this.height) * this.zoom ** 0.4) / Math.sqrt(count);
    return clamp(
      Math.max((this.namesAll ? 0.2 : 0.33) * spacing * this.scale, Math.min(bySpread, 3)),
      count > 200000 ? 0.35 : 0.55,
      Math.min(MOST_RADIUS.usual, MOST_RADIUS.largest / largestOf(sizes)),
    );
  }

  get largestRadius() {
    return this.nodeRadius * largestOf(this.network.sizes);
  }

  toScreen(x, y) {
    return [(x - this.x) * this.scale + this.width / 2, (y - this.y) * this.scale + this.height / 2];
  }

  toMap(x, y) {
    return [(x - this.width / 2) / this.scale + this.x, (y - this.height / 2) / this.scale + this.y];
  }

  /** The view in map units, with a margin in pixels. */
  box(margin = 0) {
    const [left, top] = this.toMap(-margin, -margin);
    const [right, bottom] = this.toMap(this.width + margin, this.height + margin);
    return { left, top, right, bottom };
  }

  limited({ x, y, span }) {
    const { extent, spacing } = this.network;
    return {
      x: clamp(x, -extent, extent),
      y: clamp(y, -extent, extent),
      span: clamp(span, Math.min(spacing * 2, extent / 20), this.wholeSpan * 2),
    };
  }

  jumpTo(view) {
    Object.assign(this, this.limited(view), { flight: null });
    this.onMove();
  }

  pan(dx, dy) {
    this.jumpTo({ x: this.x - dx / this.scale, y: this.y - dy / this.scale, span: this.span });
  }

  /** The view after a zoom that keeps this pixel where it is. */
  zoomed(factor, pixelX = this.width / 2, pixelY = this.height / 2) {
    const { span } = this.limited({ ...this, span: (this.flight?.to.span ?? this.span) / factor });
    const [x, y] = this.toMap(pixelX, pixelY);
    const share = span / this.span;
    return { x: x + (this.x - x) * share, y: y + (this.y - y) * share, span };
  }

  flyTo(view, milliseconds = FLIGHT_MILLISECONDS) {
    if (matchMedia("(prefers-reduced-motion: reduce)").matches) {
      this.jumpTo(view);
      return;
    }
    const from = { x: this.x, y: this.y, span: this.span };
    this.flight = { from, to: this.limited(view), start: performance.now(), milliseconds };
    this.onMove();
  }

  /** Move along the flight, if there is one. A long flight rises, to show where it is going. */
  advance() {
    if (!this.flight) return;
    const { from, to, start, milliseconds } = this.flight;
    const time = (performance.now() - start) / milliseconds;
    if (time >= 1) {
      this.jumpTo(to);
      return;
    }
    const eased = time * time * (3 - 2 * time);
    const span = from.span * (to.span / from.span) ** eased;
    const isLevel = Math.abs(Math.log(to.span / from.span)) < 0.01;
    const way = isLevel ? eased : (span - from.span) / (to.span - from.span);
    const rise = Math.max(Math.hypot(to.x - from.x, to.y - from.y) - Math.max(from.span, to.span), 0);
    this.x = from.x + (to.x - from.x) * way;
    this.y = from.y + (to.y - from.y) * way;
    this.span = span + rise * Math.sin(Math.PI * way);
    this.onMove();
  }
}
