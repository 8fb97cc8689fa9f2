// Draws the view anew as a slide, with all that a reader needs who has never seen the page.

import { Board, blank, FAINT, stacked } from "./board.js";
import { Camera } from "./camera.js";
import { scaleOf } from "./captions.js";
import { byId, element } from "./dom.js";
import { INK } from "./labels.js";
import { Overlay } from "./overlay.js";
import { placeIn } from "./sides.js";
import { KEYS_WIDTH, slideKeys } from "./slidekeys.js";

// 1920 x 1080 pixels, laid out as a smaller window would be, so that its text can be read from afar.
const SLIDE = { width: 1536, height: 864, ratio: 1.25 };
const MARGIN = 28;
const TEXT_WIDTH = SLIDE.width - 2 * MARGIN;
const [SCALE_HEIGHT, CHANGES_KEY_HEIGHT] = [22, 32];

/** So many units are whole pixels, and the map is then copied without blur. */
const snapped = (length) => 4 * Math.floor(length / 4);

/** The box of these points, with room for the ground around them. */
function boundsOf([x, y], { groundSide, extent }) {
  const rim = Math.max((groundSide - extent) / 2, extent / 40);
  const [least, most] = [Math.min, Math.max].map((pick) => (axis) => axis.reduce((a, b) => pick(a, b)));
  return { left: least(x) - rim, right: most(x) + rim, top: least(y) - rim, bottom: most(y) + rim };
}

/** The part of the map that the window shows. If that is all of it, the crosses of gone nodes are added. */
function partToShow({ camera, network, changes, filters }) {
  const [view, bounds] = [camera.box(), boundsOf([network.x, network.y], network)];
  const [left, top] = ["left", "top"].map((side) => Math.max(view[side], bounds[side]));
  const [right, bottom] = ["right", "bottom"].map((side) => Math.min(view[side], bounds[side]));
  const box = left < right && top < bottom ? { left, top, right, bottom } : view;
  const isAll = Object.keys(bounds).every((side) => box[side] === bounds[side]);
  if (!isAll || !changes?.crosses.length || filters.passing) return { ...box, isAll };
  const crosses = Array.from(changes.crosses, (node) => placeIn(network, network.other, node));
  const axes = [network.x, network.y].map((own, axis) => [...own, ...crosses.map((place) => place[axis])]);
  return { ...boundsOf(axes, network), isAll };
}

/** It fills a room with what the window shows, and keeps that level of detail. */
class SlideCamera extends Camera {
  constructor(explorer, { width, height }) {
    super(explorer.network, () => {});
    const { left, top, right, bottom, isAll } = partToShow(explorer);
    const [across, down] = [right - left, bottom - top];
    const foot = explorer.colouring.isOfChanges ? CHANGES_KEY_HEIGHT : 0;
    const scale = Math.min(width / across, (height - foot) / down);
    // Beyond the window, a page that loads from a folder lacks most nodes, which would look like an edge.
    const room = this.network.detail?.loaded.length ? [across * scale, down * scale + foot] : [width, height];
    [this.width, this.height] = room.map((side) => snapped(side + 3.5));
    Object.assign(this, { x: left + across / 2, y: top + (down + foot / scale) / 2, showsAll: isAll });
    this.span = Math.min(this.width, this.height) / scale;
    this.windowZoom = explorer.camera.zoom;
  }

  get zoom() {
    return Math.max(this.windowZoom, 1);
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
  // It may have got another name since it was chosen.
  const module = selection?.module && network.module(selection.module.level, selection.module.group);
  const chosen =
    selection?.node !== undefined
      ? `${network.nameOf(selection.node)} and its neighbours`
      : query
        ? `matches of “${query}”`
        : (module?.name ?? selection?.title ?? byId("details").querySelector("h2")?.textContent);
  return [
    rules &&
      `Filter: ${rules}. It keeps ${byId("filtered-count").textContent}, and the others are ${others}.`,
    selection?.highlighted && chosen && `Highlighted: ${chosen.replaceAll("\n", " · ")}.`,
  ].filter(Boolean);
}

function headOf(board, explorer) {
  const width = TEXT_WIDTH;
  const era = bandOf(board, "era", (colour) => [
    board.paragraph(byId("era-text").textContent, { size: 18, weight: 700, colour, width }),
  ]);
  // The page's own title can name the later map.
  const title = byId("title").textContent || (explorer.network.isEarlier ? "" : document.title);
  return stacked([
    era,
    blank(era.height ? 8 : 16),
    board.paragraph(title, { size: 29, weight: 700, width }),
    ...remarksOn(explorer).map((text) => board.paragraph(text, { size: 17, width, most: 3 })),
    blank(8),
  ]);
}

function footOf(board, { network }) {
  const width = TEXT_WIDTH;
  const warning = bandOf(board, "warning", () => [
    board.paragraph(network.doubt.heading, { size: 19, weight: 700, width }),
    board.paragraph(network.doubt.summary, { size: 14, width, most: 3 }),
  ]);
  // The page's advice on how to load more is of no use on a slide.
  const summary = network.detail
    ? `${network.summary.split(". ")[0]}. Only the loaded nodes are drawn.`
    : network.summary;
  const facts = board.paragraph(`${summary} ${network.caption}`, { size: 13, colour: FAINT, width });
  return stacked([facts, blank(warning.height ? 6 : 14), warning]);
}

function drawScale(board, bar, camera, top) {
  const { width, name } = scaleOf(bar, camera);
  board.fill(INK, MARGIN, top + 11, width, 2);
  for (const left of [MARGIN, MARGIN + width - 2]) board.fill(INK, left, top + 5, 2, 8);
  board.write(name, MARGIN + width + 8, top + 9, { font: "14px" });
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
  const [top, bottom] = [snapped(head.height), SLIDE.height - foot.height];
  const room = {
    width: snapped(TEXT_WIDTH - KEYS_WIDTH - MARGIN),
    height: snapped(bottom - top - SCALE_HEIGHT),
  };
  const camera = new SlideCamera(explorer, room);
  drawMap(board, explorer, camera, { left: snapped(MARGIN + (room.width - camera.width) / 2), top });
  head.draw(MARGIN, 0);
  foot.draw(MARGIN, bottom);
  if (bar) drawScale(board, bar, camera, bottom - SCALE_HEIGHT);
  slideKeys(board, explorer, camera, bottom - top).draw(SLIDE.width - MARGIN - KEYS_WIDTH, top + 4);
  return board.canvas;
}
