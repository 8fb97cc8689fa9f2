// Fills the side bar: search results, the selection's details and the legend.

import { downloadCsv } from "./csv.js";
import { action, byId, counted, element, listRow, number, pagedList } from "./dom.js";
import { sequence } from "./network.js";

const heading = (text) => element("h2", { dir: "auto" }, text);
const remark = (text) => element("p", { className: "faint", dir: "auto" }, text);

/** A node's name and attributes, with long values cut to `longest`. */
export function nodeFacts(network, node, longest = Number.POSITIVE_INFINITY) {
  const cut = (text) => (text.length > longest ? `${[...text].slice(0, longest).join("")}…` : text);
  const facts = network.columns
    .filter((column) => column !== network.names)
    .map((column) => [column.name, column.at(node)])
    .concat([["degree", number(network.degree[node])]])
    .filter(([, value]) => value)
    .flatMap(([name, value]) => [
      element("dt", { dir: "auto" }, name),
      element("dd", { dir: "auto" }, cut(value)),
    ]);
  return [heading(cut(network.nameOf(node))), element("dl", {}, ...facts)];
}

export function moduleFacts({ id, name, words, size }) {
  return [
    heading(name),
    remark(`Module ${id}, ${counted(size, "node")}`),
    words ? remark(`Typical words: ${words}`) : "",
  ];
}

export class Sidebar {
  constructor(explorer) {
    Object.assign(this, { explorer, network: explorer.network });
    const { colourings, summary } = this.network;
    byId("summary").textContent = summary;
    byId("colour").append(...colourings.map(({ choice }) => element("option", {}, choice)));
    byId("colour").onchange = ({ target }) => explorer.recolour(colourings[target.selectedIndex]);
  }

  nodeRow(node, amount = number(this.network.degree[node])) {
    const { palette, codes } = this.explorer.colouring;
    const onclick = () => this.explorer.selectNode(node);
    return { colour: palette[codes[node]], name: this.network.nameOf(node), amount, onclick };
  }

  moduleRow(module, amount = number(module.size)) {
    const onclick = () => this.explorer.selectModule(module);
    return { colour: module.colour, name: module.name, note: module.words, amount, onclick };
  }

  list(title, items, toRow, step = 30) {
    return items.length ? [element("h3", {}, title), pagedList(title, items, toRow, step)] : [];
  }

  /** `build` makes the content, and is called again when the colours change. */
  show(build) {
    this.build = build;
    const close = action("×", () => this.explorer.dismiss(), { className: "close", ariaLabel: "Close" });
    byId("details").replaceChildren(...(build ? [close, ...build()] : []));
  }

  showMatches({ nodes, regions }) {
    const inRegion = (region) => this.moduleRow(region, region.matches ? number(region.matches) : "");
    this.show(() => [
      heading(nodes.length || regions.length ? `${counted(nodes.length, "node")} found` : "Nothing found"),
      ...this.list("Modules, by matches", regions, inRegion, 3),
      ...this.list("Nodes, with their number of links", nodes, (node) => this.nodeRow(node)),
    ]);
  }

  showNode(node, neighbours) {
    const { network } = this;
    const weight = (value) =>
      network.links.weights ? String(Number(value.toPrecision(value < 1 ? 3 : 7))) : "";
    const isPartial = neighbours.length < network.degree[node];
    const order = network.links.weights ? "by weight" : "best linked first";
    this.show(() => [
      ...nodeFacts(network, node),
      ...this.list("In modules", network.modulesOf(node), (module) => this.moduleRow(module)),
      ...this.list(`Neighbours, ${order}`, neighbours, (link) =>
        this.nodeRow(link.node, weight(link.weight)),
      ),
      isPartial
        ? remark(`This page holds ${number(neighbours.length)} of its ${number(network.degree[node])} links.`)
        : "",
    ]);
  }

  showModule(module, members) {
    const { network } = this;
    const above = network.modulesOf(module.start).slice(0, module.level);
    this.show(() => [
      ...moduleFacts(module),
      action("Download CSV", () => downloadCsv(network, members)),
      ...this.list("Part of", above, (parent) => this.moduleRow(parent)),
      ...this.list("Members, with their number of links", members, (node) => this.nodeRow(node), 12),
      ...this.list("Submodules", network.submodulesOf(module), (part) => this.moduleRow(part), 12),
    ]);
  }

  showNodes(title, nodes) {
    this.show(() => [
      heading(title),
      remark(counted(nodes.length, "node")),
      action("Download CSV", () => downloadCsv(this.network, nodes), { disabled: !nodes.length }),
      ...this.list("Nodes, with their number of links", nodes, (node) => this.nodeRow(node)),
    ]);
  }

  showLegend(colouring) {
    const { network } = this;
    const { level, palette, codes, ticks, entries, title } = colouring;
    byId("colour").selectedIndex = network.colourings.indexOf(colouring);
    const parts = [];
    if (ticks.length) {
      const ramp = element("div", { className: "ramp" });
      ramp.style.background = `linear-gradient(to right, ${palette.slice(0, -1).join()})`;
      const marks = element("div", { className: "ticks" }, ...ticks.map((tick) => element("span", {}, tick)));
      parts.push(remark(title), ramp, marks);
    }
    if (level === null) {
      for (const { colour, name, nodes } of entries) {
        const members = () => network.order.filter((node) => palette[codes[node]] === colour);
        const onclick = () => this.explorer.selectNodes(name, members());
        parts.push(listRow({ colour, name, amount: number(nodes), onclick }));
      }
    } else {
      const toRow = (group) => {
        const module = network.module(level, group);
        return { ...this.moduleRow(module), colour: palette[codes[module.start]] };
      };
      parts.push(pagedList(title, sequence(network.tiers[level].count), toRow, 40));
    }
    byId("legend").replaceChildren(...parts);
  }
}
