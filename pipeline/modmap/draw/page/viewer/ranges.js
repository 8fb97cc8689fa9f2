// The controls of a filter on numbers or times: a histogram to drag over, and a box for each end.

import { binned, binsOfAll, edgesOf, histogram } from "./distributions.js";
import { clamp, element } from "./dom.js";
import { endInWords, readPeriod, timeInWords } from "./times.js";

const ENDS = { min: "from", max: "to" };
const LONGER_THAN_A_DAY = 2 * 86400000;

function boundInWords(column, rule, end) {
  if (rule[end] === undefined) return "";
  return column.isTime ? (end === "min" ? timeInWords : endInWords)(rule[end], column.zone) : `${rule[end]}`;
}

/** "from 3 to 5" */
export const rangeInWords = (column, rule) =>
  Object.entries(ENDS)
    .flatMap(([end, word]) => (rule[end] === undefined ? [] : [word, boundInWords(column, rule, end)]))
    .join(" ");

/** Throws a RangeError for what cannot be read. */
function typedBound(column, box, end) {
  if (box.validity.badInput) throw new RangeError("That is not a number.");
  if (!box.value.trim()) return undefined;
  return column.isTime ? readPeriod(box.value, column.zone)[end] : box.valueAsNumber;
}

/** The bound at an edge of the bins, rounded to what its box can show. */
function draggedBound(column, edge, end) {
  if (!column.isTime) return Number(edge.toPrecision(4));
  const edges = edgesOf(column);
  const isByDay = column.isDate || edges[1] - edges[0] > LONGER_THAN_A_DAY;
  const text = timeInWords(edge, column.zone);
  return readPeriod(isByDay ? text.slice(0, 10) : text, column.zone)[end];
}

/** `onChange` is called when the rule has changed, and `update` is to be called with the nodes that pass. */
export function rangeControls(network, column, rule, onChange) {
  const [all, chart] = [binsOfAll(network, column), element("div", { className: "brush" })];
  const [said, faults] = [element("p", { ariaLive: "polite" }), {}];
  const boxes = Object.entries(ENDS).map(([end, word]) => {
    const box = element("input", { type: column.isTime ? "text" : "number", step: "any" });
    Object.assign(box, { placeholder: word, ariaLabel: `${column.name} ${word}`, name: end });
    box.oninput = () => {
      try {
        [rule[end], faults[end]] = [typedBound(column, box, end), ""];
      } catch (error) {
        [rule[end], faults[end]] = [undefined, `${error.message} Until then, this end is open.`];
      }
      tell();
      onChange();
    };
    return box;
  });

  function tell() {
    for (const box of boxes) box.ariaInvalid = String(Boolean(faults[box.name]));
    const fault = faults.min || faults.max || (rule.min > rule.max && "The range ends before it starts.");
    const read = column.isTime && rangeInWords(column, rule);
    const zone = column.zone ? `, in the time zone ${column.zone}` : "";
    said.className = fault ? "fault" : "faint";
    said.textContent = fault || (read ? `Read as ${read}, inclusive${zone}.` : "");
  }

  function fill() {
    for (const box of boxes) [box.value, faults[box.name]] = [boundInWords(column, rule, box.name), ""];
    tell();
  }

  let first;
  const drag = (event) => {
    const { left, width } = chart.getBoundingClientRect();
    const bin = clamp(Math.floor(((event.clientX - left) / width) * all.length), 0, all.length - 1);
    if (event.type === "pointerdown") {
      first = bin;
      chart.setPointerCapture(event.pointerId);
    } else if (!chart.hasPointerCapture(event.pointerId)) return;
    const bound = (at, end) => (at % all.length ? draggedBound(column, edgesOf(column)[at], end) : undefined);
    Object.assign(rule, {
      min: bound(Math.min(first, bin), "min"),
      max: bound(Math.max(first, bin) + 1, "max"),
    });
    fill();
    onChange();
  };
  Object.assign(chart, { onpointerdown: drag, onpointermove: drag });
  fill();
  return {
    parts: [chart, element("div", { className: "pair" }, ...boxes), said],
    update: (nodes) => chart.replaceChildren(...histogram(column, all, binned(column, nodes))),
  };
}
