// The search box: what typing, Enter and the arrow keys do.

import { byId } from "./dom.js";

const TYPING_MILLISECONDS = 120;

export function listenToSearch(explorer) {
  const box = byId("search");
  let timer;
  box.addEventListener("input", () => {
    clearTimeout(timer);
    timer = setTimeout(() => explorer.find(box.value), TYPING_MILLISECONDS);
  });
  box.addEventListener("keydown", (event) => {
    if (!["Enter", "ArrowDown"].includes(event.key) || event.isComposing) return;
    clearTimeout(timer);
    const query = box.value;
    // The results come first also on Enter, so that Back returns to them.
    const found = query.trim() || event.key === "Enter" ? explorer.find(query) : null;
    if (!found || event.key !== "Enter") return;
    if (explorer.networks.some(({ detail }) => detail) && !found.isExact)
      explorer.loading.run(() => findAfar(explorer, query));
    else goToBest(explorer, found);
  });
  listenToArrows(box);
}

function goToBest(explorer, { others, nodes, regions }) {
  if (others?.goToBest) others.goToBest();
  else if (nodes.length) explorer.selectNode(explorer.filters.narrowed(nodes)[0] ?? nodes[0]);
  else if (regions.length) explorer.selectModule(regions[0]);
}

async function findAfar(explorer, query) {
  const { network, changes, loading, sidebar } = explorer;
  const isAsked = () => network === explorer.network && query === explorer.query;
  if (!isAsked()) return;
  const [afar, [elsewhen]] = await Promise.all(
    [network, network.other].map((one) => one?.detail?.lookUp(query) ?? []),
  ).catch((error) => {
    if (isAsked()) sidebar.showMatches({ ...explorer.matches(query), hasFailed: true });
    throw error;
  });
  if (!isAsked()) return;
  const found = explorer.matches(query);
  const isLacking = !afar.length && !found.nodes.length && !found.others?.goToBest;
  if (afar[0]?.isExact) {
    explorer.takeStep();
    await loading.selectAfar(afar[0]);
  } else if (elsewhen?.isExact || (elsewhen && isLacking))
    await changes.visit(network.other, () => loading.selectAfar(elsewhen));
  else {
    sidebar.showMatches({ ...found, afar });
    if (!afar.length) goToBest(explorer, found);
  }
}

/** Up and down go from the search box through the rows below it. */
function listenToArrows(box) {
  box.closest("aside").addEventListener("keydown", (event) => {
    const stops = [box, ...document.querySelectorAll("#scroller button.row")];
    const [at, step] = [stops.indexOf(event.target), { ArrowDown: 1, ArrowUp: -1 }[event.key]];
    if (at < 0 || !step) return;
    event.preventDefault();
    stops[at + step]?.focus();
  });
}
