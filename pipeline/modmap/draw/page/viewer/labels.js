// Writes names on the map, first come first served, and remembers what each one stands for.

import { bestSpot, gapTo } from "./spots.js";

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

export class Labels {
  constructor(pen) {
    Object.assign(this, { pen, placed: [], widths: new Map() });
  }

  /** Start afresh. Names stay inside `room`, and off the `blocked` boxes and any `discs` that are added. */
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

  hidesDisc(box) {
    return this.discs.some(({ place, radius }) => gapTo(box, place) < radius);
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

  /** Put a name where it is plainly that of this disc. Returns the cost of the spot, which is Infinity for none. */
  attach(label, disc, reach) {
    const spot = bestSpot(this, disc, this.sizeOf(label), reach);
    if (spot) this.placed.push({ ...spot, ...label });
    return spot?.cost ?? Number.POSITIVE_INFINITY;
  }

  draw() {
    const { pen } = this;
    for (const [strokeStyle, lineWidth] of [
      ["#ffffffd9", 3.5],
      [INK, 1.1],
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
