// Finds the spot for a node's name that leaves least doubt whose it is. A disc is { place, radius }.

import { clamp } from "./dom.js";

// biome-ignore format: one direction a pair
const AROUND = [[1, 0], [-1, 0], [0, 1], [0, -1], [1, -1], [1, 1], [-1, -1], [-1, 1], [0.7, 1], [-0.7, 1], [0.7, -1], [-0.7, -1]];
// Names at the end of a line are tried in so many directions, and at distances so many pixels apart.
const [BEARINGS, STRIDE] = [16, 11];

// In pixels of line: what it costs to have one at all, to lie by another node, and to cross a node, a line or a name.
const COST = { line: 12, besideOther: 30, overDisc: 25, overLine: 25, overName: 120 };
// A name that is nearer than this to a disc seems to be its name.
const BESIDE_PIXELS = 5;

export function gapTo({ left, top, right, bottom }, [x, y]) {
  return Math.sqrt((x - clamp(x, left, right)) ** 2 + (y - clamp(y, top, bottom)) ** 2);
}

function passes([[x1, y1], [x2, y2]], { place: [x, y], radius }) {
  const [across, down] = [x2 - x1, y2 - y1];
  const share = clamp(((x - x1) * across + (y - y1) * down) / (across ** 2 + down ** 2), 0, 1);
  return (x1 + share * across - x) ** 2 + (y1 + share * down - y) ** 2 < radius ** 2;
}

/** Whether two points lie on either side of a line. */
function parts([[x1, y1], [x2, y2]], [first, second]) {
  const sideOf = ([x, y]) => (x2 - x1) * (y - y1) - (y2 - y1) * (x - x1);
  return sideOf(first) * sideOf(second) < 0;
}

/** Whether a straight line runs through a box. */
function crosses([[x1, y1], [x2, y2]], { left, top, right, bottom }) {
  if (Math.max(x1, x2) < left || Math.min(x1, x2) > right) return false;
  if (Math.max(y1, y2) < top || Math.min(y1, y2) > bottom) return false;
  const [across, down] = [x2 - x1, y2 - y1];
  const offLine = across * (top + bottom - 2 * y1) - down * (left + right - 2 * x1);
  return Math.abs(offLine) < Math.abs(across) * (bottom - top) + Math.abs(down) * (right - left);
}

/** Boxes for a name, nearest first: around its disc, and then at the end of a `line` of up to `reach`. */
function* boxesAround({ place: [x, y], radius }, [width, height], reach) {
  const boxAt = (atX, atY, across, down) => {
    const [left, top] = [atX + ((across - 1) * width) / 2, atY + ((down - 1) * height) / 2];
    return { left, top, right: left + width, bottom: top + height };
  };
  for (const [across, down] of AROUND) {
    const isCorner = Math.abs(across * down) === 1;
    const [aside, below] = isCorner ? [0.75, 0.75] : [Number(!down), 1];
    yield boxAt(x + across * aside * (radius + 2), y + down * below * (radius + 1), across, down);
  }
  for (let length = STRIDE; length <= reach; length += STRIDE) {
    for (let bearing = 0; bearing < BEARINGS; bearing++) {
      const angle = (2 * Math.PI * bearing) / BEARINGS;
      const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
      const line = [radius, radius + length].map((far) => [x + far * cos, y + far * sin]);
      const [across, down] = [clamp(2 * cos, -1, 1), clamp(1.5 * sin, -1, 1)];
      yield {
        ...boxAt(line[1][0] + cos, line[1][1], across, Math.abs(across) < 1 ? down : sin),
        line,
        length,
      };
    }
  }
}

/** Infinity where the box would hide a name or a disc. */
function costOf(box, names, discs) {
  const { left, top, right, bottom, line, length } = box;
  if (
    names.some(
      (name) => name.left < right + 4 && name.right > left - 4 && name.top < bottom && name.bottom > top,
    )
  )
    return Number.POSITIVE_INFINITY;
  let cost = line ? COST.line + length : 0;
  for (const disc of discs) {
    const gap = gapTo(box, disc.place) - disc.radius;
    if (gap < 0) return Number.POSITIVE_INFINITY;
    cost += COST.besideOther * Math.max(1 - gap / BESIDE_PIXELS, 0);
    if (line && passes(line, disc)) cost += COST.overDisc;
  }
  for (const name of names) {
    if ((line && crosses(line, name)) || (name.line && crosses(name.line, box))) cost += COST.overName;
    if (line && name.line && parts(line, name.line) && parts(name.line, line)) cost += COST.overLine;
  }
  return cost;
}

/** The box, with its `cost`, for a name of this size among the `placed` names and the `discs`; or null. */
export function bestSpot({ room, placed, discs }, disc, size, reach) {
  const [[x, y], [across, down]] = [
    disc.place,
    size.map((side) => side + disc.radius + reach + BESIDE_PIXELS),
  ];
  const around = { left: x - across, right: x + across, top: y - down, bottom: y + down };
  const others = discs.filter((other) => other !== disc && gapTo(around, other.place) < other.radius);
  const names = placed.filter(
    (name) =>
      name.left < around.right &&
      name.right > around.left &&
      name.top < around.bottom &&
      name.bottom > around.top,
  );
  let best = null;
  for (const box of boxesAround(disc, size, reach)) {
    if (best && best.cost <= (box.line ? COST.line + box.length : 0)) break;
    if (box.left < 0 || box.top < 0 || box.right > room.width || box.bottom > room.height) continue;
    const cost = costOf(box, names, others);
    if (cost < (best?.cost ?? Number.POSITIVE_INFINITY)) best = { ...box, cost };
  }
  return best;
}
