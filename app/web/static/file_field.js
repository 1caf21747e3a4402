// An option that takes files, or built-in names, with a chip for each one that is chosen.

import { access } from "./api.js";
import { button, element, holdButtons, required } from "./dom.js";
import { Draft, showProblem } from "./drafts.js";
import { Uploader, acceptDrops, isLost, lostMessage, removeUpload } from "./uploads.js";

/** @import { Field } from "./routes.js" */

/** @typedef {{ name: string, upload?: string }} ChosenFile */

export class FileField {
  input = element("input");
  node;
  #field;
  #list = element("ul.chips");
  #uploader;
  /** @type {Draft<ChosenFile[]>} */
  #chosen;

  /**
   * @param {Field} field
   * @param {string} name Under which the choice is kept.
   */
  constructor(field, name) {
    const { label, choices, repeatable } = field;
    this.#field = field;
    this.#chosen = new Draft(`files ${name}`, /** @type {ChosenFile[]} */ ([]));
    this.#uploader = new Uploader(name);
    Object.assign(this.input, { type: "file", multiple: repeatable, hidden: true });
    this.input.addEventListener("change", () => {
      this.#send([...required(this.input.files)]);
      this.input.value = "";
    });
    const names = choices.map((word) => new Option(word));
    const menu = element("select", new Option("Built in…", ""), names);
    menu.setAttribute("aria-label", `${label}, built in`);
    menu.addEventListener("change", () => {
      if (menu.value) this.#add({ name: menu.value });
      menu.value = "";
    });
    const choose = button("Add a file", () => this.input.click());
    choose.setAttribute("aria-label", `Add a file: ${label}`);
    choose.disabled = access.read_only;
    const pickers = element("div.pickers", choices.length > 0 && menu, choose, this.input);
    this.#list.dataset.field = field.name;
    this.node = element("div", pickers, this.#list, this.#uploader.node);
    addEventListener("uploadlost", () => this.#draw());
    this.#draw();
  }

  /** @param {HTMLElement} target */
  takeDropsOn(target) {
    acceptDrops(target, (files) => this.#send(files));
  }

  get names() {
    return this.#chosen.value.map(({ name }) => name);
  }

  get values() {
    return this.#chosen.value.map(({ upload, name }) => (upload ? { upload } : name));
  }

  clear() {
    if (this.names.length) this.#keep([]);
  }

  /** @param {File[]} files */
  #send(files) {
    const wanted = this.#field.repeatable ? files : files.slice(0, 1);
    this.#uploader.send(wanted, (stored) => this.#add(stored));
  }

  /** @param {ChosenFile} item */
  #add(item) {
    const items = [...this.#chosen.value];
    // A file that is sent again keeps its place, which other options may count on.
    const same = items.findIndex(
      (other) => other.name === item.name && (isLost(other) || !other.upload),
    );
    items[same < 0 ? items.length : same] = item;
    this.#keep(this.#field.repeatable ? items : [item]);
  }

  /** @param {ChosenFile[]} items */
  #keep(items) {
    for (const item of this.#chosen.value) if (!items.includes(item)) removeUpload(item.upload);
    this.#chosen.value = items;
    this.#draw();
    this.#list.dispatchEvent(new Event("change", { bubbles: true }));
  }

  #draw() {
    const items = this.#chosen.value;
    const chips = items.map((item) =>
      chip(item.name, () => this.#keep(items.filter((other) => other !== item))),
    );
    this.#list.replaceChildren(...chips);
    const lost = items.find(isLost);
    showProblem(this.#list, lost ? lostMessage(lost.name) : "");
  }
}

/**
 * @param {string} text
 * @param {() => void} onRemove
 */
export function chip(text, onRemove, name = `Remove ${text}`) {
  const remove = button("×", () => {
    // The next chip takes this one's place.
    holdButtons();
    onRemove();
  });
  remove.setAttribute("aria-label", name);
  return element("li", element("span", text), remove);
}
