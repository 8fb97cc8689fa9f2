// Lists of what changed between the two maps: nodes that came, went or moved, and events of the regions.

import { downloadNodes, downloadTable, furtherColumns } from "./csv.js";
import {
  action,
  byId,
  counted,
  element,
  number,
  pagedList,
  remark,
  replaceKeepingFocus,
  unfiltered,
} from "./dom.js";
import { fitsWords, Search } from "./search.js";
import { interestOf, mapInWords, ranked, regionAt, regionsOfNode, STATUS } from "./sides.js";

const rounded = (value) => (Number.isFinite(value) ? Number(value.toPrecision(4)) : "");

export class ChangeLists {
  constructor(changes) {
    const { explorer, networks, since } = changes;
    Object.assign(this, { changes, explorer, networks, since });
  }

  /** Each with its `now` and `was` regions. One that the user has named has no other name to report. */
  get events() {
    const regions = (groups, at) => groups.map((group) => regionAt(this.since, at, group));
    return this.since.events
      .map((event) => ({ ...event, now: regions(event.groups[0], 0), was: regions(event.groups[1], 1) }))
      .filter(({ change, now, was }) => change !== "renamed" || now[0].name !== was[0].name);
  }

  show() {
    const { since, networks, events, explorer } = this;
    const { network } = explorer;
    const { counts } = since;
    const button = (title, count, onclick) =>
      action(`${title} (${number(count)})`, onclick, { disabled: !count });
    const ended = events.filter(({ change }) => change === "ended");
    const surprising = this.beyondChance();
    const lists = [
      explorer.sidebar.list("Main changes of regions", events, (event) => this.eventRow(event), 3),
      explorer.sidebar.list("Nodes beyond chance", surprising, (pair) => this.nodeRow(...pair), 3),
    ];
    replaceKeepingFocus(byId("changes"), [
      element("h3", {}, network.isEarlier ? "What changed after this map" : "What changed"),
      unfiltered("these counts and lists"),
      element("p", {}, since.summary),
      ...(events[0]?.isBeyondChance ? lists : lists.reverse()).flat(),
      element(
        "div",
        { className: "choices" },
        button("In another region", counts.moved, () => this.showMoved()),
        button("New", counts.new, () => this.showAlone(networks[0])),
        button("Gone", counts.gone, () => this.showAlone(networks[1])),
        button("Ended regions", ended.length, () => this.showEvents("Ended regions", ended)),
        button("Changes of regions", events.length, () => this.showEvents("Changes of regions", events)),
      ),
    ]);
  }

  /** As [network, node], of both maps. A node that moved is listed for the map that is shown. */
  beyondChance() {
    const { network } = this.explorer;
    const counts = (one, node) =>
      one.side.isBeyond[node] && (one === network || one.side.status[node] === STATUS.alone);
    return this.networks
      .flatMap((one) =>
        Array.from(
          one.order.filter((node) => counts(one, node)),
          (node) => [one, node],
        ),
      )
      .sort((a, b) => interestOf(...b) - interestOf(...a));
  }

  /** The legend's lines for the crosses. */
  crossRows() {
    const { colours, counts, stranded } = this.since;
    const earlier = this.networks[1];
    const showStranded = () =>
      this.explorer.selectNodes(
        "Lost all links",
        ranked(earlier, (node) => earlier.side.isStranded[node]),
      );
    return [
      ["gone (×)", counts.gone, () => this.showAlone(earlier)],
      ["lost all links (×)", stranded, () => this.changes.visit(earlier, showStranded)],
    ]
      .filter(([, count]) => count)
      .map(([name, count, onclick]) => ({
        colour: colours.gone[1],
        name,
        note: "bold if beyond chance",
        amount: number(count),
        onclick,
      }));
  }

  nodeRow(network, node) {
    const [before, after] = regionsOfNode(network, node);
    const { palette, codes } = network.colourings.at(-1);
    const moved = before && after && `from “${before.name}” to “${after.name}”`;
    return {
      colour: palette[codes[node]],
      name: network.nameOf(node),
      note: moved ?? (before ? `gone from “${before.name}”` : `new in “${after.name}”`),
      amount: "",
      onclick: () => this.changes.visit(network, () => this.explorer.selectNode(node)),
    };
  }

