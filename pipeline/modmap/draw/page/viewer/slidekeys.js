// The column beside the map of a saved image: the legend, and the keys of sizes and of doubt.

import { byId, number } from "./dom.js";
import { legendRows } from "./legend.js";
import { blank, FAINT, stacked } from "./sheet.js";

export const KEYS_WIDTH = 290;
const [ROW, INDENT, GAP] = [17, 18, 12];
const [FONT, SMALL] = ["12px", "11px"];
// So many nodes in view tell which regions it shows.
const SAMPLE = 20000;

const titleOf = (sheet, text) =>
  stacked([sheet.paragraph(text, { size: 13, weight: 700, width: KEYS_WIDTH }), blank(3)]);

function rampOf(sheet, { palette, ticks }) {
  const draw = (left, top) => {
    const ramp = sheet.pen.createLinearGradient(left, 0, left + KEYS_WIDTH, 0);
    // The last colour is that of nodes without a value.
    for (const [at, colour] of palette.slice(0, -1).entries())
      ramp.addColorStop(at / (palette.length - 2 || 1), colour);
    sheet.fill(ramp, left, top, KEYS_WIDTH, 14);
    const isCrowded = ticks.some((tick) => sheet.widthOf(tick, SMALL) > KEYS_WIDTH / (ticks.length + 1));
    for (const [at, tick] of ticks.entries()) {
      const share = at / (ticks.length - 1 || 1);
      const align = share === 0 ? "left" : share === 1 ? "right" : "center";
      if (isCrowded && align === "center") continue;
      sheet.write(tick, left + share * KEYS_WIDTH, top + 24, { font: SMALL, align, width: KEYS_WIDTH / 2 });
    }
  };
  return { height: 36, draw };
}

/** A row takes a second line for a long name, if `lines` allows it. */
function rowOf(sheet, row, lines) {
  const width = KEYS_WIDTH - INDENT - sheet.widthOf(row.amount, FONT) - 8;
  const text = row.name.replaceAll("\n", " · ") + (row.note ? ` (${row.note})` : "");
  const name = sheet.paragraph(text, { size: 12, width, most: lines });
  const height = Math.max(name.height + 1.4, ROW);
  const draw = (left, top) => {
    sheet.swatch(row, left, top + 1, 11, height - 3);
    name.draw(left + INDENT, top);
    sheet.write(row.amount, left + KEYS_WIDTH, top + 8, { font: FONT, colour: FAINT, align: "right" });
  };
  return { height, draw };
}

/** The rows of the side bar's legend, without the modules that a close view does not show. */
function rowsInView(explorer, camera) {
  const { network, colouring } = explorer;
  const { count, at } = legendRows(explorer);
  const rows = Array.from({ length: count }, (_, index) => at(index));
  if (colouring.level === null || camera.showsAll) return rows;
  const { groupOf } = network.tiers[colouring.level];
  const seen = new Set(network.grid.within(camera.box(), SAMPLE).map((node) => groupOf[node]));
  return rows.filter(({ group }) => group === undefined || seen.has(group));
}

function legendOf(sheet, explorer, camera, room) {
  const { colouring } = explorer;
  const rows = rowsInView(explorer, camera);
  if (!rows.length && !colouring.ticks.length) return [];
  const head = stacked([
    titleOf(sheet, colouring.title),
    colouring.ticks.length ? rampOf(sheet, colouring) : blank(0),
  ]);
  const most = Math.max(Math.floor((room - head.height) / ROW), 3);
  for (const lines of rows.length <= most ? [2, 1] : []) {
    const whole = stacked([head, ...rows.map((row) => rowOf(sheet, row, lines))]);
    if (whole.height <= room || lines === 1) return [whole];
  }
  // The last row can be that of all the grey nodes, which needs its word too.
  const last = rows.at(-1).group === undefined ? rows.slice(-1) : [];
  const first = rows.slice(0, most - 1 - last.length);
  const more = `and ${number(rows.length - first.length - last.length)} more`;
  const note = {
    height: ROW,
    draw: (left, top) => sheet.write(more, left + INDENT, top + 8, { font: FONT, colour: FAINT }),
  };
  const blocksOf = (some) => some.map((row) => rowOf(sheet, row, 1));
  return [stacked([head, ...blocksOf(first), note, ...blocksOf(last)])];
}

/** Discs as large as the image draws them, side by side. */
function sizesOf(sheet, { title, entries }, { nodeRadius }) {
  const radii = entries.map(([, size]) => size * nodeRadius);
  const height = Math.max(2 * Math.max(...radii), 14) + 2;
  const draw = (left, top) => {
    let x = left;
    for (const [at, [text]] of entries.entries()) {
      sheet.pen.fillStyle = "#7d8693";
      sheet.pen.beginPath();
      sheet.pen.arc(x + radii[at], top + height / 2, radii[at], 0, 2 * Math.PI);
      sheet.pen.fill();
      x += 2 * radii[at] + 5;
      sheet.write(text, x, top + height / 2, { font: SMALL, width: left + KEYS_WIDTH - x });
      x += sheet.widthOf(text, SMALL) + 12;
    }
  };
  return stacked([titleOf(sheet, title), { height, draw }]);
}

/** A line of the side bar's key to borders, stripes and pale nodes. */
function lookOf(sheet, line) {
  const sample = line.querySelector("span");
  const text = sheet.paragraph(line.textContent, { size: 11, colour: FAINT, width: KEYS_WIDTH - 30 });
  const { backgroundColor } = getComputedStyle(sample);
  const draw = (left, top) => {
    if (sample.className === "solid") sheet.fill(FAINT, left, top + 6, 22, 2);
    else if (sample.className === "dashed")
      for (const at of [0, 8, 16]) sheet.fill(FAINT, left + at, top + 6, 6, 2);
    else
      sheet.swatch(
        { colour: backgroundColor, isStriped: sample.className === "striped" },
        left,
        top + 2,
        22,
        10,
      );
    text.draw(left + 30, top);
  };
  return { height: text.height + 1, draw };
}

/** The keys come first for room, and the legend takes what is left of `height`. */
export function slideKeys(sheet, explorer, camera, height) {
  const looks = Array.from(byId("key").querySelectorAll("p"), (line) => lookOf(sheet, line));
  const keys = [explorer.sizeKey && sizesOf(sheet, explorer.sizeKey, camera), looks.length && stacked(looks)];
  const apart = (blocks) => stacked(blocks.filter(Boolean).flatMap((block) => [block, blank(GAP)]));
  return apart([...legendOf(sheet, explorer, camera, height - apart(keys).height - GAP), ...keys]);
}
