// The pane below the map with a sortable table of the nodes or of the regions.

import { byId, element, number, replaceKeepingFocus } from "./dom.js";
import { nodeSheet, regionSheet } from "./sheets.js";
import { firstOf } from "./sorting.js";

const SHEETS = { nodes: nodeSheet, regions: regionSheet };
const ROWS_AT_A_TIME = 100;

/** A figure that has slid partly out of sight would read as another: 5,574,860 as 574,860. */
function hideCutFigures() {
  const [frame, rows] = [byId("table-frame"), [...byId("table").rows]];
  if (!rows.length) return;
  const [names, ...heads] = Array.from(rows[0].cells, (cell) => cell.getBoundingClientRect());
  const edges = [names.right, frame.getBoundingClientRect().left + frame.clientWidth];
  const isCut = ({ left, right }) => edges.some((edge) => left + 1 < edge && edge < right - 1);
  const text = new Range();
  const isTextCut = (cell) => {
    text.selectNodeContents(cell);
    return isCut(text.getBoundingClientRect());
  };
  const cut = heads.flatMap((head, at) => {
    const cells = isCut(head) ? rows.map((row) => row.cells[at + 1]) : [];
    const figures = cells.filter((cell) => cell?.matches("td.figure"));
    return figures.some(isTextCut) ? figures : [];
  });
  for (const cell of frame.querySelectorAll(".cut")) cell.classList.remove("cut");
  for (const cell of cut) cell.classList.add("cut");
}

export class Tables {
  /** `kind` is the open table, if any, and `sorts` has the user's { key, isAscending } for each. */
  constructor(explorer) {
    Object.assign(this, { explorer, kind: null, sorts: {}, count: ROWS_AT_A_TIME });
    for (const kind of Object.keys(SHEETS)) {
      byId(`show-${kind}`).onclick = () => {
        this.show(kind === this.kind ? null : kind);
        byId("table").querySelector("[aria-sort] button")?.focus();
      };
    }
    byId("table-close").onclick = () => this.close();
    byId("table-means").onchange = () => this.refresh();
    byId("table-csv").onclick = () => this.sheet.save(this.first(this.sheet.rows.length));
    byId("table-more").onclick = () => {
      const first = this.count;
      this.count += ROWS_AT_A_TIME;
      this.fill();
      this.rowButtons()[first]?.focus();
    };
    byId("tables").onkeydown = (event) => this.press(event);
    byId("table-frame").onscroll = hideCutFigures;
    new ResizeObserver(hideCutFigures).observe(byId("table-frame"));
  }

  get sort() {
    return this.sorts[this.kind];
  }

  show(kind, sort) {
    this.kind = Object.hasOwn(SHEETS, kind) ? kind : null;
    if (sort) this.sorts[kind] = sort;
    this.count = ROWS_AT_A_TIME;
    this.refresh();
    byId("table-frame").scrollTo(0, 0);
    this.revealSorted();
    this.explorer.redraw();
  }

  close() {
    byId(`show-${this.kind}`).focus();
    this.show(null);
  }

  /** Call it when the nodes, their names or their colours have changed. */
  refresh() {
    const { hasRegions } = this.explorer.network.doubt;
    if (this.kind === "regions" && !hasRegions) this.kind = null;
    const { kind } = this;
    byId("show-regions").hidden = !hasRegions;
    for (const one of Object.keys(SHEETS)) byId(`show-${one}`).ariaPressed = String(one === kind);
    byId("tables").hidden = !kind;
    byId("table-averaging").hidden = kind !== "regions";
    this.sheet = kind && SHEETS[kind](this.explorer, byId("table-means").checked);
    if (!kind) return byId("table").replaceChildren();
    byId("table").ariaLabel = `Table of ${kind}`;
    byId("table-notes").textContent = this.sheet.notes.join(" ");
    this.fill();
  }