  showMoved() {
    this.showNodes("In another region", STATUS.moved, "moved-nodes", { again: () => this.showMoved() });
  }

  /** The new nodes on the later map, or the gone ones on the earlier. */
  showAlone(network) {
    const title = network.isEarlier ? "Gone" : "New";
    const show = () => this.showNodes(title, STATUS.alone, `${title.toLowerCase()}-nodes`, { reload: show });
    this.changes.visit(network, show);
  }

  showNodes(title, status, stem, following) {
    const { network, sidebar, filters } = this.explorer;
    const all = ranked(network, (node) => network.side.status[node] === status);
    this.explorer.select({ title, highlighted: all, marked: all, ...following });
    sidebar.show(() => {
      const nodes = filters.narrowed(all);
      const lists = [
        [`${title}, beyond chance`, nodes.filter((node) => network.side.isBeyond[node])],
        [`${title}, which may be chance`, nodes.filter((node) => !network.side.isBeyond[node])],
      ];
      return [
        element("h2", {}, title),
        remark(`${counted(all.length, "node")}, shown on ${mapInWords(this.since, network.isEarlier)}`),
        network.count < network.total ? remark("Only loaded nodes count here.") : "",
        filters.note(nodes.length, all.length),
        action("Download CSV", () => this.saveNodes(network, nodes, filters.stem(stem))),
        ...lists.flatMap(([name, some]) => sidebar.list(name, some, (node) => this.nodeRow(network, node))),
      ];
    });
  }

  saveNodes(network, nodes, stem) {
    const sides = ["old", "new"].flatMap((side) => [`${side}_region`, `${side}_region_name`]);
    const rows = Array.from(nodes, (node) => {
      const regions = regionsOfNode(network, node);
      return [
        !regions[0] ? "added" : regions[1] ? "changed_region" : "removed",
        String(Boolean(network.side.isBeyond[node])),
        rounded(network.side.surprise[node]),
        ...regions.flatMap((region) => [region?.id ?? "", region?.name ?? ""]),
      ];
    });
    const further = furtherColumns(network, ["change", "beyond_chance", "surprise", ...sides], rows);
    downloadNodes(network, nodes, stem, further);
  }

  eventRow(event) {
    const { change, sizes, isBeyondChance } = event;
    const [now, was] = [event.now, event.was].map((some) =>
      some.map(({ name }) => `“${name}”`).join(" and "),
    );
    const says = {
      born: `${now} was born, with ${counted(sizes[0], "node")}`,
      ended: `${was} ended, with ${counted(sizes[1], "node")}`,
      split: `${was} split into ${now}`,
      merged: `${was} merged into ${now}`,
      renamed: `${was} is now called ${now}`,
    }[change];
    return {
      colour: (event.now[0] ?? event.was[0]).colour,
      name:
        says ?? `${change === "faded" ? was : now}${event.says.slice(event.says.lastIndexOf(` ${change}`))}`,
      note: isBeyondChance ? "beyond chance" : change === "renamed" ? "" : "may be chance",
      amount: "",
      onclick: () => this.showEvent(event),
    };
  }

  /** On the later map if that has its regions, and else on the earlier. */
  showEvent({ groups }) {
    const [later, earlier] = this.networks;
    const at = Number(Boolean(earlier) && !later.side.region.some((group) => groups[0].includes(group)));
    this.showRegions(this.networks[at], groups[at]);
  }

  showRegions(network, groups) {
    const { explorer } = this;
    const regions = groups.map((group) => regionAt(this.since, network.isEarlier, group));
    const module = regions.length === 1 && network.moduleById(regions[0].id);
    this.changes.visit(network, () => {
      if (module) return explorer.selectModule(module);
      const nodes = network.order.filter((node) => groups.includes(network.side.region[node]));
      explorer.selectNodes(regions.map(({ name }) => name).join(" and "), nodes);
      explorer.flyToNodes(nodes);
    });
  }

