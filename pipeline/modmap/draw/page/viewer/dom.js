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

export const heading = (text) => element("h2", { dir: "auto" }, text);

export const remark = (text) => element("p", { className: "faint", dir: "auto" }, text);

/** For a panel that does not follow the filters. It shows only while one is active. */
export const unfiltered = (what) =>
  element("div", { className: "unfiltered" }, `The filter does not apply to ${what}.`);

/**
 * Note where the keyboard's focus is, if it is within `container`. The function that this returns puts it
 * back once the content is new: on the same control, or else in the same list, or else on the first row.
 */
export function holdFocus(container, otherwise) {
  const [focused, controls] = [
    document.activeElement,
    () => [...container.querySelectorAll("button, input")],
  ];
  if (!container.contains(focused) || !focused.matches(":focus-visible")) return () => {};
  const nameOf = (control) => control.ariaLabel ?? control.textContent;
  const listOf = (control) => control.closest("[role=group]")?.getAttribute("aria-label");
  const [name, list] = [nameOf(focused), listOf(focused)];
  const isAlike = (control) => nameOf(control) === name && listOf(control) === list;
  const among = controls().filter(isAlike).indexOf(focused);
  return () => {
    const rows = controls().filter((control) => control.matches(".row"));
    const same = controls().filter(isAlike)[among];
    (same ?? rows.find((row) => listOf(row) === list) ?? rows[0] ?? otherwise)?.focus();
  };
}

export function replaceKeepingFocus(container, children, otherwise) {
  const refocus = holdFocus(container, otherwise);
  container.replaceChildren(...children);
  refocus();
}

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
