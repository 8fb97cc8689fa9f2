// Keeps the view in the URL's fragment, in the coordinates of nodes.parquet.

// A notebook's frame has no address of its own.
const hasAddress = () => location.protocol !== "about:";
// The steps of the history that grew out of one opened address have one mark.
let trail = null;

/** Whether the browser has gone Back or Forward among such steps, and not to an address from elsewhere. */
export function isOnSameTrail() {
  const before = trail;
  trail = (hasAddress() && history.state?.trail) || Math.random();
  return trail === before;
}

export function writeFragment(explorer) {
  const { network, networks, camera, chosenColour, chosenSize, selection, filters, fades, changes } =
    explorer;
  const { query, tables } = explorer;
  const digits = Math.min(Math.max(Math.ceil(4 - Math.log10(camera.span)), 0), 100);
  const rounded = (value) => Number(value.toFixed(digits));
  const fields = new URLSearchParams({
    x: rounded(network.origin[0] + camera.x),
    y: rounded(-network.origin[1] - camera.y),
    span: rounded(camera.span),
  });
  const isFirst = ({ colourings, firstColouring }) => colourings[firstColouring].column === chosenColour;
  if (chosenColour !== null && !networks.every(isFirst)) fields.set("color", chosenColour);
  if (chosenSize !== networks[0].sizeBy) fields.set("size", chosenSize ?? "");
  if (filters.rules.length) fields.set("filter", JSON.stringify(filters.rules));
  if (filters.rules.length && filters.hides) fields.set("hide", 1);
  if (network.confidence && fades !== network.doubt.fades) fields.set("fade", Number(fades));
  if (network.isEarlier) fields.set("before", 1);
  if (changes?.flows.dialog.open) fields.set("flows", 1);
  if (tables.kind) fields.set("table", tables.kind);
  if (tables.sort) fields.set("sort", tables.sort.key);
  if (tables.sort?.isAscending) fields.set("ascending", 1);
  if (query) fields.set("search", query);
  if (selection?.absent) fields.set("node", selection.absent.id);
  if (selection?.node !== undefined) fields.set("node", network.ids.at(selection.node));
  if (selection?.module) fields.set("module", selection.module.id);
  if (hasAddress()) history.replaceState({ trail }, "", `#${fields}`);
}

/** Leave the present view in the browser's history, for Back to return to. */
export function keepInHistory(explorer) {
  writeFragment(explorer);
  if (hasAddress()) history.pushState({ trail }, "", location.hash);
}

function rulesIn(text) {
  try {
    return [JSON.parse(text) ?? []].flat();
  } catch {
    return [];
  }
}

/** Whatever the fragment says that fits the page. */
export function readFragment(networks) {
  const fields = new URLSearchParams(location.hash.slice(1));
  const network = networks.at(fields.has("before") ? -1 : 0);
  const hasColouring = ({ colourings }) => colourings.some(({ column }) => column === fields.get("color"));
  const [x, y, span] = ["x", "y", "span"].map((name) => Number.parseFloat(fields.get(name)));
  const hasView = Number.isFinite(x + y + span) && span > 0;
  return {
    view: hasView ? { x: x - network.origin[0], y: -y - network.origin[1], span } : null,
    network,
    colour: networks.some(hasColouring) ? fields.get("color") : null,
    size: fields.get("size") ?? networks[0].sizeBy,
    rules: rulesIn(fields.get("filter")),
    hides: fields.has("hide"),
    fades: fields.has("fade") ? fields.get("fade") !== "0" : network.doubt.fades,
    showsFlows: fields.has("flows"),
    table: fields.get("table"),
    sort: fields.has("sort") ? { key: fields.get("sort"), isAscending: fields.has("ascending") } : null,
    query: fields.get("search") ?? "",
    id: fields.get("node"),
    module: fields.has("module") ? network.moduleById(fields.get("module")) : null,
  };
}
