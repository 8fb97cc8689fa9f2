// Builds the page's elements. Strings only ever become text nodes, so data is never markup.

export const byId = (id) => document.getElementById(id);

export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children.filter((child) => child !== null));
  return made;
}

export const number = (value) => value.toLocaleString("en");

export const counted = (count, noun) => `${number(count)} ${noun}${count === 1 ? "" : "s"}`;

export const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

export function action(text, onclick, properties = {}) {
  return element("button", { type: "button", className: "action", onclick, ...properties }, text);
}

/** One line of a list: a swatch, a name with an optional note, and a number. */
export function listRow({ colour, isStriped, name, note, amount, onclick }) {
  const swatch = element("span", { className: isStriped ? "swatch striped" : "swatch" });
  swatch.style.background = colour;
  const small = note ? element("small", { dir: "auto" }, note) : null;
  return element(
    "button",
    { type: "button", className: "row", onclick },
    swatch,
    element("span", { className: "name", dir: "auto" }, name, small),
    element("span", { className: "amount" }, amount),
  );
}

/** A list that shows `step` rows at first, and more on request. */
export function pagedList(name, items, toRow, step) {
  const list = element("div", { role: "group", ariaLabel: name });
  let shown = 0;
  const more = action("", () => extend(100).focus());
  function extend(count) {
    const rows = Array.from(items.slice(shown, shown + count), (item) => listRow(toRow(item)));
    shown += rows.length;
    more.remove();
    more.textContent = `Show more (${number(items.length - shown)} left)`;
    list.append(...rows, ...(shown < items.length ? [more] : []));
    return rows[0];
  }
  extend(step);
  return list;
}
