// Saves the view as an image, and the regions' new names as a file for `modmap draw --names`.

import { download } from "./csv.js";
import { byId, element } from "./dom.js";

export function saveImage() {
  const { width, height } = byId("overlay");
  const canvas = element("canvas", { width, height });
  for (const layer of ["network", "overlay"]) canvas.getContext("2d").drawImage(byId(layer), 0, 0);
  canvas.toBlob((blob) => download(blob, "map.png"));
}

export function saveNames(network) {
  const text = JSON.stringify(Object.fromEntries(network.renamed), null, 2);
  download(new Blob([`${text}\n`], { type: "application/json" }), "names.json");
}
