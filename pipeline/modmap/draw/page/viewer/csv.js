// Hands files to the user: nodes as CSV, and whatever else the page saves.

import { remembering } from "./columns.js";
import { element } from "./dom.js";
import { fileName } from "./sides.js";

const PLAIN_NUMBER = /^[+-]?\d+(\.\d+)?$/;

function cell(text, isNumber = false) {
  // A spreadsheet would run a text that starts like a formula.
  const isRisky = !isNumber && /^\s*[=+\-@]|^[\t\r]/.test(text) && !PLAIN_NUMBER.test(text);
  const safe = isRisky ? `'${text}` : text;
  return /[",;\t\r\n]/.test(safe) ? `"${safe.replaceAll('"', '""')}"` : safe;
}

const cells = (row) => row.map((value) => cell(String(value), typeof value === "number"));

export function download(blob, name) {
  const href = URL.createObjectURL(blob);
  element("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}

/** A node's neighbours, each with its link's weight, direction and columns. */
export function downloadNeighbours(network, neighbours, stem) {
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
    stem,
    { header, rows },
  );
}

/** Columns of our own, for `downloadNodes`. They give way to the user's of the same name. */
export function furtherColumns({ columns }, names, rows) {
  const free = (name) => (columns.some((column) => column.name === name) ? free(`map_${name}`) : name);
  return { header: names.map(free), rows: rows.map(cells) };
}

/** The name of the file says so if the page has not loaded all nodes. */
export function downloadNodes(network, nodes, stem, further = { header: [], rows: [] }) {
  const [{ origin, side, isEarlier, since }, { x, y }] = [network, network.resting ?? network];
  const era = isEarlier
    ? furtherColumns(network, ["map"], [[`earlier ${since.dates[1] ?? "map"}`]])
    : { header: [], rows: [[]] };
  const [ids, ...attributes] = [
    ...network.columns.filter(({ role }) => role !== "region_name"),
    network.regionName,
  ];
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
    ...era.header,
  ];
  const cellsOf = attributes.map((column) => remembering(column, (text) => cell(text, column.isNumber)));
  const rows = Array.from(nodes, (node, at) =>
    [
      cell(ids.at(node), ids.isNumber),
      rounded(side.ownX?.[node] ?? origin[0] + x[node]),
      rounded(side.ownY?.[node] ?? -origin[1] - y[node]),
      finest.ids.at(finest.groupOf[node]),
      network.degree[node],
      ...cellsOf.map((cellOf) => cellOf(node)),
      ...(further.rows[at] ?? []),
      ...era.rows[0],
    ].join(),
  );
  downloadLines(
    [header, ...rows],
    fileName(network, network.count < network.total ? `${stem}-loaded` : stem, "csv"),
  );
}

/** Of texts and numbers. */
export function downloadTable(header, rows, name) {
  downloadLines([header, ...rows].map(cells), name);
}

function downloadLines(lines, name) {
  // The byte-order mark tells Excel that this is UTF-8.
  download(new Blob([`\ufeff${lines.join("\r\n")}\r\n`], { type: "text/csv" }), name);
}
