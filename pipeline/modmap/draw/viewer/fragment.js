// Keeps the view in the URL's fragment, in the coordinates of nodes.parquet.

export function writeFragment({ network, camera, colouring, selection }) {
  const digits = Math.min(Math.max(Math.ceil(4 - Math.log10(camera.span)), 0), 100);
  const rounded = (value) => Number(value.toFixed(digits));
  const fields = new URLSearchParams({
    x: rounded(network.origin[0] + camera.x),
    y: rounded(-network.origin[1] - camera.y),
    span: rounded(camera.span),
  });
  if (colouring !== network.colourings[network.firstColouring]) fields.set("color", colouring.column);
  if (selection?.node !== undefined) fields.set("node", network.ids.at(selection.node));
  if (selection?.module) fields.set("module", selection.module.id);
  // A notebook's frame has no address of its own.
  if (location.protocol !== "about:") history.replaceState(null, "", `#${fields}`);
}

/** Whatever the fragment says that fits this map. */
export function readFragment(network) {
  const fields = new URLSearchParams(location.hash.slice(1));
  const [x, y, span] = ["x", "y", "span"].map((name) => Number.parseFloat(fields.get(name)));
  const hasView = Number.isFinite(x + y + span) && span > 0;
  const node = fields.has("node")
    ? network.ids.codes.indexOf(network.ids.texts.indexOf(fields.get("node")))
    : -1;
  return {
    view: hasView ? { x: x - network.origin[0], y: -y - network.origin[1], span } : null,
    colouring:
      network.colourings.find(({ column }) => column === fields.get("color")) ??
      network.colourings[network.firstColouring],
    node: node < 0 ? null : node,
    module: fields.has("module") ? network.moduleById(fields.get("module")) : null,
  };
}
