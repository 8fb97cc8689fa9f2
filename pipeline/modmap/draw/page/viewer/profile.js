// A set of nodes beside the whole map: its totals, its distributions, and where its links lead.

import { binned, histogram, isAmount, shown, tally } from "./distributions.js";
import { element } from "./dom.js";

const [LISTED_VALUES, PARTNERS, BRIDGES] = [4, 5, 3];

export const percent = (share) => `${(100 * share).toFixed(share < 0.095 && share > 0 ? 1 : 0)}%`;

function sumAndMean({ values }, nodes) {
  let [sum, count] = [0, 0];
  for (const node of nodes) {
    if (Number.isFinite(values[node])) [sum, count] = [sum + values[node], count + 1];
  }
  return { sum, mean: sum / count };
}

function table(head, rows) {
  const row = (tag, cells) => element("tr", {}, ...cells.map((cell) => element(tag, { dir: "auto" }, cell)));
  return element("table", {}, row("th", head), ...rows.map((cells) => row("td", cells)));
}

function ofAmounts(column, nodes, all) {
  column.overall ??= { ...sumAndMean(column, all), bins: binned(column, all) };
  const [here, whole] = [sumAndMean(column, nodes), column.overall];
  const both = (key) =>
    [here, whole].map((side) => (Number.isFinite(side[key]) ? shown(column, side[key]) : ""));
  const rows = [
    ...(column.isTime || column.role ? [] : [["total", ...both("sum")]]),
    ["mean", ...both("mean")],
  ];
  return [
    table([column.name, "here", "whole map"], rows),
    ...histogram(column, whole.bins, binned(column, nodes)),
  ];
}

function ofTexts(column, nodes, all) {
  column.overall ??= new Map(tally(column, all));
  const common = tally(column, nodes).filter(([, count], rank) => rank < LISTED_VALUES && count > 1);
  const shares = ([value, count]) => [
    value || "no value",
    percent(count / nodes.length),
    percent(column.overall.get(value) / all.length),
  ];
  return common.length ? [table([column.name, "here", "whole map"], common.map(shares))] : [];
}

export function profileOf(network, nodes) {
  const parts = network.attributes.flatMap((column) =>
    (isAmount(column) ? ofAmounts : ofTexts)(column, nodes, network.order),
  );
  return element("div", { className: "profile", role: "group", ariaLabel: "Beside the whole map" }, ...parts);
}

/** The modules that this one is most linked with, as { module, share of its outward weight, bridges }. */
export function partnersOf(network, module) {
  const [{ starts, ends, weights }, { groupOf }] = [network.links, network.tiers[module.level]];
  const partners = new Map();
  let total = 0;
  for (let node = module.start; node < module.start + module.size; node++) {
    for (let at = starts[node]; at < starts[node + 1]; at++) {
      const [group, weight] = [groupOf[ends[at]], weights?.[at] ?? 1];
      if (group === module.group) continue;
      if (!partners.has(group)) partners.set(group, { group, weight: 0, byNode: new Map() });
      const partner = partners.get(group);
      partner.weight += weight;
      partner.byNode.set(node, (partner.byNode.get(node) ?? 0) + weight);
      total += weight;
    }
  }
  return [...partners.values()]
    .sort((a, b) => b.weight - a.weight)
    .slice(0, PARTNERS)
    .map(({ group, weight, byNode }) => ({
      module: network.module(module.level, group),
      share: weight / total,
      bridges: [...byNode]
        .sort((a, b) => b[1] - a[1])
        .slice(0, BRIDGES)
        .map(([node]) => node),
    }));
}
