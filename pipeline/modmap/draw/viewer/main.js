// Opens the map, or says why it cannot.

import { byId } from "./dom.js";
import { Explorer } from "./explorer.js";
import { listen } from "./gestures.js";
import { Network } from "./network.js";
import { unpack } from "./unpack.js";

const TYPING_MILLISECONDS = 120;

function listenToSearch(explorer) {
  const box = byId("search");
  let timer;
  box.addEventListener("input", () => {
    clearTimeout(timer);
    timer = setTimeout(() => explorer.find(box.value), TYPING_MILLISECONDS);
  });
  box.addEventListener("keydown", (event) => {
    if (event.key !== "Enter" || event.isComposing) return;
    clearTimeout(timer);
    const found = explorer.find(box.value);
    if (found?.nodes.length) explorer.selectNode(found.nodes[0]);
    else if (found?.regions.length) explorer.selectModule(found.regions[0]);
  });
}

async function openMap() {
  const notice = byId("notice");
  notice.textContent = "Opening the map…";
  try {
    if (!globalThis.DecompressionStream) throw new Error("this browser is too old to unpack it.");
    const explorer = new Explorer(new Network(await unpack()));
    listen(explorer);
    listenToSearch(explorer);
    notice.hidden = true;
  } catch (error) {
    notice.textContent = `The map cannot be shown: ${error.message}`;
    document.body.dataset.state = "failed";
  }
}

openMap();
