// What the user has typed or chosen and not yet saved. It lives here, and the boxes only show it.
//
// Every box that has a name or an id is kept with no further code. A box that is drawn again, or
// after a reload, gets its text back. `form.reset()` forgets the form's. What the address or a
// replay holds instead is marked `data-kept-elsewhere`.

import { ApiError } from "./api.js";
import { element, required } from "./dom.js";

/** @typedef {HTMLInputElement | HTMLSelectElement | HTMLTextAreaElement} Box */

/** A comma before exactly three digits may mark thousands, so the server asks about that one. */
const DECIMAL_COMMA = /^(?![-+]?[1-9]\d{0,2},\d{3}(?!\d))([-+]?\d+),(\d[^,.]*)$/;

// A browser breaks off requests as the page closes. What the page then gives up, the next takes up.
let closing = false;
addEventListener("pagehide", () => (closing = true), true);
addEventListener("pageshow", () => (closing = false));

/**
 * A value that this tab keeps through a reload. It must survive JSON.
 * @template T
 */
export class Draft {
  #key;
  /** @type {T} */
  #value;

  /**
   * @param {string} name
   * @param {T} initial
   */
  constructor(name, initial) {
    this.#key = `gustflow ${location.pathname} ${name}`;
    try {
      this.#value = JSON.parse(sessionStorage.getItem(this.#key) ?? "null") ?? initial;
    } catch {
      this.#value = initial;
    }
  }

  get value() {
    return this.#value;
  }

  set value(value) {
    this.#value = value;
    if (closing) return;
    try {
      sessionStorage.setItem(this.#key, JSON.stringify(value));
    } catch {
      // A browser that stores nothing still has the value until the page is reloaded.
    }
  }
}

/** @type {Draft<Record<string, string | boolean>>} */
const texts = new Draft("boxes", {});

/**
 * @param {unknown} node
 * @returns {node is Box}
 */
const isBox = (node) =>
  node instanceof HTMLElement && node.matches("input:not([type=file]), select, textarea");

/**
 * @param {Box} box
 * @returns {box is HTMLInputElement}
 */
const isTicked = (box) => ["checkbox", "radio"].includes(box.type);

/** @param {ParentNode} parent */
const boxesIn = (parent) => [...parent.querySelectorAll("input, select, textarea")].filter(isBox);

/** @param {Box} box */
function keyOf(box) {
  const [form, name] = [box.form?.getAttribute("id") ?? "page", box.name || box.id];
  if (!name || box.closest("[data-kept-elsewhere]")) return "";
  return isTicked(box) ? `${form} ${name} ${box.value}` : `${form} ${name}`;
}

/**
 * What the user has put in a box, or undefined if it is untouched.
 * @param {Box} box
 * @returns {string | boolean | undefined}
 */
export const typedIn = (box) => texts.value[keyOf(box)];

/**
 * Take a box's present value as the user's.
 * @param {Box} box
 */
export function keep(box) {
  if (keyOf(box))
    texts.value = { ...texts.value, [keyOf(box)]: isTicked(box) ? box.checked : box.value };
}

/**
 * Forget what was typed. The caller says what the boxes show instead.
 * @param {Box[]} boxes
 */
export function forget(...boxes) {
  const keys = new Set(boxes.map(keyOf));
  forgetKeys((key) => keys.has(key));
  for (const box of boxes) showProblem(box, "");
}

/** @param {(key: string) => boolean} unwanted */
function forgetKeys(unwanted) {
  texts.value = Object.fromEntries(Object.entries(texts.value).filter(([key]) => !unwanted(key)));
}

/**
 * Show a value in a box, unless the user has typed one. A redraw sets a box in no other way.
 * @param {Box} box
 * @param {string} value
 */
export function suggest(box, value) {
  if (typedIn(box) != null) return restore(box);
  if (box.value === value) return;
  box.value = value;
  // The next key then replaces it.
  if (box === document.activeElement && box instanceof HTMLInputElement) box.select();
}

/** @param {Box} box */
function restore(box) {
  const typed = typedIn(box);
  if (typed == null) return;
  if (isTicked(box)) box.checked = Boolean(typed);
  else if (box instanceof HTMLSelectElement) {
    if ([...box.options].some(({ value }) => value === typed)) box.value = String(typed);
  } else {
    const text = box === document.activeElement ? String(typed) : withPoint(box, String(typed));
    if (box.value !== text) box.value = text;
  }
}

/**
 * Read a decimal comma, in a box that is marked `data-amount`.
 * @param {Box} box
 * @param {string} text
 */
const withPoint = (box, text) =>
  box.hasAttribute("data-amount") ? text.trim().replace(DECIMAL_COMMA, "$1.$2") : text;

/**
 * The value to send for a box, which may be read while the user is still in it.
 * @param {Box} box
 */
export const textOf = (box) => withPoint(box, box.value).trim();

/** @param {ParentNode} parent */
export const restoreAll = (parent) => boxesIn(parent).forEach(restore);

/** @type {WeakMap<HTMLElement, HTMLElement>} */
const problems = new WeakMap();

/**
 * Say beside a box what is wrong with its value, until that is changed. No text takes it away.
 * @param {HTMLElement} box
 * @param {string} text
 */
export function showProblem(box, text) {
  if (problems.get(box)?.textContent === text) return;
  problems.get(box)?.remove();
  problems.delete(box);
  box.ariaInvalid = text ? "true" : null;
  if (!text) return;
  const message = element("span.problem", text);
  message.setAttribute("role", "alert");
  problems.set(box, message);
  box.after(message);
  box.closest("details")?.setAttribute("open", "");
}

/**
 * Show the server's refusal beside the box that it blames. Return whether the form has that box.
 * @param {ParentNode} form
 * @param {unknown} error
 */
export function showRefusal(form, error, { focus = true } = {}) {
  if (!(error instanceof ApiError && error.field)) return false;
  const name = CSS.escape(error.field);
  /** @type {HTMLElement | null} */
  const box = form.querySelector(`[data-field="${name}"], [name="${name}"]`);
  if (!box) return false;
  // The box has a label, so the route's own name for the value is left out.
  const text = error.message.replace(`${error.field}: `, "");
  showProblem(box, text.charAt(0).toUpperCase() + text.slice(1));
  if (focus) {
    box.focus({ preventScroll: true });
    box.scrollIntoView({ block: "center" });
  }
  return true;
}

/**
 * A dialog with a form, which a reload opens again as it was.
 * @template Subject What the dialog is about. It must survive JSON.
 */
export class DialogDraft {
  #dialog;
  #draw;
  /** @type {Draft<Subject | null>} */
  #subject;

