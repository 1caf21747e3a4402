// A form for an assessment's options, from the fields that /api/v1/forms describes.

import { access } from "./api.js";
import { button, element, required, setChildren } from "./dom.js";
import { Progress } from "./jobs.js";
import { removeUpload, upload } from "./uploads.js";

/** @import { Field, OptionValue } from "./routes.js" */

/**
 * @typedef {object} Input
 * @property {HTMLElement} input
 * @property {HTMLElement[]} [parts] What is shown, if it is more than the input.
 * @property {() => OptionValue} read
 * @property {() => void} reset
 */

/** @typedef {{ name: string, upload?: string }} ChosenFile */

export class Form {
  node;
  /** @type {Map<Field, { node: HTMLElement } & Pick<Input, "read" | "reset">>} */
  #controls = new Map();
  /** @type {Progress[]} */
  #uploading = [];

  /**
   * @param {string} topic
   * @param {Field[]} fields
   */
  constructor(topic, fields) {
    /** @type {Map<string | null, HTMLElement[]>} */
    const groups = new Map([[null, []]]);
    for (const field of fields) {
      const control = this.#control(field, `${topic}-${field.name}`);
      this.#controls.set(field, control);
      groups.set(field.group, [...(groups.get(field.group) ?? []), control.node]);
    }
    this.node = element(
      "div",
      [...groups].map(([title, nodes]) =>
        title
          ? element("details.group", element("summary", title), element("div.options", nodes))
          : element("div.options", nodes),
      ),
    );
    this.node.addEventListener("change", () => this.#countFilled());
  }

  get uploading() {
    return this.#uploading.some(({ running }) => running);
  }

  /**
   * The options that have been given, of those whose field passes `wanted`.
   * @param {(field: Field) => boolean} wanted
   * @returns {Record<string, OptionValue>}
   */
  values(wanted = () => true) {
    const pairs = [...this.#controls].filter(([field]) => wanted(field));
    return Object.fromEntries(
      pairs.map(([{ name }, { read }]) => [name, read()]).filter(([, value]) => isGiven(value)),
    );
  }

  /** Empty what was said about one file, so that it is not applied to the next. */
  forgetReading() {
    for (const [field, { reset }] of this.#controls) if (field.for_reading) reset();
    this.#countFilled();
  }

  /** A folded group must not hide a value that changes the answer. */
  #countFilled() {
    for (const group of this.node.querySelectorAll("details")) {
      const { length } = [...this.#controls.values()].filter(
        ({ node, read }) => group.contains(node) && isGiven(read()),
      );
      required(group.querySelector("summary")).dataset.count = length ? `${length} set` : "";
    }
  }

  /**
   * @param {Field} field
   * @param {string} id
   */
  #control(field, id) {
    const help = Object.assign(element("p.help", field.help), { id: `${id}-help` });
    const {
      input,
      parts = [input],
      read,
      reset,
    } = field.kind === "file" ? this.#files(field) : plainInput(field);
    Object.assign(input, { id, required: field.required && field.kind !== "file" });
    input.setAttribute("aria-describedby", help.id);
    const label = Object.assign(element("label", field.label), { htmlFor: id });
    if (field.kind === "switch") label.prepend(...parts.splice(0));
    return { node: element("div.option", label, parts, help), read, reset };
  }

  /**
   * @param {Field} field
   * @returns {Input}
   */
  #files({ label, choices, repeatable }) {
    const [list, status, input] = [element("ul.chips"), element("div"), element("input")];
    const progress = new Progress(status);
    this.#uploading.push(progress);
    /** @type {ChosenFile[]} */
    let chosen = [];
    /** @param {ChosenFile[]} items */
    const keep = (items) => {
      for (const item of chosen) if (!items.includes(item)) removeUpload(item.upload);
      chosen = items;
      list.replaceChildren(...items.map(chip));
      list.dispatchEvent(new Event("change", { bubbles: true }));
    };
    /** @param {ChosenFile} item */
    const chip = (item) => {
      const remove = button("×", () => keep(chosen.filter((other) => other !== item)));
      remove.setAttribute("aria-label", `Remove ${item.name}`);
      return element("li", element("span", item.name), remove);
    };
    /** @param {ChosenFile | null} item */
    const add = (item) => {
      if (item) keep(repeatable ? [...chosen, item] : [item]);
    };
    Object.assign(input, { type: "file", multiple: repeatable, hidden: true });
    input.addEventListener("change", async () => {
      for (const file of [...required(input.files)]) add(await upload(file, progress));
      input.value = "";
    });
    const menu = element("select");
    menu.setAttribute("aria-label", `${label}, built in`);
    setChildren(
      menu,
      new Option("Built in…", ""),
      choices.map((name) => new Option(name)),
    );
    menu.addEventListener("change", () => {
      if (menu.value && !chosen.some(({ name }) => name === menu.value)) add({ name: menu.value });
      menu.value = "";
    });
    const choose = button("Add a file", () => input.click());
    choose.setAttribute("aria-label", `Add a file: ${label}`);
    choose.disabled = access.read_only;
    const read = () => {
      const values = chosen.map(({ upload, name }) => (upload ? { upload } : name));
      return repeatable ? values : values[0];
    };
    const row = element("div.pickers", choices.length > 0 && menu, choose, input);
    const reset = () => {
      if (chosen.length) keep([]);
    };
    return { input, parts: [row, list, status], read, reset };
  }
}

/** @param {OptionValue} value */
const isGiven = (value) => (Array.isArray(value) ? value.length > 0 : Boolean(value));

/**
 * @param {Field} field
 * @returns {Input}
 */
function plainInput({ kind, choices, repeatable }) {
  if (kind === "switch") {
    const input = Object.assign(element("input"), { type: "checkbox" });
    return { input, read: () => input.checked, reset: () => (input.checked = false) };
  }
  const menu = choices.length > 0 && !repeatable;
  const input = element(menu ? "select" : repeatable ? "textarea" : "input");
  if (menu) input.append(new Option("Default", ""), ...choices.map((word) => new Option(word)));
  else Object.assign(input, { autocomplete: "off", autocapitalize: "none", spellcheck: false });
  if (repeatable) Object.assign(input, { rows: 1, placeholder: "One on each line" });
  const lines = () => input.value.split("\n").map((line) => line.trim());
  const read = () => (repeatable ? lines().filter(Boolean) : input.value.trim());
  return { input, read, reset: () => (input.value = "") };
}
