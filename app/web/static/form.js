// A form for an assessment's options, from the fields that /api/v1/forms describes.

import { element, required, setOptions } from "./dom.js";
import { forget, keep, restoreAll, textOf, typedIn } from "./drafts.js";
import { FileField } from "./file_field.js";

/** @import { Box } from "./drafts.js" */
/** @import { Field, OptionValue } from "./routes.js" */

/** @typedef {{ field: Field, node: HTMLElement, box?: Box, files?: FileField }} Control */

/**
 * These outlive a form, since a file may still be on its way when the topic changes.
 * @type {Map<string, FileField>}
 */
const fileFields = new Map();

export class Form {
  /** @type {Control[]} */
  #controls;
  #parent;

  /**
   * Draw the form in `parent`, with what has been typed in it.
   * @param {HTMLElement} parent
   * @param {string} topic
   * @param {Field[]} fields
   */
  constructor(parent, topic, fields) {
    this.#parent = parent;
    // What is said about reading the file holds for every topic.
    this.#controls = fields.map((field) =>
      control(field, `${field.for_reading ? "reading" : topic}-${field.name}`),
    );
    const groups = [...new Set([null, ...fields.map(({ group }) => group)])].map((title) => {
      const members = this.#controls.filter(({ field }) => field.group === title);
      const options = element("div.options", ...members.map(({ node }) => node));
      return title ? element("details.group", element("summary", title), options) : options;
    });
    parent.replaceChildren(...groups);
    restoreAll(parent);
    this.unfoldGiven();
  }

  /**
   * The options that have been given, of those whose field passes `wanted`.
   * @param {(field: Field) => boolean} wanted
   * @returns {Record<string, OptionValue>}
   */
  values(wanted = () => true) {
    const given = this.#given().filter(({ field }) => wanted(field));
    return Object.fromEntries(
      given.map((one) => [one.field.name, one.field.repeatable ? read(one) : read(one)[0]]),
    );
  }

  /** Each option that has been given, in words, with a way to take it back. */
  listed() {
    return this.#given().map((one) => {
      const { field, files } = one;
      const words = [...(files?.names ?? []), ...readBox(one)].join(", ");
      const text = field.kind === "switch" ? field.label : `${field.label}: ${words}`;
      return { name: field.name, text, clear: () => this.#clear(one) };
    });
  }

  /** A folded group must not hide a value that changes the answer. */
  unfoldGiven() {
    for (const { node } of this.#given()) node.closest("details")?.setAttribute("open", "");
    this.countGiven();
  }

  countGiven() {
    const given = this.#given();
    for (const group of this.#parent.querySelectorAll("details")) {
      const { length } = given.filter(({ node }) => group.contains(node));
      required(group.querySelector("summary")).dataset.count = length ? `${length} set` : "";
    }
  }

  /**
   * Turn an option's box into a menu of what the file holds.
   * @param {string} name
   * @param {string[]} words
   */
  offer(name, words) {
    const one = this.#controls.find(({ field }) => field.name === name);
    if (!one?.box) return;
    const typed = String(typedIn(one.box) ?? "");
    const choices = words.length ? [...new Set([...words, typed].filter(Boolean))] : [];
    if (String(choices) === String(one.field.choices)) return;
    const { node } = one;
    Object.assign(one, control({ ...one.field, choices }, one.box.name));
    node.replaceWith(one.node);
    restoreAll(one.node);
  }

  /**
   * Give options as if they had been typed. One that is repeatable keeps its other values.
   * @param {[string, string][]} options
   */
  add(options) {
    for (const [name, value] of options) {
      const one = this.#controls.find(({ field }) => field.name === name);
      if (!one?.box) continue;
      const lines = one.field.repeatable ? new Set([...readBox(one), value]) : [value];
      const ticked = one.box.type === "checkbox";
      Object.assign(one.box, ticked ? { checked: true } : { value: [...lines].join("\n") });
      keep(one.box);
    }
    this.unfoldGiven();
    this.#parent.dispatchEvent(new Event("change", { bubbles: true }));
  }

  #given() {
    return this.#controls.filter((one) => read(one).length > 0);
  }

  /** @param {Control} one */
  #clear({ box, files, node }) {
    files?.clear();
    if (!box) return;
    forget(box);
    Object.assign(box, box.type === "checkbox" ? { checked: false } : { value: "" });
    node.dispatchEvent(new Event("change", { bubbles: true }));
  }
}

/**
 * @param {Control} one
 * @returns {OptionValue[]}
 */
const read = (one) => [...(one.files?.values ?? []), ...readBox(one)];

/** @param {Control} one */
function readBox({ box }) {
  if (box instanceof HTMLInputElement && box.type === "checkbox") return box.checked ? [true] : [];
  const lines = box ? textOf(box).split("\n") : [];
  return lines.map((line) => line.trim()).filter(Boolean);
}

/**
 * @param {Field} field
 * @param {string} name
 * @returns {Control}
 */
function control(field, name) {
  if (field.kind === "file" && !fileFields.has(name))
    fileFields.set(name, new FileField(field, name));
  const files = fileFields.get(name);
  const box = files && !field.typed ? undefined : plainBox(field, name);
  const help = Object.assign(element("p.help", field.help), { id: `${name}-help` });
  const input = Object.assign(box ?? required(files).input, { id: name });
  input.setAttribute("aria-describedby", help.id);
  const label = Object.assign(element("label", field.label), { htmlFor: name });
  if (field.kind === "switch") label.prepend(input);
  const node = element("div.option", label, field.kind !== "switch" && box, files?.node, help);
  files?.takeDropsOn(node);
  return { field, node, box, files };
}

/**
 * @param {Field} field
 * @param {string} name
 */
function plainBox({ kind, choices, repeatable, amount, ...field }, name) {
  const menu = kind === "text" && choices.length > 0 && !repeatable;
  const box = element(menu ? "select" : repeatable ? "textarea" : "input");
  Object.assign(box, { name, required: field.required && kind !== "file" });
  box.dataset.field = field.name;
  if (kind === "switch") return Object.assign(box, { type: "checkbox" });
  box.toggleAttribute("data-amount", amount);
  if (box instanceof HTMLSelectElement)
    setOptions(box, ["", ...choices].map((word) => [word, word || "Default"]));
  else Object.assign(box, { autocomplete: "off", autocapitalize: "none", spellcheck: false });
  if (repeatable) Object.assign(box, { rows: 1, placeholder: "One on each line" });
  return box;
}
