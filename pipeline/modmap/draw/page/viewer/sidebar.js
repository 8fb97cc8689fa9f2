// Fills the side bar with search results and the selection's details. All that lists nodes follows the filters.

import { downloadNeighbours, downloadNodes } from "./csv.js";
import {
  action,
  byId,
  counted,
  element,
  heading,
  holdFocus,
  listRow,
  number,
  pagedList,
  remark,
  unfiltered,
} from "./dom.js";
import { eraOf, linkInWords, moduleFacts, nodeFacts } from "./facts.js";
import { unlinkedInWords } from "./legend.js";
import { partnersOf } from "./partners.js";
import { percent, profileOf } from "./profile.js";
import { capitalised, mapInWords, STATUS } from "./sides.js";

export class Sidebar {
  constructor(explorer) {
    Object.assign(this, { explorer, network: explorer.network });
    const { colourings, summary } = this.network;
    byId("summary").textContent = summary;
    byId("colour").replaceChildren(...colourings.map(({ choice }) => element("option", {}, choice)));
    byId("colour").onchange = ({ target }) => explorer.colourBy(colourings[target.selectedIndex].column);
    this.sizings = [
      null,
      ...this.network.attributes
        .filter(
          ({ name, role, summary }) =>
            name === this.network.sizeBy || (name !== "degree" && summary && role !== "confidence"),
        )
        .map(({ name }) => name),
    ];
    byId("size").replaceChildren(
      ...this.sizings.map((name) => element("option", {}, name ?? "number of links")),
    );
    byId("size").onchange = ({ target }) => explorer.resizeNodes(this.sizings[target.selectedIndex]);
    byId("sizing").hidden = this.sizings.length < 2;
    // The user's heading is that of the later map, and can have its date.
    const { title, since, isEarlier } = this.network;
    byId("title").textContent = title && isEarlier ? capitalised(mapInWords(since, true)) : (title ?? "");
  }

  showSizing(name) {
    byId("size").selectedIndex = Math.max(this.sizings.indexOf(name), 0);
  }

  /** Saves nodes that have passed the filters. */
  saving(nodes) {
    const save = () => downloadNodes(this.network, nodes, this.explorer.filters.stem("nodes"));
    return action("Download CSV", save, { disabled: !nodes.length });
  }

  partners(module) {
    const { partners, isOfAll } = partnersOf(this.network, module);
    const rows = partners.flatMap(({ module: other, share, lift, bridges }) => [
      listRow({
        ...this.moduleRow(other, percent(share)),
        ...(lift
          ? {
              note: `${lift.toLocaleString("en", { maximumSignificantDigits: 2 })} times the weight that chance would give`,
            }
          : {}),
      }),
      element("div", { className: "bridges" }, ...bridges.map((node) => listRow(this.nodeRow(node, "")))),
    ]);
    const title = "Most linked with, and through which of its nodes";
    if (!rows.length) return [];
    return [
      element("h3", {}, title),
      isOfAll ? "" : remark("That is by the links which this page holds, and not by all."),
      unfiltered("these links"),
      element("div", { role: "group", ariaLabel: title }, ...rows),
    ];
  }

  nodeRow(node, amount = number(this.network.degree[node])) {
    const { palette, codes } = this.explorer.colouring;
    const onclick = () => this.explorer.selectNode(node);
    return { colour: palette[codes[node]], name: this.network.nameOf(node), amount, onclick };
  }

  /** How many nodes a module has, and how many of them pass the filters. */
  sizeOf({ start, size, total }) {
    const { filters } = this.explorer;
    const passing =
      filters.isActive && filters.passing.subarray(start, start + size).reduce((a, b) => a + b, 0);
    return filters.shareInWords(passing, total);
  }

  moduleRow(module, amount = this.sizeOf(module)) {
    const onclick = () => this.explorer.selectModule(this.network.module(module.level, module.group));
    const { colour, name, words, isLoose } = module;
    return { colour, isStriped: isLoose, name, note: words, amount, onclick };
  }

  list(title, items, toRow, step = 30) {
    return items.length ? [element("h3", {}, title), pagedList(title, items, toRow, step)] : [];
  }

  holdFocus() {
    return holdFocus(byId("details"), byId("search"));
  }

  /** `build` makes the content, and is called again when the colours, the filters or the names change. */
  show(build) {
    this.build = build;
    const refocus = this.holdFocus();
    const close = action("×", () => this.explorer.dismiss(), { className: "close", ariaLabel: "Close" });
    byId("details").replaceChildren(...(build ? [close, ...build()] : []));
    refocus();
  }

