// A set of nodes beside the whole map: its totals and its distributions.

import { binned, binsOfAll, histogram, isAmount, shown, tally } from "./distributions.js";
import { element, remark } from "./dom.js";
import { unlinkedInWords } from "./legend.js";
import { totalsOf, totalsOfAll } from "./totals.js";

const LISTED_VALUES = 4;

export const percent = (share) => `${(100 * share).toFixed(share < 0.095 && share > 0 ? 1 : 0)}%`;

function table(head, rows) {
  const row = (tag, cells) => element("tr", {}, ...cells.map((cell) => element(tag, { dir: "auto" }, cell)));
  return element("table", {}, row("th", head), ...rows.map((cells) => row("td", cells)));
}

class Profile {
  /** `nodes` have passed the filter. If they are those of a `module`, more may be known of them. */
  constructor({ network, filters }, nodes, module) {
    const isLoaded = module ? module.size === module.total : network.count === network.total;
    // The nodes to compare with, unless those are all.
    const others = filters.isActive ? filters.nodes : null;
    Object.assign(this, { network, nodes, others, here: isLoaded ? "here" : "loaded here" });
    this.region = !isLoaded && !others && module?.level === 0 ? module.group : null;
    const passing = network.count < network.total ? "all loaded that pass" : "all that pass";
    this.there = others ? passing : network.isPart ? "whole page" : "whole map";
  }

  /** The "total" or the "mean", here and there. */
  figures(column, key) {
    const { network, nodes, others, region } = this;
    const here = region === null ? totalsOf(column, nodes) : totalsOfAll(network, column).at(region);
    const there = others ? totalsOf(column, others) : totalsOfAll(network, column).overall;
    return [here, there].map((side) => (Number.isFinite(side[key]) ? shown(column, side[key]) : ""));
  }

  ofFigures(title, rows) {
    return table([title, this.region === null ? this.here : "here", this.there], rows);
  }

  ofAmounts(column) {
    const { network, nodes, others } = this;
    const keys = { total: ["total", "mean"], mean: ["mean"] }[column.summary];
    if (!keys) return [];
    const figures = this.ofFigures(
      column.name,
      keys.map((key) => [key, ...this.figures(column, key)]),
    );
    // The loaded members are the well-linked ones, whose bars would not fit the figures of all.
    if (this.region !== null) return [figures];
    const back = others ? binned(column, others) : binsOfAll(network, column);
    return [figures, ...histogram(column, back, binned(column, nodes))];
  }

  ofTexts(column) {
    const { network, nodes, others } = this;
    const common = tally(column, nodes).filter(([, count], rank) => rank < LISTED_VALUES && count > 1);
    if (!common.length) return [];
    column.overall ??= new Map(column.whole?.tally ?? tally(column, network.order));
    const [counts, all] = others
      ? [new Map(tally(column, others)), others.length]
      : [column.overall, network.total];
    const shares = ([kind, count]) => [
      kind || "no value",
      percent(count / nodes.length),
      // Of a large map, only the commoner values are counted.
      counts.has(kind) ? percent(counts.get(kind) / all) : "rare",
    ];
    return [table([column.name, this.here, this.there], common.map(shares))];
  }

  parts() {
    const { attributes, measures, unlinkedLeftOut } = this.network;
    const means = measures.map((column) => [column.name, ...this.figures(column, "mean")]);
    return [
      ...attributes
        .filter((column) => !measures.includes(column))
        .flatMap((column) => (isAmount(column) ? this.ofAmounts(column) : this.ofTexts(column))),
      ...(means.length ? [this.ofFigures("means", means)] : []),
      ...(unlinkedLeftOut ? [remark(`No figure counts the ${unlinkedInWords(this.network)}.`)] : []),
    ];
  }
}

export function profileOf(explorer, nodes, module) {
  const title = "Beside the whole map";
  const parts = nodes.length ? new Profile(explorer, nodes, module).parts() : [];
  const group = element("div", { className: "profile", role: "group", ariaLabel: title }, ...parts);
  return nodes.length ? [element("h3", {}, title), group] : [];
}
