// Hands files to the user: nodes as CSV, and whatever else the page saves.

import { element } from "./dom.js";

const PLAIN_NUMBER = /^[+-]?\d+(\.\d+)?$/;

function cell(text, isNumber = false) {
  // A spreadsheet would run a text that starts like a formula.
  const isRisky = !isNumber && /^\s*[=+\-@]|^[\t\r]/.test(text) && !PLAIN_NUMBER.test(text);
  const safe = isRisky ? `'${text}` : text;
  return /[",;\t\r\n]/.test(safe) ? `"${safe.replaceAll('"', '""')}"` : safe;
}

export function download(blob, name) {
  const href = URL.createObjectURL(blob);
  element("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}

/** A node's neighbours, each with its link's weight, direction and columns. */
export function downloadNeighbours(network, neighbours) {
  const { columns, directions } = network.links;
  const header = [
    "link_weight",
    ...(directions ? ["link_direction"] : []),
    ...columns.map(({ name }) => cell(`link_${name}`)),
  ];
  const rows = neighbours.map(({ weight, leaves, arrives, facts }) => [
    Number(weight.toPrecision(7)),
    ...(directions ? [leaves && arrives ? "both" : leaves ? "out" : "in"] : []),
    ...facts.map((fact, at) => cell(fact, columns[at].isNumber)),
  ]);
  downloadNodes(
    network,
    neighbours.map(({ node }) => node),
    { header, rows },
  );
}

export function downloadNodes(network, nodes, further = { header: [], rows: [] }) {
  const [ids, ...attributes] = network.columns;
  const finest = network.tiers.at(-1);
  const rounded = (value) => Number(value.toPrecision(7));
  const header = [
    "node",
    "x",
    "y",
    "module",
    "degree",
    ...attributes.map(({ name }) => cell(name)),
    ...further.header,
  ];
  const rows = Array.from(nodes, (node, at) => [
    cell(ids.at(node), ids.isNumber),
    rounded(network.origin[0] + network.x[node]),
    rounded(-network.origin[1] - network.y[node]),
    finest.ids.at(finest.groupOf[node]),
    network.degree[node],
    ...attributes.map((column) => cell(column.at(node), column.isNumber)),
    ...(further.rows[at] ?? []),
  ]);
  // The byte-order mark tells Excel that this is UTF-8.
  const text = `\ufeff${[header, ...rows].join("\r\n")}\r\n`;
  download(new Blob([text], { type: "text/csv" }), "nodes.csv");
}
