// What each of a page's two maps is called, and what one knows of its nodes in the other.
// Such a network has `since`, `isEarlier` and `other`, which is missing if the page shows none of that map.

import { countBefore } from "./tiles.js";

// As in since.py. A node that is ALONE in one of the maps is new, or gone.
export const STATUS = { same: 0, moved: 1, alone: 2 };

/** "the earlier map of 2026-03-30" */
export function mapInWords({ dates }, isEarlier) {
  const date = dates[Number(isEarlier)];
  return `the ${isEarlier ? "earlier" : "later"} map${date ? ` of ${date}` : ""}`;
}

export const capitalised = (text) => text[0].toUpperCase() + text.slice(1);

/** What is saved of the earlier map says so in its name. */
export function fileName({ since, isEarlier }, stem, ending) {
  const parts = isEarlier ? [stem, "earlier", since.dates[1]] : [stem];
  return `${parts.filter(Boolean).join("-")}.${ending}`;
}

/** A region of the whole of one map, which the page may show only in part. */
export function regionAt(since, isEarlier, group) {
  const { ids, names, colours, renamed } = since.regions[Number(isEarlier)];
  const id = ids.at(group);
  return { id, name: renamed?.get(id) ?? names.at(group), colour: colours.at(group) };
}

/** The node's region in the earlier map and in the later one; null in a map that lacks the node. */
export function regionsOfNode({ since, isEarlier, side }, node) {
  const own = regionAt(since, isEarlier, side.region[node]);
  const other =
    side.status[node] === STATUS.alone ? null : regionAt(since, !isEarlier, side.otherRegion[node]);
  return isEarlier ? [own, other] : [other, own];
}

/** The node with this number among all, which a large map may not have loaded; null then, and for -1. */
export function nodeByNumber({ numbers, count }, number) {
  if (number < 0 || !numbers) return number < 0 ? null : number;
  const at = countBefore(count, (place) => numbers[place], number);
  return numbers[at] === number ? at : null;
}

/** The same node in the other map; null if the page lacks it there, or has not loaded it. */
export const twinOf = ({ side, other }, node) => nodeByNumber(other ?? {}, side.twin[node] - 1);

/** Where a node of the network `from` lies in the frame of `to`. */
export function placeIn(to, from, node) {
  const { x, y } = from.resting ?? from;
  return [x[node] + from.origin[0] - to.origin[0], y[node] + from.origin[1] - to.origin[1]];
}

/** Higher for a change that is beyond chance, and then for a more surprising one. */
export const interestOf = ({ side }, node) => side.isBeyond[node] * 1e9 + (side.surprise[node] || 0);

/** Those of the nodes that `counts`, the most interesting first. */
export const ranked = (network, counts) =>
  network.order.filter(counts).sort((a, b) => interestOf(network, b) - interestOf(network, a));

export function changeInWords(network, node) {
  const { since, isEarlier, side } = network;
  const [other, status] = [mapInWords(since, !isEarlier), side.status[node]];
  const verdict = side.isBeyond[node] ? "beyond chance" : "which may be chance";
  if (status === STATUS.alone) return `${isEarlier ? "Gone" : "New"}, ${verdict}. It is not on ${other}.`;
  const [before, after] = regionsOfNode(network, node);
  const where = isEarlier
    ? `On ${other} it is in “${after.name}”.`
    : `On ${other} it was in “${before.name}”.`;
  if (status === STATUS.moved) return `Changed region, ${verdict}. ${where}`;
  return before.name === after.name ? `In the same region on ${other}.` : `Stayed with its region. ${where}`;
}