  fill() {
    const { rows, columns, leadingKey } = this.sheet;
    const columnOf = (wanted) => columns.find(({ key }) => key === wanted);
    const chosen = columnOf(this.sort?.key);
    const [sorted, isAscending] = chosen ? [chosen, this.sort.isAscending] : [columnOf(leadingKey), false];
    this.first = (count) => firstOf(rows, count, sorted.keyOf, isAscending);
    this.listed = this.first(this.count);
    const cell = (tag, column, content, properties) => {
      const className = `${column.isAmount ? "figure" : ""} ${column === sorted ? "sorted" : ""}`;
      return element(tag, { className, ...properties }, content);
    };
    const head = columns.map((column) => {
      const onclick = () => this.sortBy(column.key, column === sorted ? !isAscending : !column.isAmount);
      const ariaSort = column === sorted ? (isAscending ? "ascending" : "descending") : null;
      const button = element("button", { type: "button", dir: "auto", onclick }, column.title);
      return cell("th", column, button, { scope: "col", ariaSort });
    });
    const body = this.listed.map((row, at) =>
      element(
        "tr",
        { onclick: () => this.sheet.choose(row) },
        cell("th", columns[0], this.rowButton(row, at), { scope: "row" }),
        ...columns.slice(1).map((column) => {
          const text = column.textOf(row);
          return cell("td", column, text, column.isAmount ? {} : { dir: "auto", title: text });
        }),
      ),
    );
    const foot = columns[0].overall ? columns.map((column) => cell("td", column, column.overall ?? "")) : [];
    replaceKeepingFocus(byId("table"), [
      element("thead", {}, element("tr", {}, ...head)),
      element("tbody", {}, ...body),
      element("tfoot", {}, element("tr", {}, ...foot)),
    ]);
    byId("table-more").hidden = rows.length <= this.count;
    byId("table-more").textContent = `Show more (${number(rows.length - this.count)} left)`;
    byId("table-csv").disabled = !rows.length;
    this.markChosen();
    hideCutFigures();
  }

  /** Tab stops at the first row only, and the arrows go on from there. */
  rowButton(row, at) {
    const { columns, colourOf, noteOn } = this.sheet;
    const [swatch, name, note] = [
      element("span", { className: "swatch" }),
      columns[0].textOf(row),
      noteOn?.(row),
    ];
    swatch.style.background = colourOf(row);
    return element(
      "button",
      { type: "button", tabIndex: at ? -1 : 0, title: name },
      swatch,
      element("span", { dir: "auto" }, name),
      note ? element("small", {}, note) : null,
    );
  }

  rowButtons() {
    return [...byId("table").querySelectorAll("tbody button")];
  }

  markChosen() {
    if (!this.sheet) return;
    for (const [at, line] of [...byId("table").tBodies[0].rows].entries())
      line.ariaCurrent = this.sheet.isChosen(this.listed[at]) ? "true" : null;
  }

  sortBy(key, isAscending) {
    this.sorts[this.kind] = { key, isAscending };
    this.count = ROWS_AT_A_TIME;
    this.fill();
    byId("table-frame").scrollTop = 0;
    this.explorer.redraw();
  }

  revealSorted() {
    const [frame, head] = [byId("table-frame"), byId("table").querySelector("[aria-sort]")];
    if (head) frame.scrollLeft = Math.max(head.offsetLeft + head.offsetWidth - frame.clientWidth, 0);
  }

  press(event) {
    // The arrows scroll the table, and not the map.
    if (event.key === "Escape" || event.key.startsWith("Arrow")) event.stopPropagation();
    if (event.key === "Escape") return this.close();
    const buttons = this.rowButtons();
    const at = buttons.indexOf(event.target);
    const to = { ArrowDown: at + 1, ArrowUp: at - 1, Home: 0, End: buttons.length - 1 }[event.key];
    if (to === undefined) return;
    event.preventDefault();
    const beyond = to < 0 ? byId("table").querySelector("[aria-sort] button") : byId("table-more");
    (buttons[to] ?? beyond).focus();
  }
}
