// A 2D canvas that takes text, cut or wrapped to a width, and plain marks.

import { element } from "./dom.js";
import { FAMILY, INK, isolated, shortened } from "./labels.js";

export const FAINT = "#5c6675";
// No line holds more letters.
const LONGEST_LINE = 400;

export class Board {
  /** It has `ratio` pixels for each unit of `width` and `height`. */
  constructor({ width, height, ratio }) {
    this.canvas = element("canvas", { width: width * ratio, height: height * ratio });
    this.pen = this.canvas.getContext("2d");
    this.pen.scale(ratio, ratio);
    this.fill("#fff", 0, 0, width, height);
  }

  fill(colour, ...box) {
    this.pen.fillStyle = colour;
    this.pen.fillRect(...box);
  }

  /** A region that may change has a striped swatch. */
  swatch({ colour, isStriped }, left, top, width, height) {
    this.fill(colour, left, top, width, height);
    for (let at = 2; isStriped && at < height - 1; at += 4) this.fill("#fff", left, top + at, width, 2);
  }

  widthOf(text, font) {
    this.pen.font = `${font} ${FAMILY}`;
    return this.pen.measureText(isolated(text)).width;
  }

  /** One line with its middle at `y`, cut to `width`. */
  write(text, x, y, { font, colour = INK, align = "left", width = Number.POSITIVE_INFINITY }) {
    let line = shortened(text, LONGEST_LINE);
    for (let most = line.length; this.widthOf(line, font) > width && most > 1; most--)
      line = shortened(line, most);
    Object.assign(this.pen, { fillStyle: colour, textAlign: align, textBaseline: "middle" });
    this.pen.fillText(isolated(line), x, y);
  }

  /** At most so many lines, of which the last takes all that is left. */
  wrapped(text, font, width, most) {
    const lines = [];
    for (const word of text.split(/\s+/).filter(Boolean)) {
      const longer = `${lines.at(-1)} ${word}`;
      if (lines.length >= most || (lines.length && this.widthOf(longer, font) <= width))
        lines[lines.length - 1] = longer;
      else lines.push(word);
    }
    return lines;
  }

  /** A block of wrapped text. A block has a `height`, and `draw` puts it at a left and a top. */
  paragraph(text, { size, weight = 400, colour, width, most = 2 }) {
    const [font, step] = [`${weight} ${size}px`, 1.3 * size];
    const lines = this.wrapped(text, font, width, most);
    const draw = (left, top) => {
      for (const [at, line] of lines.entries())
        this.write(line, left, top + (at + 0.5) * step, { font, colour, width });
    };
    return { height: lines.length * step, draw };
  }
}

export const blank = (height) => ({ height, draw: () => {} });

/** One block of these, each below the one before. */
export function stacked(blocks) {
  const draw = (left, top) =>
    blocks.reduce((y, block) => {
      block.draw(left, y);
      return y + block.height;
    }, top);
  return { height: blocks.reduce((sum, { height }) => sum + height, 0), draw };
}