  /**
   * @param {HTMLDialogElement} dialog
   * @param {(subject: Subject) => void} draw Fills in the boxes, from the subject alone.
   */
  constructor(dialog, draw) {
    this.#dialog = dialog;
    this.#draw = draw;
    this.#subject = new Draft(dialog.id, /** @type {Subject | null} */ (null));
    dialog.addEventListener("close", () => {
      if (!dialog.open) this.#subject.value = null;
    });
    // The owner's module must have finished loading.
    if (this.#subject.value) queueMicrotask(() => this.#show());
  }

  get subject() {
    return required(this.#subject.value);
  }

  /** @param {Subject} subject */
  open(subject) {
    this.#subject.value = subject;
    this.#dialog.querySelector("form")?.reset();
    this.#show();
  }

  #show() {
    this.#draw(this.subject);
    restoreAll(this.#dialog);
    this.#dialog.showModal();
  }
}

/** @param {Event} event */
function noteChange({ type, target: box }) {
  if (!isBox(box)) return;
  if (type === "change" && box.hasAttribute("data-amount")) box.value = textOf(box);
  if (type === "input") showProblem(box, "");
  // Choosing one radio button changes the others with no event.
  const group = box.type === "radio" && box.form ? boxesIn(box.form) : [box];
  group.filter(({ name }) => name === box.name).forEach(keep);
}

// These capture, so the draft is up to date before any other listener runs.
for (const type of ["input", "change"]) addEventListener(type, noteChange, true);
addEventListener("reset", ({ target }) => {
  const form = /** @type {HTMLFormElement} */ (target);
  forgetKeys((key) => key.startsWith(`${form.getAttribute("id")} `));
  forget(...boxesIn(form));
});
// A value may have been refused because of another, so each sending is judged afresh.
addEventListener(
  "submit",
  ({ target }) => boxesIn(/** @type {Element} */ (target)).forEach((box) => showProblem(box, "")),
  true,
);

const redraws = new MutationObserver((changes) => {
  const places = new Set(changes.map(({ target }) => target));
  for (const place of places) {
    if (isBox(place)) restore(place);
    else if (place instanceof Element) restoreAll(place);
  }
});
redraws.observe(document.body, { childList: true, subtree: true });
restoreAll(document);
