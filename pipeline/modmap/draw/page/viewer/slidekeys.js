// The column beside the map of a saved image: the legend, and the keys of sizes and of doubt.

import { blank, FAINT, stacked } from "./board.js";
import { byId, number } from "./dom.js";
import { legendRows, unlinkedInWords } from "./legend.js";

export const KEYS_WIDTH = 344;
const [ROW, INDENT, GAP] = [20, 20, 14];
const [FONT, SMALL] = ["14px", "13px"];
// So many nodes in view tell which regions it shows.
const SAMPLE = 20000;

const titleOf = (board, text) =>
  stacked([board.paragraph(text, { size: 15, weight: 700, width: KEYS_WIDTH }), blank(3)]);

function rampOf(board, { palette, ticks }) {
  const draw = (left, top) => {
    const ramp = board.pen.createLinearGradient(left, 0, left + KEYS_WIDTH, 0);
    // The last colour is that of nodes without a value.
    for (const [at, colour] of palette.slice(0, -1).entries())
      ramp.addColorStop(at / (palette.length - 2 || 1), colour);
    board.fill(ramp, left, top, KEYS_WIDTH, 14);
    const isCrowded = ticks.some((tick) => board.widthOf(tick, SMALL) > KEYS_WIDTH / (ticks.length + 1));
    for (const [at, tick] of ticks.entries()) {
      const share = at / (ticks.length - 1 || 1);
      const align = share === 0 ? "left" : share === 1 ? "right" : "center";
      if (isCrowded && align === "center") continue;
      board.write(tick, left + share * KEYS_WIDTH, top + 26, { font: SMALL, align, width: KEYS_WIDTH / 2 });
    }
  };
  return { height: 40, draw };
}

/** A row takes a second line for a long name, if `lines` allows it. */
function rowOf(board, row, lines) {
  const width = KEYS_WIDTH - INDENT - board.widthOf(row.amount, FONT) - 8;
  const parts = row.name.split("\n");
  // Parts of a name are dropped whole before any is cut.
  const forms = [parts.join(" · ") + (row.note ? ` (${row.note})` : ""), parts.join(" · "), parts[0]];
  const fits = (form) =>
    board.wrapped(form, FONT, width, lines).every((line) => board.widthOf(line, FONT) <= width);
  const name = board.paragraph(forms.find(fits) ?? parts[0], { size: 14, width, most: lines });
  const height = Math.max(name.height + 1.8, ROW);
  const draw = (left, top) => {
    board.swatch(row, left, top + 1, 13, height - 3);
    name.draw(left + INDENT, top);
    board.write(row.amount, left + KEYS_WIDTH, top + 9, { font: FONT, colour: FAINT, align: "right" });
  };
  return { height, draw };
}

/** Places in the side bar's legend: all, but for the modules that a close view does not show. */
function placesInView({ network, colouring: { level, groups } }, count, camera) {
  const places = Array.from({ length: count }, (_, place) => place);
  if (level === null || camera.showsAll) return places;
  const { groupOf } = network.tiers[level];
  const seen = new Set(network.grid.within(camera.box(), SAMPLE).map((node) => groupOf[node]));
  return places.filter((place) => place >= groups.length || seen.has(groups[place]));
}

function legendOf(board, explorer, camera, room) {
  const { title, ticks, groups } = explorer.colouring;
  const { count, at } = legendRows(explorer);
  const places = placesInView(explorer, count, camera);
  if (!places.length && !ticks.length) return null;
  const head = stacked([titleOf(board, title), ticks.length ? rampOf(board, explorer.colouring) : blank(0)]);
  const rowsOf = (some, lines) => some.map((place) => rowOf(board, at(place), lines));
  const most = Math.max(Math.floor((room - head.height) / ROW), 3);
  if (places.length <= most) {
    const roomy = stacked([head, ...rowsOf(places, 2)]);
    return roomy.height <= room ? roomy : stacked([head, ...rowsOf(places, 1)]);
  }
  // The last row can be that of all the grey nodes, which needs its word too.
  const last = places.slice(-1).filter((place) => place >= groups.length);
  const first = places.slice(0, most - 1 - last.length);
  const more = `and ${number(places.length - first.length - last.length)} more`;
  const draw = (left, top) => board.write(more, left + INDENT, top + 9, { font: FONT, colour: FAINT });
  return stacked([head, ...rowsOf(first, 1), { height: ROW, draw }, ...rowsOf(last, 1)]);
}

/** Discs as large as the image draws them, side by side. */
function sizesOf(board, { title, entries }, { nodeRadius }) {
  const radii = entries.map(([, size]) => size * nodeRadius);
  const height = Math.max(2 * Math.max(...radii), 14) + 2;
  const draw = (left, top) => {
    let x = left;
    for (const [at, [text]] of entries.entries()) {
      board.pen.fillStyle = "#7d8693";
      board.pen.beginPath();
      board.pen.arc(x + radii[at], top + height / 2, radii[at], 0, 2 * Math.PI);
      board.pen.fill();
      x += 2 * radii[at] + 5;
      board.write(text, x, top + height / 2, { font: SMALL, width: left + KEYS_WIDTH - x });
      x += board.widthOf(text, SMALL) + 12;
    }
  };
  return stacked([titleOf(board, title), { height, draw }]);
}

/** A line of the side bar's key to borders, stripes and pale nodes. */
function lookOf(board, line) {
  const sample = line.querySelector("span");
  const text = board.paragraph(line.textContent, { size: 13, colour: FAINT, width: KEYS_WIDTH - 30 });
  const { backgroundColor } = getComputedStyle(sample);
  const draw = (left, top) => {
    if (sample.className === "solid") board.fill(FAINT, left, top + 7, 22, 2);
    else if (sample.className === "dashed")
      for (const at of [0, 8, 16]) board.fill(FAINT, left + at, top + 7, 6, 2);
    else
      board.swatch(
        { colour: backgroundColor, isStriped: sample.className === "striped" },
        left,
        top + 3,
        22,
        10,
      );
    text.draw(left + 30, top);
  };
  return { height: text.height + 1, draw };
}

/** The keys come first for room, and the legend takes what is left of `height`. */
export function slideKeys(board, explorer, camera, height) {
  const looks = Array.from(byId("key").querySelectorAll("p"), (line) => lookOf(board, line));
  const { network } = explorer;
  const leftOut = `Not drawn: ${unlinkedInWords(network)}.`;
  const keys = [
    network.unlinkedLeftOut && board.paragraph(leftOut, { size: 13, colour: FAINT, width: KEYS_WIDTH }),
    explorer.sizeKey && sizesOf(board, explorer.sizeKey, camera),
    looks.length && stacked(looks),
  ];
  const apart = (blocks) => stacked(blocks.filter(Boolean).flatMap((block) => [block, blank(GAP)]));
  return apart([legendOf(board, explorer, camera, height - apart(keys).height - GAP), ...keys]);
}