  /** `afar` are the hits in the index of a large map, once that has been read. */
  showMatches({ nodes: all, regions, instead, afar, hasFailed, others }) {
    const { network, explorer } = this;
    const { filters, loading } = explorer;
    const isPartial = network.count < network.total;
    const farRow = (hit) => ({
      colour: "#b4b8bd",
      name: hit.key,
      amount: "",
      onclick: () => {
        explorer.takeStep();
        loading.run(() => loading.selectAfar(hit));
      },
    });
    const nothing = isPartial && !afar ? "Nothing among the loaded nodes" : "Nothing found";
    const outcome =
      (all.length && `${counted(all.length, "node")} found`) ||
      (afar?.length && "Found elsewhere in the map") ||
      (regions.length && `${counted(regions.length, "region")} found`) ||
      (others?.goToBest ? "Nothing on this map" : nothing);
    this.show(() => {
      const nodes = filters.narrowed(all);
      const inRegion = ({ group, matches }) => {
        const { groupOf } = network.tiers[0];
        const passing = filters.isActive && nodes.filter((node) => groupOf[node] === group).length;
        return this.moduleRow(
          network.module(0, group),
          matches ? filters.shareInWords(passing, matches) : "",
        );
      };
      return [
        heading(hasFailed ? "The search could not be finished" : outcome),
        instead && all.length ? remark(`These are the results for “${instead}”.`) : "",
        isPartial
          ? remark(
              "Words are found among the loaded nodes. Enter also looks for ids and names that start so.",
            )
          : "",
        network.unlinkedLeftOut && !all.length
          ? remark(`This page leaves out ${unlinkedInWords(network)}. Draw it with --unlinked to have them.`)
          : "",
        all.length ? filters.note(nodes.length, all.length, "The list of nodes and its file") : "",
        nodes.length ? this.saving(nodes) : "",
        ...(others ? explorer.changes.lists.listsOf(others) : []),
        ...this.list("Elsewhere in the map", afar ?? [], farRow, 10),
        afar?.length ? unfiltered("those") : "",
        ...this.list("Regions, by matches", regions, inRegion, 3),
        ...this.list("Nodes, with their number of links", nodes, (node) => this.nodeRow(node)),
      ];
    });
  }

  showNode(node, neighbours) {
    const { network } = this;
    const weight = (value) =>
      network.links.weights ? String(Number(value.toPrecision(value < 1 ? 3 : 7))) : "";
    const isPartial = neighbours.length < network.degree[node];
    const order = network.links.weights ? "by weight" : "best linked first";
    // Around a dense core, each level sheds only a few nodes, and many would have one name.
    const modules = network
      .modulesOf(node)
      .filter(({ name }, level, all) => name !== all[level - 1]?.name)
      .filter(({ level, group }) => network.doubt.hasRegions || network.isShown(level, group));
    const hasMoved = network.since && network.side.status[node] !== STATUS.same && network.side.twin[node];
    const where = network.isEarlier ? "Show where it went" : "Show where it was";
    const held = `This page holds ${number(neighbours.length)} of its ${number(network.degree[node])} links.`;
    this.show(() => {
      const { filters } = this.explorer;
      const links = neighbours.filter((link) => filters.passing?.[link.node] ?? true);
      const save = () => downloadNeighbours(network, links, filters.stem("nodes"));
      return [
        ...nodeFacts(network, node),
        hasMoved ? action(where, () => this.explorer.changes.switchTo(network.other)) : "",
        ...this.list("Its region and submodules", modules, (module) => this.moduleRow(module)),
        neighbours.length
          ? filters.note(links.length, neighbours.length, "The list of neighbours and its file")
          : "",
        ...this.list(`Neighbours, ${order}`, links, (link) => ({
          ...this.nodeRow(link.node, weight(link.weight)),
          note: linkInWords(network, link),
        })),
        links.length ? action("Download CSV", save) : "",
        !network.hasLinks ? remark("The links of this map are not known.") : isPartial ? remark(held) : "",
      ];
    });
  }

  showModule({ level, group }, all) {
    const { network, explorer } = this;
    this.show(() => {
      const [module, members] = [network.module(level, group), explorer.filters.narrowed(all)];
      const above = level ? network.modulesOf(module.start).slice(0, level) : [];
      const loaded = `${number(module.size)} of them are loaded. The list of members and the file have only those.`;
      return [
        ...eraOf(network),
        ...moduleFacts(module),
        module.size < module.total ? remark(loaded) : "",
        explorer.filters.note(members.length, all.length),
        network.isEarlier ? "" : explorer.renaming.controls(module),
        this.saving(members),
        ...this.list("Part of", above, (parent) => this.moduleRow(parent)),
        ...this.list("Members, with their number of links", members, (node) => this.nodeRow(node), 6),
        ...profileOf(explorer, members, module),
        ...this.partners(module),
        ...this.list("Submodules", network.submodulesOf(module), (part) => this.moduleRow(part), 12),
      ];
    });
  }

  showRemarks(title, texts) {
    this.show(() => [heading(title), ...texts.map(remark)]);
  }

  showNodes(title, all, about = counted(all.length, "node")) {
    const { network, explorer } = this;
    this.show(() => {
      const nodes = explorer.filters.narrowed(all);
      return [
        ...eraOf(network),
        heading(title),
        remark(about),
        network.count < network.total ? remark("Only loaded nodes count here.") : "",
        explorer.filters.note(nodes.length, all.length),
        this.saving(nodes),
        ...this.list("Nodes, with their number of links", nodes, (node) => this.nodeRow(node), 12),
        ...profileOf(explorer, nodes),
      ];
    });
  }
}
