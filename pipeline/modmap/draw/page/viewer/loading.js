// The steps of a large map's page that wait for files, and what the user sees when one fails.

import { byId } from "./dom.js";

export class Loading {
  constructor(explorer) {
    // The last step for each purpose, if it has failed.
    Object.assign(this, { explorer, failed: new Map() });
    byId("retry").onclick = () => this.retry();
    addEventListener("online", () => this.retry());
  }

  /** Run steps one after another. Each is for the "view", or to "find" a node. */
  run(step, purpose = "find") {
    document.body.dataset.state = "loading";
    const done = Promise.resolve(this.busy)
      .then(step)
      .then(
        () => this.failed.delete(purpose),
        (error) => {
          this.failed.set(purpose, step);
          byId("failure-text").textContent = error.message;
        },
      )
      .then(() => {
        byId("failure").hidden = !this.failed.size;
        if (this.busy === done && this.explorer.frame === null) document.body.dataset.state = "ready";
      });
    this.busy = done;
  }

  retry() {
    for (const [purpose, step] of this.failed) this.run(step, purpose);
  }

  /** Nodes get other numbers with every load, so the selection is made again. */
  async loadView() {
    const { explorer } = this;
    const { network, changes } = explorer;
    const stored = await network.detail?.covering(explorer.camera.box(40));
    if (!stored) return;
    if (network !== explorer.network) {
      // The user has switched maps meanwhile, and what was chosen can refer to this one's old numbers.
      network.load(stored);
      changes.refresh();
      if (explorer.selection?.node === undefined) explorer.dismiss();
      return;
    }
    const { selection, filters, sidebar } = explorer;
    const id = selection?.node === undefined ? null : network.ids.at(selection.node);
    explorer.selection = null;
    network.load(stored);
    changes?.refresh();
    sidebar.build = null;
    const refocus = sidebar.holdFocus();
    filters.set(filters.rules);
    explorer.resizeNodes(explorer.chosenSize);
    const node = id === null ? null : network.nodeById(id);
    if (node !== null) explorer.showNode(node);
    else if (selection?.module) explorer.showModule(network.moduleById(selection.module.id));
    else if (selection?.box) explorer.selectArea(selection.box);
    else if (selection?.isSearch) explorer.find(explorer.query, true);
    else if (selection?.absent) changes.showAbsent(network.other.nodeById(selection.absent.id));
    else (selection?.again ?? selection?.reload)?.();
    refocus();
  }

  /** Go to a node that the index has found. */
  async selectAfar({ x, y, number }, view = { x, y, span: this.explorer.camera.namingSpan / 2 }) {
    const { explorer } = this;
    const { network } = explorer;
    explorer.camera.jumpTo(view);
    await this.loadView();
    const node = network.numbers.indexOf(number);
    if (node >= 0 && network === explorer.network) explorer.showNode(node);
  }
}
