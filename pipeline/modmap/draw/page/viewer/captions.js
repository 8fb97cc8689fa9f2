// What is written around the map: the scale bar, where you are, and the tooltip.

import { byId, clamp, number } from "./dom.js";
import { moduleFacts, nodeFacts } from "./facts.js";
import { placeIn } from "./sides.js";

const LONGEST_TIP = 200;

/** The bar is Δmax long, or a power of ten of it where that would not fit or not show. */
export function scaleOf(bar, camera) {
  const pixels = bar.length * camera.scale;
  const longest = Math.max(camera.width / 2, 60);
  const power =
    pixels < 5 ? Math.ceil(Math.log10(5 / pixels)) : Math.min(Math.floor(Math.log10(longest / pixels)), 0);
  const factor = number(10 ** Math.abs(power));
  const times = power > 0 ? `1/${factor} of this` : `${factor} times this`;
  return { width: pixels * 10 ** power, name: power === 0 ? bar.name : bar.name.replace(/this$/, times) };
}

export function showScale(bar, camera) {
  byId("scale-row").hidden = !bar;
  if (!bar) return;
  const { width, name } = scaleOf(bar, camera);
  byId("scale-bar").style.width = `${width}px`;
  byId("scale-name").textContent = name;
}

/** Once the regions' names are gone, name the chosen node's if it is in view, or else that of most nodes. */
export function showWhereabouts(network, camera, nearby, chosen) {
  const { left, top, right, bottom } = camera.box();
  const [x, y] = [network.x[chosen], network.y[chosen]];
  const nodes = x >= left && x <= right && y >= top && y <= bottom ? [chosen] : nearby;
  const votes = new Map();
  for (const node of nodes) {
    const region = network.tiers[0].groupOf[node];
    votes.set(region, (votes.get(region) ?? 0) + 1);
  }
  const [region, count] = [...votes].sort((a, b) => b[1] - a[1])[0] ?? [0, 0];
  const caption = byId("whereabouts");
  caption.hidden = camera.zoom < 2 || count <= nodes.length / 3 || !network.isShown(0, region);
  const { name, words, colour } = network.module(0, region);
  caption.textContent = name.replaceAll("\n", " · ") + (words && ` (${words})`);
  caption.style.borderLeft = `6px solid ${colour}`;
}

/** Describe a target of the overlay, { node }, { module } or the cross of a { gone } node, next to a pixel. */
export function showTooltip(overlay, target, pixel) {
  const { network, camera } = overlay;
  const [tip, ring] = [byId("tooltip"), byId("ring")];
  tip.hidden = !target;
  const [home, node] = target?.gone === undefined ? [network, target?.node] : [network.other, target.gone];
  ring.hidden = node === undefined;
  byId("overlay").classList.toggle("pointing", Boolean(target));
  if (!target) return;
  tip.replaceChildren(...(target.module ? moduleFacts(target.module) : nodeFacts(home, node, LONGEST_TIP)));
  const beside = (at, size, room) => `${clamp(at + 14 + size > room ? at - 14 - size : at + 14, 0, room)}px`;
  const { offsetWidth, offsetHeight } = tip;
  tip.style.left = beside(pixel[0], offsetWidth, camera.width);
  tip.style.top = beside(pixel[1], offsetHeight, camera.height);
  if (ring.hidden) return;
  const [left, top] = camera.toScreen(...placeIn(network, home, node)).map((at) => `${at}px`);
  const width = `${2 * (home === network ? overlay.radiusOf(node) : 5) + 8}px`;
  Object.assign(ring.style, { left, top, width, height: width });
}