  /** Ended regions are shown on the earlier map. */
  showEvents(title, events) {
    const { explorer } = this;
    const areEnded = events.every(({ change }) => change === "ended");
    const show = () => {
      const { order, side, tiers, isEarlier } = explorer.network;
      const groups = new Set(events.flatMap((event) => event.groups[Number(isEarlier)]));
      const nodes = order.filter((node) => groups.has(side.region[node]));
      // Those that ended seldom lasted, so the map has not named them.
      const regions = [...new Set(Array.from(nodes, (node) => tiers[0].groupOf[node]))].sort((a, b) => a - b);
      const following = areEnded ? { reload: show, marked: nodes, regions } : { again: show };
      explorer.select({ title, highlighted: nodes, ...following });
      explorer.sidebar.show(() => [
        element("h2", {}, title),
        unfiltered("this list and its file"),
        action("Download CSV", () => this.saveEvents(events, title)),
        pagedList(title, events, (event) => this.eventRow(event), 30),
      ]);
    };
    this.changes.visit(areEnded ? this.networks[1] : explorer.network, show);
  }

  saveEvents(events, title) {
    const sides = ["old", "new"].flatMap((side) =>
      ["date", "regions", "names", "size"].map((key) => `${side}_${key}`),
    );
    const rows = events.map(({ change, isBeyondChance, surprise, was, now, sizes }) => [
      change,
      String(isBeyondChance),
      rounded(surprise),
      ...[was, now].flatMap((regions, at) => [
        this.since.dates[1 - at] ?? "",
        regions.map(({ id }) => id).join(" "),
        regions.map(({ name }) => name).join(" | "),
        sizes[1 - at],
      ]),
    ]);
    const name = `${title.toLowerCase().replaceAll(" ", "-")}.csv`;
    downloadTable(["change", "beyond_chance", "surprise", ...sides], rows, name);
  }

  /** Add to what a search has `found` the nodes and the regions that only the other map has. */
  withOthers(query, found) {
    const { other, isEarlier } = this.explorer.network;
    if (!other) return found;
    other.searchOfAlone ??= new Search(other, (node) => other.side.status[node] === STATUS.alone);
    const [theirs, [own, key]] = [
      other.searchOfAlone.find(query),
      isEarlier ? ["was", "now"] : ["now", "was"],
    ];
    const isLacking = (event, name) => !event[own].some((region) => region.name === name);
    const events = this.events.filter((event) =>
      event[key].some(({ name }) => isLacking(event, name) && fitsWords(name, query)),
    );
    // A guess at a typo gives way to a match on the other map.
    const isSure = events.length > 0 || (theirs.nodes.length > 0 && !theirs.instead);
    const ours = found.instead && isSure ? { nodes: [], regions: [] } : found;
    const hasOwn = ours.nodes.length > 0 || ours.regions.length > 0;
    const nodes = theirs.instead && (hasOwn || isSure) ? [] : theirs.nodes;
    const rows = [
      ...nodes.slice(0, 1).map((node) => this.nodeRow(other, node)),
      ...events.map((event) => this.eventRow(event)),
    ];
    const leads = !hasOwn || (nodes.length > 0 && theirs.isExact && !ours.isExact);
    return { ...ours, others: { nodes, events, goToBest: leads ? rows[0]?.onclick : undefined } };
  }

  /** The side bar's lists of those. */
  listsOf({ nodes, events }) {
    const { network, sidebar } = this.explorer;
    const { other, isEarlier } = network;
    const [kind, there] = [isEarlier ? "New" : "Gone", mapInWords(this.since, !isEarlier)];
    const save = () => this.saveNodes(other, nodes, `${kind.toLowerCase()}-nodes`);
    return [
      ...sidebar.list(`Regions only on ${there}`, events, (event) => this.eventRow(event), 3),
      ...sidebar.list(`${kind}: only on ${there}`, nodes, (node) => this.nodeRow(other, node), 3),
      nodes.length || events.length ? unfiltered("what only the other map has") : "",
      nodes.length ? action(`Save the ${kind.toLowerCase()} ones as CSV`, save) : "",
    ];
  }
}
