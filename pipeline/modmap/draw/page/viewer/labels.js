// Writes names on the map, first come first served, and remembers what each one stands for.

import { clamp } from "./dom.js";

export const INK = "#20262e";
export const FAMILY = "system-ui, sans-serif";
const LONGEST_NAME = 36;
const LINE_HEIGHT = 1.2;
const REMEMBERED_WIDTHS = 20000;
const graphemes = Intl.Segmenter && new Intl.Segmenter();

export function shortened(text, longest = LONGEST_NAME) {
  const line = text.replace(/\s+/g, " ");
  if (line.length <= longest) return line;
  const head = line.slice(0, 20 * longest);
  const letters = graphemes ? Array.from(graphemes.segment(head), (part) => part.segment) : [...head];
  return letters.length <= longest
    ? line
    : `${letters
        .slice(0, longest - 1)
        .join("")
        .trimEnd()}…`;
}

// Isolated, a line takes its direction from its own first letter.
export const isolated = (text) => `\u2068${text}\u2069`;

// biome-ignore format: one direction a pair
const AROUND = [[1, 0], [-1, 0], [0, 1], [0, -1], [1, -1], [1, 1], [-1, -1], [-1, 1], [0.7, 1], [-0.7, 1], [0.7, -1], [-0.7, -1]];
// Names at the end of a line are tried in so many directions, and at distances so many pixels apart.
const [BEARINGS, STRIDE] = [16, 11];

const isNear = ({ left, top, right, bottom }, [x, y], reach) =>
  x + reach > left &&
  x - reach < right &&
  y + reach > top &&
  y - reach < bottom &&
  Math.hypot(x - clamp(x, left, right), y - clamp(y, top, bottom)) < reach;

/** Whether a straight line runs through a box. */
function crosses([[x1, y1], [x2, y2]], { left, top, right, bottom }) {
  if (Math.max(x1, x2) < left || Math.min(x1, x2) > right) return false;
  if (Math.max(y1, y2) < top || Math.min(y1, y2) > bottom) return false;
  const [across, down] = [x2 - x1, y2 - y1];
  const offLine = across * (top + bottom - 2 * y1) - down * (left + right - 2 * x1);
  return Math.abs(offLine) < Math.abs(across) * (bottom - top) + Math.abs(down) * (right - left);
}

/** Boxes for a name, nearest first: around its disc, and then at the end of a `line` of up to `reach`. */
function* boxesAround([x, y], radius, [width, height], reach) {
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
      yield { ...boxAt(line[1][0] + cos, line[1][1], across, Math.abs(across) < 1 ? down : sin), line };
    }
  }
}

export class Labels {
  constructor(pen) {
    Object.assign(this, { pen, placed: [], widths: new Map() });
  }

  /** Start afresh. Names stay inside `room` and off the `blocked` boxes. */
  clear(room, blocked) {
    Object.assign(this, { room, discs: [], placed: blocked.map((box) => ({ ...box, lines: [] })) });
    if (this.widths.size > REMEMBERED_WIDTHS) this.widths.clear();
  }

  widthOf({ text, font }) {
    const key = font + text;
    if (!this.widths.has(key)) {
      this.pen.font = `${font} ${FAMILY}`;
      this.widths.set(key, this.pen.measureText(isolated(text)).width);
    }
    return this.widths.get(key);
  }

  isFree({ left, top, right, bottom }, gap) {
    if (left < 0 || top < 0 || right > this.room.width || bottom > this.room.height) return false;
    return !this.placed.some(
      (box) =>
        box.left < right + gap && box.right > left - gap && box.top < bottom + gap && box.bottom > top - gap,
    );
  }

  /** Ask later names to leave this disc in sight. */
  spare(place, radius) {
    this.discs.push({ place, radius });
  }

  hidesDisc(box) {
    return this.discs.some(({ place, radius }) => isNear(box, place, radius));
  }

  sizeOf({ lines, size }) {
    return [Math.max(...lines.map((line) => this.widthOf(line))), lines.length * size * LINE_HEIGHT];
  }

  /**
   * Put lines of { text, font } at the first of `sides` of a point that has room, `distance` away.
   * A side is a direction such as [1, 0]; [0, 0] centres the lines on the point.
   */
  add(label, [x, y], sides, distance, gap) {
    const [width, height] = this.sizeOf(label);
    for (const [across, down] of sides) {
      const wanted = x + across * (distance + width / 2) - width / 2;
      // A name that lies over its point may slide in from the edge.
      const slides = !distance && x > 0 && x < this.room.width;
      const left = slides ? Math.max(Math.min(wanted, this.room.width - width - 2), 2) : wanted;
      const top = y + down * (distance + height / 2) - height / 2;
      const box = { left, top, right: left + width, bottom: top + height };
      if (this.isFree(box, gap) && (label.mayHide || !this.hidesDisc(box))) {
        this.placed.push({ ...box, ...label });
        return true;
      }
    }
    return false;
  }

  /** Put a name by its disc, or else up to `reach` away with a line to it, which crosses no name if it can. */
  attach(label, place, radius, reach) {
    let found;
    for (const box of boxesAround(place, radius, this.sizeOf(label), reach)) {
      if (!this.isFree({ ...box, left: box.left - 3, right: box.right + 3 }, 0) || this.hidesDisc(box))
        continue;
      const isCrossed = (other) =>
        (box.line && crosses(box.line, other)) || (other.line && crosses(other.line, box));
      const isClear = !this.placed.some(isCrossed);
      if (isClear || !found) found = box;
      if (isClear) break;
    }
    if (found) this.placed.push({ ...found, ...label });
    return Boolean(found);
  }

  /** Take away the names that `gives` way, and return them. */
  remove(gives) {
    const removed = this.placed.filter(gives);
    this.placed = this.placed.filter((box) => !gives(box));
    return removed;
  }

  draw() {
    const { pen } = this;
    for (const [strokeStyle, lineWidth] of [
      ["#ffffffb3", 3],
      [INK, 0.9],
    ]) {
      Object.assign(pen, { strokeStyle, lineWidth, globalAlpha: 1 });
      for (const { line } of this.placed.filter((box) => box.line)) {
        pen.beginPath();
        pen.moveTo(...line[0]);
        pen.lineTo(...line[1]);
        pen.stroke();
      }
    }
    Object.assign(pen, { textAlign: "center", textBaseline: "middle", lineJoin: "round" });
    Object.assign(pen, { strokeStyle: "#ffffffe6", lineWidth: 4, globalAlpha: 1 });
    for (const { left, right, top, lines, size, colour } of this.placed) {
      for (const [index, { text, font }] of lines.entries()) {
        const place = [(left + right) / 2, top + (index + 0.5) * size * LINE_HEIGHT];
        Object.assign(pen, { font: `${font} ${FAMILY}`, fillStyle: colour });
        pen.strokeText(isolated(text), ...place);
        pen.fillText(isolated(text), ...place);
      }
    }
  }

  /** What the name at this pixel stands for: { node } or { module }. */
  targetAt([x, y]) {
    return this.placed.find((box) => x >= box.left && x <= box.right && y >= box.top && y <= box.bottom)
      ?.target;
  }
}
