// The controls of a filter on texts or tags: a box to tick for each common one, and one to type a part into.

import { tally } from "./distributions.js";
import { element, number } from "./dom.js";

const LISTED = { values: 12, tags: 24 };

export const containsPart = (column, kind, part = "") =>
  !part || column.inWords(kind).toLowerCase().includes(part.toLowerCase());

export const choicesInWords = (column, { values = [], text }) =>
  [values.map((kind) => column.inWords(kind) || "no value").join(" or "), text && `contains “${text}”`]
    .filter(Boolean)
    .join(", ");

export function choiceControls(network, column, rule, onChange) {
  const [counted, list] = [tally(column, network.order), element("div")];
  const most = column.isList || column.separator ? LISTED.tags : LISTED.values;

  function row([kind, count]) {
    const box = element("input", { type: "checkbox", checked: Boolean(rule.values?.includes(kind)) });
    box.onchange = () => {
      rule.values = [
        ...(rule.values ?? []).filter((other) => other !== kind),
        ...(box.checked ? [kind] : []),
      ];
      onChange();
    };
    const name = element("span", { className: "name", dir: "auto" }, column.inWords(kind) || "no value");
    return element(
      "label",
      { className: "row" },
      box,
      name,
      element("span", { className: "amount" }, number(count)),
    );
  }

  // What is typed also brings the rare ones into the list.
  function fill() {
    let room = most;
    const fits = (kind, count) => (rule.text ? containsPart(column, kind, rule.text) : count > 1);
    const listed = counted.filter(
      ([kind, count]) => (room > 0 && fits(kind, count) && room--) || rule.values?.includes(kind),
    );
    list.replaceChildren(...listed.map(row));
  }

  const part = element("input", {
    value: rule.text ?? "",
    placeholder: "contains",
    ariaLabel: `${column.name} contains`,
  });
  part.oninput = () => {
    rule.text = part.value || undefined;
    fill();
    onChange();
  };
  fill();
  const isWhole = list.childElementCount === counted.length && !rule.text;
  return { parts: isWhole ? [list] : [list, element("div", { className: "pair" }, part)] };
}
