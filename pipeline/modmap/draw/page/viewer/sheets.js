// What the tables of the nodes and of the regions hold. tables.js shows them.
// A sheet has `rows`, which are numbers, and `columns` of { key, title, isAmount, keyOf(row), textOf(row) }.
// The keys of our own columns start with ~, and the others are the names of the nodes' columns.

import { remembering } from "./columns.js";
import { downloadNodes, downloadTable } from "./csv.js";
import { isAmount, shown } from "./distributions.js";
import { counted, number } from "./dom.js";
import { unlinkedInWords } from "./legend.js";
import { sequence } from "./network.js";
import { fileName } from "./sides.js";
import { totalsByRegion, totalsOfAll } from "./totals.js";

const MOST_DECIMALS = 4;

const ofTexts = (key, title, textOf) => ({ key, title, keyOf: textOf, textOf });

/** The column that sizes the nodes, or else one of money, or else the first that adds up. */
function leadingKey({ sizeBy }, columns) {
  const adding = columns.filter(({ summary }) => summary === "total");
  const money = adding.find(({ name }) => /revenue|sales|turnover/i.test(name));
  return (columns.find(({ name }) => name === sizeBy) ?? money ?? adding[0]).name;
}

function notesOn({ network, filters }, isExact) {
  const { count, total, unlinkedLeftOut } = network;
  return [
    filters.isActive && `Filtered by ${filters.inWords()}.`,
    unlinkedLeftOut && `Left out: ${unlinkedInWords(network)}.`,
    !isExact && count < total && `Only the ${number(count)} loaded nodes count here.`,
  ].filter(Boolean);
}

/** As many decimals as the column's values have, so that they stand one below the other. */
function formatOf(column) {
  if (!column.format) {
    const some = Array.from({ length: Math.min(column.texts?.length ?? 0, 1000) }, (_, at) =>
      column.texts.at(at),
    );
    const decimals = Math.max(
      0,
      ...some.map((text) => (/e/.test(text) ? 99 : (text.split(".")[1]?.length ?? 0))),
    );
    // These are rounded to some digits, so a further 0 would be false.
    const least = ["pagerank", "strength"].includes(column.role) ? 0 : decimals;
    column.format = new Intl.NumberFormat(
      "en",
      decimals <= MOST_DECIMALS
        ? { minimumFractionDigits: least, maximumFractionDigits: MOST_DECIMALS }
        : { maximumSignificantDigits: 4, maximumFractionDigits: 2, roundingPriority: "morePrecision" },
    );
  }
  return column.format;
}

function valueInWords(column, node) {
  const value = column.values[node];
  const isPlain = column.isNumber && column.summary && !column.isYear && Math.abs(value) < 1e15;
  return isPlain && (!value || Math.abs(value) >= 1e-9) ? formatOf(column).format(value) : column.at(node);
}

export function nodeSheet(explorer) {
  const { network, filters, colouring } = explorer;
  const { names, ids, regionName, attributes, doubt } = network;
  const ofColumn = (column) =>
    isAmount(column)
      ? {
          key: column.name,
          title: column.name,
          isAmount: true,
          keyOf: (node) => column.values[node],
          textOf: (node) => valueInWords(column, node),
        }
      : ofTexts(
          column.name,
          column.name,
          remembering(column, (text) => text),
        );
  return {
    rows: filters.nodes,
    columns: [
      ofTexts(names.name, names.name, (node) => network.nameOf(node)),
      ...[...(doubt.hasRegions ? [regionName] : []), ...attributes].map(ofColumn),
      ...(names === ids ? [] : [ofColumn(ids)]),
    ],
    leadingKey: leadingKey(explorer, attributes),
    notes: [
      filters.isActive
        ? `${filters.shareInWords(filters.nodes.length, network.total)} nodes.`
        : `${counted(network.total, "node")}.`,
      ...notesOn(explorer),
      ...(network.count < network.total
        ? [`They include the ${network.detail.highest} highest of each number.`]
        : []),
    ],
    colourOf: (node) => colouring.palette[colouring.codes[node]],
    isChosen: (node) => node === explorer.selection?.node,
    choose: (node) => explorer.selectNode(node),
    save: (nodes) => downloadNodes(network, nodes, filters.stem("nodes")),
  };
}

/** With `showsMeans`, also the columns that add up give their means. The file has both. */
export function regionSheet(explorer, showsMeans) {
  const { network, filters } = explorer;
  const [tier] = network.tiers;
  const passing = filters.isActive ? filters.nodes : null;
  const sizes = passing ? new Uint32Array(tier.count) : tier.total;
  for (const node of passing ?? []) sizes[tier.groupOf[node]]++;
  const measured = network.attributes.filter(({ summary }) => summary);
  const totals = measured.map((column) =>
    passing ? totalsByRegion(network, column, passing) : totalsOfAll(network, column),
  );
  const ofFigures = (key, title, keyOf, inWords, overall) => {
    const said = (value) => (Number.isFinite(value) ? inWords(value) : "");
    return {
      key,
      title,
      isAmount: true,
      keyOf,
      textOf: (group) => said(keyOf(group)),
      overall: said(overall),
    };
  };
  const ofColumn = (column, at, kind) => {
    const [title, keyOf] = [`${kind} ${column.name}`, (group) => totals[at].at(group)[kind]];
    return ofFigures(column.name, title, keyOf, (value) => shown(column, value), totals[at].overall[kind]);
  };
  const nameOf = (group) => network.module(0, group).name.replaceAll("\n", " · ");
  const rows = sequence(tier.count).filter((group) => sizes[group]);

  function save(groups) {
    const figures = measured.flatMap((column, at) =>
      [...new Set([column.summary, "mean"])].map((kind) => ({ column, at, kind })),
    );
    const exact = (value, column) =>
      !Number.isFinite(value)
        ? ""
        : column?.isTime
          ? shown(column, value)
          : Number(value.toPrecision(column ? 15 : 2));
    const header = figures.map(({ column, kind }) => `${kind}_${column.name}`);
    const lines = groups.map((group) => [
      tier.ids.at(group),
      nameOf(group),
      sizes[group],
      exact(tier.stability[group]),
      ...figures.map(({ column, at, kind }) => exact(totals[at].at(group)[kind], column)),
    ]);
    const stem = filters.stem("regions") + (passing && network.count < network.total ? "-loaded" : "");
    downloadTable(
      ["region", "region_name", "nodes", "stability", ...header],
      lines,
      fileName(network, stem, "csv"),
    );
  }

  const leading = leadingKey(explorer, measured);
  return {
    rows,
    columns: [
      { ...ofTexts("~region", "region", nameOf), overall: passing ? "All that pass" : "All" },
      ofFigures("~nodes", "nodes", (group) => sizes[group], number, passing?.length ?? network.total),
      ...measured.map((column, at) => ofColumn(column, at, showsMeans ? "mean" : column.summary)),
      ofFigures(
        "~stability",
        "stability",
        (group) => tier.stability[group],
        (value) => value.toFixed(2),
      ),
    ],
    leadingKey: leading === "degree" ? "~nodes" : leading,
    notes: [`${counted(rows.length, "region")}.`, ...notesOn(explorer, !passing)],
    colourOf: (group) => network.module(0, group).colour,
    noteOn: (group) => (network.isShown(0, group) ? "" : "does not last"),
    isChosen: (group) => tier.ids.at(group) === explorer.selection?.module?.id,
    choose: (group) => explorer.selectModule(network.module(0, group)),
    save,
  };
}
