// Hands nodes to the user as a CSV file.

import { element } from "./dom.js";

const PLAIN_NUMBER = /^[+-]?\d+(\.\d+)?$/;

function cell(text, isNumber = false) {
  // A spreadsheet would run a text that starts like a formula.
  const isRisky = !isNumber && /^\s*[=+\-@]|^[\t\r]/.test(text) && !PLAIN_NUMBER.test(text);
  const safe = isRisky ? `'${text}` : text;
  return /[",;\t\r\n]/.test(safe) ? `"${safe.replaceAll('"', '""')}"` : safe;
}

export function downloadCsv(network, nodes) {
  const [ids, ...attributes] = network.columns;
  const finest = network.tiers.at(-1);
  const rounded = (value) => Number(value.toPrecision(7));
  const header = ["node", "x", "y", "module", "degree", ...attributes.map(({ name }) => cell(name))];
  const rows = Array.from(nodes, (node) => [
    cell(ids.at(node), ids.isNumber),
    rounded(network.origin[0] + network.x[node]),
    rounded(-network.origin[1] - network.y[node]),
    finest.ids.at(finest.groupOf[node]),
    network.degree[node],
    ...attributes.map((column) => cell(column.at(node), column.isNumber)),
  ]);
  // The byte-order mark tells Excel that this is UTF-8.
  const text = `\ufeff${[header, ...rows].join("\r\n")}\r\n`;
  const href = URL.createObjectURL(new Blob([text], { type: "text/csv" }));
  element("a", { href, download: "nodes.csv" }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}
