// Saves the view as an image, and the regions' new names as a file for `modmap draw --names`.

import { download } from "./csv.js";
import { fileName } from "./sides.js";
import { drawSlide } from "./slide.js";

export function saveImage(explorer) {
  const name = fileName(explorer.network, "map", "png");
  drawSlide(explorer).toBlob((blob) => download(blob, name));
}

export function saveNames(network) {
  const text = JSON.stringify(Object.fromEntries(network.renamed), null, 2);
  download(new Blob([`${text}\n`], { type: "application/json" }), "names.json");
}
