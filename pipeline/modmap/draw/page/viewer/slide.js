// Draws the view anew as a slide, with all that a reader needs who has never seen the page.

import { Board, blank, FAINT, stacked } from "./board.js";
import { Camera } from "./camera.js";
import { scaleOf } from "./captions.js";
import { byId, element } from "./dom.js";
import { INK } from "./labels.js";
import { Overlay } from "./overlay.js";
import { KEYS_WIDTH, slideKeys } from "./slidekeys.js";

// 1920 x 1080 pixels, laid out as a smaller window would be, so that its text can be read from afar.
const SLIDE = { width: 1280, height: 720, ratio: 1.5 };
const MARGIN = 24;
const TEXT_WIDTH = SLIDE.width - 2 * MARGIN;
const SCALE_HEIGHT = 20;

/** The box of all nodes, with the ground around them. */
function boundsOf({ x, y, groundSide, extent }) {
  const rim = Math.max((groundSide - extent) / 2, extent / 40);
  const [least, most] = [Math.min, Math.max].map((pick) => (axis) => axis.reduce((a, b) => pick(a, b)));
  return { left: least(x) - rim, right: most(x) + rim, top: least(y) - rim, bottom: most(y) + rim };
}

/** It fills a room with the part of the map that the window shows, and keeps that level of detail. */
class SlideCamera extends Camera {
  constructor(shown, { width, height }) {
    super(shown.network, () => {});
    const [view, bounds] = [shown.box(), boundsOf(shown.network)];
    const [left, top] = ["left", "top"].map((side) => Math.max(view[side], bounds[side]));
    const [right, bottom] = ["right", "bottom"].map((side) => Math.min(view[side], bounds[side]));
    const box = left < right && top < bottom ? { left, top, right, bottom } : view;
    const [across, down] = [box.right - box.left, box.bottom - box.top];
    const scale = Math.min(width / across, height / down);
    // Beyond the window, a page that loads from a folder lacks most nodes, which would look like an edge.
    const room = this.network.detail?.loaded.length ? [across * scale, down * scale] : [width, height];
    [this.width, this.height] = room.map((side) => 2 * Math.max(Math.round(side / 2), 1));
    Object.assign(this, { shown, x: box.left + across / 2, y: box.top + down / 2 });
    this.span = Math.min(this.width, this.height) / scale;
    this.showsAll = Object.keys(bounds).every((side) => box[side] === bounds[side]);
  }

  get zoom() {
    return Math.max(this.shown.zoom, 1);
  }
}

/** Blocks on a ground of the colour of this element of the page, across the slide. */
function bandOf(board, id, blocks) {
  if (byId(id).hidden) return blank(0);
  const { color, backgroundColor } = getComputedStyle(byId(id));
  const content = stacked([blank(7), ...blocks(color), blank(7)]);
  const draw = (left, top) => {
    board.fill(backgroundColor, 0, top, SLIDE.width, content.height + 1);
    content.draw(left, top);
  };
  return { height: content.height, draw };
}

/** Why some nodes are pale or missing. */
function remarksOn({ filters, selection, network }) {
  const rules = filters.inWords();
  const others = filters.hides ? "hidden" : "pale";
  const query = selection?.isSearch && byId("search").value.trim();
  const chosen =
    selection?.node !== undefined
      ? `${network.nameOf(selection.node)} and its neighbours`
      : query
        ? `matches of “${query}”`
        : (selection?.module?.name ?? selection?.title ?? byId("details").querySelector("h2")?.textContent);
  return [
    rules &&
      `Filter: ${rules}. It keeps ${byId("filtered-count").textContent}, and the others are ${others}.`,
    selection?.highlighted && chosen && `Highlighted: ${chosen.replaceAll("\n", " · ")}.`,
  ].filter(Boolean);
}

function headOf(board, explorer) {
  const width = TEXT_WIDTH;
  const era = bandOf(board, "era", (colour) => [
    board.paragraph(byId("era-text").textContent, { size: 15, weight: 700, colour, width }),
  ]);
  // The page's own title can name the later map.
  const title = byId("title").textContent || (explorer.network.isEarlier ? "" : document.title);
  return stacked([
    era,
    blank(era.height ? 8 : 16),
    board.paragraph(title, { size: 24, weight: 700, width }),
    ...remarksOn(explorer).map((text) => board.paragraph(text, { size: 14, width, most: 3 })),
    blank(8),
  ]);
}

function footOf(board, { network }) {
  const width = TEXT_WIDTH;
  const warning = bandOf(board, "warning", () => [
    board.paragraph(network.doubt.heading, { size: 16, weight: 700, width }),
    board.paragraph(network.doubt.summary, { size: 12, width, most: 3 }),
  ]);
  // The page's advice on how to load more is of no use on a slide.
  const summary = network.detail
    ? `${network.summary.split(". ")[0]}. Only the loaded nodes are drawn.`
    : network.summary;
  const facts = board.paragraph(`${summary} ${network.caption}`, { size: 11, colour: FAINT, width });
  return stacked([facts, blank(warning.height ? 6 : 14), warning]);
}

function drawScale(board, bar, camera, top) {
  const { width, name } = scaleOf(bar, camera);
  board.fill(INK, MARGIN, top + 11, width, 2);
  for (const left of [MARGIN, MARGIN + width - 2]) board.fill(INK, left, top + 5, 2, 8);
  board.write(name, MARGIN + width + 8, top + 9, { font: "12px" });
}

function drawMap(board, explorer, camera, corner) {
  const { width, height } = camera;
  explorer.renderer.copyTo(board.pen, corner, camera, SLIDE.ratio);
  const layer = element("canvas", {
    width: Math.round(width * SLIDE.ratio),
    height: Math.round(height * SLIDE.ratio),
  });
  const blocked = [{ left: 0, right: width, top: height, bottom: height }];
  new Overlay(layer, explorer.network, camera).draw({ ...explorer, blocked });
  board.pen.drawImage(layer, corner.left, corner.top, width, height);
}

export function drawSlide(explorer) {
  const board = new Board(SLIDE);
  const [head, foot, { bar }] = [headOf(board, explorer), footOf(board, explorer), explorer.network];
  // Even measures are whole pixels, so the map is copied without blur.
  const even = (length) => 2 * Math.floor(length / 2);
  const [top, bottom] = [even(head.height), SLIDE.height - foot.height];
  const room = { width: even(TEXT_WIDTH - KEYS_WIDTH - MARGIN), height: even(bottom - top - SCALE_HEIGHT) };
  const camera = new SlideCamera(explorer.camera, room);
  drawMap(board, explorer, camera, { left: even(MARGIN + (room.width - camera.width) / 2), top });
  head.draw(MARGIN, 0);
  foot.draw(MARGIN, bottom);
  if (bar) drawScale(board, bar, camera, bottom - SCALE_HEIGHT);
  slideKeys(board, explorer, camera, bottom - top).draw(SLIDE.width - MARGIN - KEYS_WIDTH, top + 4);
  return board.canvas;
}
