// Opens the map, or says why it cannot.

import { byId } from "./dom.js";
import { Explorer } from "./explorer.js";
import { listen } from "./gestures.js";
import { Network } from "./network.js";
import { saveImage } from "./saving.js";
import { listenToSearch } from "./searchbox.js";
import { Tiles } from "./tiles.js";
import { takeBlocksOfPage, unpack } from "./unpack.js";

async function openMap() {
  const notice = byId("notice");
  notice.textContent = "Opening the map…";
  try {
    if (!globalThis.DecompressionStream) throw new Error("this browser is too old to unpack it.");
    const { maps, since } = await unpack(takeBlocksOfPage());
    const networks = maps.map((stored) => {
      const detail = stored.tiles && new Tiles(stored);
      return new Network(detail ? detail.merged() : stored, detail);
    });
    const explorer = new Explorer(networks, since);
    listen(explorer);
    listenToSearch(explorer);
    byId("save-image").onclick = () => saveImage(explorer);
    notice.hidden = true;
  } catch (error) {
    notice.textContent = `The map cannot be shown: ${error.message}`;
    document.body.dataset.state = "failed";
  }
}

openMap();
