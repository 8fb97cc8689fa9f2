// Filters on several columns at once. Each is { column, min, max } or { column, values, text }.

import { choiceControls, choicesInWords, containsPart } from "./choices.js";
import { downloadNodes } from "./csv.js";
import { isAmount } from "./distributions.js";
import { action, byId, element, number, remark, replaceKeepingFocus } from "./dom.js";
import { rangeControls, rangeInWords } from "./ranges.js";

const columnsOf = ({ attributes, names, doubt, regionName }) => [
  ...attributes,
  names,
  ...(doubt.hasRegions ? [regionName] : []),
];

const ruleInWords = (column, rule) => (isAmount(column) ? rangeInWords : choicesInWords)(column, rule);

export class Filters {
  /** `passing` marks the nodes that pass, and `nodes` lists them, best linked first. */
  constructor(explorer) {
    const { network } = explorer;
    Object.assign(this, {
      explorer,
      network,
      rules: [],
      passing: null,
      nodes: network.order,
      isActive: false,
    });
    const names = columnsOf(network).map(({ name }) => name);
    byId("add-filter").replaceChildren(
      byId("add-filter").firstChild,
      ...names.map((name) => element("option", {}, name)),
    );
    byId("add-filter").onchange = ({ target }) => {
      const column = names[target.selectedIndex - 1];
      target.selectedIndex = 0;
      if (!this.rules.some((rule) => rule.column === column)) this.set([...this.rules, { column }]);
    };
    byId("hide").onchange = () => this.apply();
    byId("filtered-csv").onclick = () => downloadNodes(network, this.nodes, this.stem("nodes"));
  }

  get hides() {
    return byId("hide").checked;
  }

  columnOf(rule, network = this.network) {
    return columnsOf(network).find(({ name }) => name === rule?.column);
  }

  /** "price from 80; stock: out", or nothing if no filter asks for anything. */
  inWords() {
    return this.rules
      .flatMap((rule) => {
        const column = this.columnOf(rule);
        const said = column && ruleInWords(column, rule);
        return said ? [`${rule.column}${isAmount(column) ? "" : ":"} ${said}`] : [];
      })
      .join("; ");
  }

  /** Those of the nodes that pass, in their order. */
  narrowed(nodes) {
    return this.isActive ? nodes.filter((node) => this.passing[node]) : nodes;
  }

  /** A file that a filter has cut says so in its name. */
  stem(stem) {
    return this.isActive ? `${stem}-filtered` : stem;
  }

  /** "12 of 500", or else the total alone. Nodes that are not loaded may pass as well. */
  shareInWords(passing, total) {
    const least = this.network.count < this.network.total ? "≥ " : "";
    return this.isActive ? `${least}${number(passing)} of ${number(total)}` : number(total);
  }

  /** What a panel says when it follows the filter. */
  note(passing, all, what = "The lists, figures and files here") {
    const text = `Filtered by ${this.inWords()}: ${number(passing)} of ${number(all)} pass. ${what} have only those.`;
    return this.isActive ? element("p", { className: "filter-note", dir: "auto" }, text) : "";
  }

  /** Rules can come from the address, so only what fits one of the page's maps is taken. */
  set(rules) {
    const text = (value) => typeof value === "string";
    this.rules = rules
      .map((rule) => [rule, this.columnOf(rule) ?? this.columnOf(rule, this.network.other)])
      .filter(([, found]) => found)
      .map(([{ column, min, max, values, text: part }, { isTime }]) => {
        // A date has its limits.
        const bound = (value) =>
          Number.isFinite(value) && !(isTime && Math.abs(value) > 8e15) ? value : undefined;
        return {
          column,
          min: bound(min),
          max: bound(max),
          values: Array.isArray(values) ? values.filter(text) : undefined,
          text: text(part) ? part : undefined,
        };
      });
    this.updates = [];
    replaceKeepingFocus(
      byId("filters"),
      this.rules.map((rule) => this.panel(rule)),
      byId("add-filter"),
    );
    this.apply();
  }

  apply() {
    const { count, total, order } = this.network;
    const passing = this.rules.length ? new Uint8Array(count).fill(1) : null;
    for (const rule of this.rules.filter((one) => this.columnOf(one))) {
      const passes = this.testOf(rule, this.columnOf(rule));
      for (let node = 0; node < count; node++) passing[node] &&= passes(node);
    }
    Object.assign(this, { passing, isActive: Boolean(this.inWords()) });
    this.nodes = this.narrowed(order);
    document.body.classList.toggle("filtered", this.isActive);
    byId("filtered").hidden = !passing;
    const held = count < total ? " that are loaded" : "";
    byId("filtered-count").textContent = `${number(this.nodes.length)} of ${number(count)} nodes${held}`;
    for (const update of this.updates) update(this.nodes);
    this.explorer.refresh();
  }

  testOf({ min, max, values, text }, column) {
    if (isAmount(column)) {
      if (min === undefined && max === undefined) return () => true;
      const [low, high, amounts] = [
        min ?? Number.NEGATIVE_INFINITY,
        max ?? Number.POSITIVE_INFINITY,
        column.values,
      ];
      return (node) => amounts[node] >= low && amounts[node] <= high;
    }
    const chosen = new Set(values);
    const isWanted = (kind) => (!chosen.size || chosen.has(kind)) && containsPart(column, kind, text);
    const fits = new Uint8Array(column.texts.length).map((_, code) => column.kindsOf(code).some(isWanted));
    return (node) => fits[column.codes[node]];
  }

  panel(rule) {
    const column = this.columnOf(rule);
    const remove = () => this.set(this.rules.filter((other) => other !== rule));
    const { parts, update } = column
      ? (isAmount(column) ? rangeControls : choiceControls)(this.network, column, rule, () => this.apply())
      : { parts: [remark("This map has no such column, so this filter rests.")] };
    if (update) this.updates.push(update);
    return element(
      "fieldset",
      {},
      element("legend", { dir: "auto" }, rule.column),
      action("×", remove, { className: "close", ariaLabel: `Remove the filter on ${rule.column}` }),
      ...parts,
    );
  }
}
