// Where the links of a module lead.

import { sequence } from "./network.js";
import { nodeByNumber } from "./sides.js";

// As in partners.py.
const [PARTNERS, BRIDGES] = [5, 3];

/**
 * The modules that this one is most linked with, as { module, share of its outward weight, bridges }, and
 * whether that is known of all links. What comes from the table `region_links` also has its `lift`.
 */
export function partnersOf(network, module) {
  return module.level === 0 && network.regionPartners
    ? { partners: fromTable(network, module), isOfAll: true }
    : { partners: fromLinks(network, module), isOfAll: Boolean(network.hasAllLinks) };
}

function fromTable(network, { group }) {
  const { groups, shares, lifts, bridges } = network.regionPartners;
  return Array.from(sequence(PARTNERS, group * PARTNERS), (at) => ({
    module: network.module(0, groups[at]),
    share: shares[at],
    lift: lifts[at],
    bridges: Array.from(bridges.subarray(at * BRIDGES, (at + 1) * BRIDGES), (one) =>
      nodeByNumber(network, one - 1),
    ).filter((node) => node !== null),
  })).filter(({ share }) => share > 0);
}

function fromLinks(network, module) {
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
