// The keys in the side bar: to the colours, and to the sizes.

import { byId, counted, element, pagedList, remark, replaceKeepingFocus } from "./dom.js";

/** The legend's lines as `listRow` takes them. They are made on request, since modules can be very many. */
export function legendRows(explorer) {
  const { network, colouring, sidebar, filters, changes } = explorer;
  const { level, palette, codes, groups, entries } = colouring;
  const ofGroup = (group) => {
    const module = network.module(level, group);
    return { ...sidebar.moduleRow(module), colour: palette[codes[module.start]], group };
  };
  const passing = new Uint32Array(palette.length);
  if (filters.isActive && entries.length) for (const node of filters.nodes) passing[codes[node]]++;
  const others = entries.map(({ colour, name, note, nodes }) => {
    const members = () => network.order.filter((node) => palette[codes[node]] === colour);
    const onclick = () => explorer.selectNodes(note ? `${name}: ${note}` : name, members());
    const left = passing.reduce((sum, count, code) => sum + count * (palette[code] === colour), 0);
    return { colour, name, note, amount: filters.shareInWords(left, nodes), onclick };
  });
  // A filter is about the nodes of this map, and takes the crosses away.
  if (changes?.gone && !filters.passing) others.push(...changes.lists.crossRows());
  return {
    count: groups.length + others.length,
    at: (index) => (index < groups.length ? ofGroup(groups[index]) : others[index - groups.length]),
  };
}

export function showLegend(explorer) {
  const { network, colouring } = explorer;
  const { palette, ticks, groups, title } = colouring;
  byId("colour").selectedIndex = network.colourings.indexOf(colouring);
  const parts = [];
  if (ticks.length) {
    const ramp = element("div", { className: "ramp" });
    ramp.style.background = `linear-gradient(to right, ${palette.slice(0, -1).join()})`;
    const marks = element("div", { className: "ticks" }, ...ticks.map((tick) => element("span", {}, tick)));
    parts.push(remark(title), ramp, marks);
  }
  const { count, at } = legendRows(explorer);
  const places = Array.from({ length: count }, (_, index) => index);
  if (groups.length) parts.push(pagedList(title, places.slice(0, groups.length), at, 40));
  if (count > groups.length) parts.push(pagedList("Other colours", places.slice(groups.length), at, 40));
  if (network.unlinkedLeftOut) parts.push(remark(`Not drawn: ${unlinkedInWords(network)}.`));
  replaceKeepingFocus(byId("legend"), parts);
}

export const unlinkedInWords = ({ unlinkedLeftOut }) => `${counted(unlinkedLeftOut, "node")} without links`;

/** The discs are as large as on the map: the explorer keeps `--node-radius` up to date. */
export function showSizeKey(key) {
  const entries = (key?.entries ?? []).map(([text, size]) => {
    const disc = element("span", { className: "disc" });
    disc.style.width = `calc(${2 * size} * var(--node-radius))`;
    return element("span", {}, disc, text);
  });
  byId("size-key").hidden = !key;
  byId("size-key").replaceChildren(...(key ? [remark(key.title), ...entries] : []));
}
