// What the side bar and the tooltip tell of a node or a module.

import { counted, element, heading, number, remark } from "./dom.js";
import { stabilityInWords } from "./doubt.js";
import { changeInWords, mapInWords } from "./sides.js";

export const kindOfModule = ({ level }) => (level ? "Submodule" : "Region");

/**
 * A node's name and attributes. A tooltip gives the `longest` value that it takes, and has of the map's measures
 * only those that colour or size the nodes.
 */
export function nodeFacts(network, node, longest) {
  const cut = (text) => (text.length > longest ? `${[...text].slice(0, longest).join("")}…` : text);
  const measures = network.measures.filter(
    ({ name }) => !longest || [network.colouredBy, network.sizedBy].includes(name),
  );
  const told = (column) => [column.name, column.at(node)];
  const facts = [...network.facts.map(told), ["degree", number(network.degree[node])], ...measures.map(told)]
    .filter(([, value]) => value)
    .flatMap(([name, value]) => [
      element("dt", { dir: "auto" }, name),
      element("dd", { dir: "auto" }, cut(value)),
    ]);
  return [heading(cut(network.nameOf(node))), ...changeOf(network, node), element("dl", {}, ...facts)];
}

/** What became of a node, and whose figures follow. */
function changeOf(network, node) {
  if (!network.since) return [];
  const { palette, codes } = network.colourings.at(-1);
  const said = element("p", { className: "change" }, changeInWords(network, node));
  said.style.borderColor = palette[codes[node]];
  return [said, ...eraOf(network)];
}

export const eraOf = ({ since, isEarlier }) =>
  isEarlier ? [remark(`As on ${mapInWords(since, true)}:`)] : [];

export function moduleFacts(module) {
  const { id, name, words, total } = module;
  const remarks = [
    `${kindOfModule(module)} ${id}, ${counted(total, "node")}`,
    words,
    stabilityInWords(module),
  ];
  return [heading(name), ...remarks.filter(Boolean).map(remark)];
}

/** What else is known of a link, in words. */
export function linkInWords({ links: { columns } }, { leaves, arrives, facts }) {
  const said = facts.map(
    (fact, at) =>
      fact &&
      (columns[at].name === "support"
        ? `in ${fact} basket${fact === "1" ? "" : "s"}`
        : `${columns[at].name}: ${fact}`),
  );
  const direction = (leaves && arrives && "↔ both ways") || (leaves && "→ to") || (arrives && "← from");
  return [direction, ...said].filter(Boolean).join(", ");
}
