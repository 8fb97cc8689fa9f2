// Saves the view as an image, and the regions' new names as a file for `modmap draw --names`.

import { download } from "./csv.js";
import { byId, element } from "./dom.js";
import { INK } from "./labels.js";

export function saveImage() {
  const { width, height } = byId("overlay");
  const canvas = element("canvas", { width, height });
  const pen = canvas.getContext("2d");
  for (const layer of ["network", "overlay"]) pen.drawImage(byId(layer), 0, 0);
  // A slide must not lose the warning.
  const warning = byId("warning").querySelector("strong")?.textContent;
  if (warning) {
    const em = width / 60;
    pen.fillStyle = getComputedStyle(byId("warning")).backgroundColor;
    pen.fillRect(0, height - 2.4 * em, width, 2.4 * em);
    Object.assign(pen, { fillStyle: INK, font: `bold ${em}px system-ui, sans-serif` });
    pen.fillText(warning, em, height - 0.85 * em);
  }
  canvas.toBlob((blob) => download(blob, "map.png"));
}

export function saveNames(network) {
  const text = JSON.stringify(Object.fromEntries(network.renamed), null, 2);
  download(new Blob([`${text}\n`], { type: "application/json" }), "names.json");
}
