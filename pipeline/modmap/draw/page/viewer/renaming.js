// The names that the user gives to regions. They outlast a reload, and the page warns before it loses any.

import { action, byId, counted, element } from "./dom.js";
import { kindOfModule } from "./facts.js";
import { saveNames } from "./saving.js";

export class Renaming {
  /** Names are saved by the ids of the later map, which is `network`. `onRenamed` shows them anew. */
  constructor(network, onRenamed) {
    Object.assign(this, { network, onRenamed, saved: new Map(network.renamed), edit: null });
    // A page that is drawn anew, of another map or with other names, starts afresh.
    this.key = JSON.stringify(["modmap names", location.pathname, network.run, network.givenNames]);
    this.recall();
    this.showUnsaved();
    byId("unsaved-save").onclick = () => this.save();
    addEventListener("beforeunload", (event) => this.unsaved && event.preventDefault());
    const note = ({ type, target }) => {
      this.isClicking = type === "mousedown" && Boolean(target.closest?.("button, label"));
      if (type === "mouseup") this.showSoon();
    };
    for (const type of ["mousedown", "mouseup"]) addEventListener(type, note, true);
  }

  get unsaved() {
    const [{ renamed }, { saved }] = [this.network, this];
    return [...new Set([...renamed.keys(), ...saved.keys()])].filter(
      (id) => renamed.get(id) !== saved.get(id),
    ).length;
  }

  recall() {
    try {
      const kept = JSON.parse(sessionStorage.getItem(this.key));
      if (!kept) return;
      this.saved = new Map(kept.saved);
      this.network.renamed.clear();
      for (const [id, name] of kept.renamed) this.network.renamed.set(id, name);
    } catch {
      // A notebook's frame has no storage. The warning still stands.
    }
  }

  remember() {
    this.showUnsaved();
    try {
      sessionStorage.setItem(
        this.key,
        JSON.stringify({ renamed: [...this.network.renamed], saved: [...this.saved] }),
      );
    } catch {
      // As in `recall`.
    }
  }

  showUnsaved() {
    byId("unsaved").hidden = !this.unsaved;
    byId("unsaved-count").textContent = `${counted(this.unsaved, "name")} not saved`;
  }

  set(id, name) {
    if (name) this.network.renamed.set(id, name);
    else this.network.renamed.delete(id);
    this.remember();
  }

  save() {
    saveNames(this.network);
    this.saved = new Map(this.network.renamed);
    this.remember();
  }

  finish() {
    this.isStale ||= Boolean(this.edit);
    this.edit = null;
    this.showSoon();
  }

  /** A button that is replaced or moved while it is pressed gets no click, so this waits for the click. */
  showSoon() {
    if (!this.isStale || this.isClicking) return;
    this.isStale = false;
    setTimeout(this.onRenamed);
  }

  /** A box for the module's name, which counts from the first letter, and the button that saves all names. */
  controls(module) {
    const [{ id }, { renamed }] = [module, this.network];
    // Not every browser tells a box that is taken away, as by Back, that it has lost the focus.
    if (this.edit && this.edit.id !== id) this.finish();
    const box = element("input", {
      dir: "auto",
      value: renamed.get(id) ?? "",
      placeholder: "Rename",
      ariaLabel: `Rename this ${kindOfModule(module).toLowerCase()}`,
      maxLength: 40,
    });
    const save = action("Save names", () => this.save(), { disabled: !renamed.size && !this.unsaved });
    box.oninput = () => {
      this.edit ??= { id, before: renamed.get(id) };
      this.set(id, box.value.trim());
      save.disabled = false;
    };
    box.onblur = () => this.finish();
    box.onkeydown = (event) => {
      if (event.isComposing) event.stopPropagation();
      else if (event.key === "Enter") this.finish();
      else if (event.key === "Escape" && this.edit) {
        event.stopPropagation();
        this.set(id, this.edit.before);
        this.finish();
      }
    };
    return element("div", { className: "pair renaming" }, box, save);
  }
}
