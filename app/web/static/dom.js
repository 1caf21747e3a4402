// Building the page. Everything goes in as text, never as markup.

/** @import { Children, ElementNamed, ElementWithId, Tile } from "./page.js" */

/**
 * Return a value that must be there by now, such as a part of the page.
 * @template T
 * @param {T | null | undefined} value
 * @returns {T}
 */
export function required(value) {
  if (value == null) throw new TypeError("A required value is missing.");
  return value;
}

/**
 * @template {string} Id
 * @param {Id} id
 */
export const byId = (id) =>
  /** @type {ElementWithId<Id>} */ (required(document.getElementById(id)));

/**
 * @param {HTMLFormElement} form
 * @param {string} name
 */
export const formField = (form, name) =>
  /** @type {HTMLInputElement | HTMLSelectElement} */ (required(form.elements.namedItem(name)));

/**
 * Make an element from a name such as "span.pill.good".
 * @template {string} Name
 * @param {Name} name
 * @param {...Children} children
 */
export function element(name, ...children) {
  const [tag, ...classes] = name.split(".");
  const made = document.createElement(tag);
  made.classList.add(...classes.filter(Boolean));
  for (const child of children.flat()) {
    if (child instanceof Node) made.append(child);
    else if (child || child === 0) made.append(String(child));
  }
  return /** @type {ElementNamed<Name>} */ (made);
}

/**
 * Replace the children only if they differ, so that selections and screen readers stay calm.
 * @param {Element} parent
 * @param {...Children} children
 */
export function setChildren(parent, ...children) {
  const fresh = element("div", ...children);
  if (fresh.innerHTML !== parent.innerHTML) parent.replaceChildren(...fresh.childNodes);
}

/**
 * @param {Element} target
 * @param {string} text
 * @param {string} [className]
 */
export function setText(target, text, className) {
  setChildren(target, text);
  if (className != null) target.className = className;
}

/**
 * @param {string} text
 * @param {() => void} onClick
 */
export function button(text, onClick) {
  const made = Object.assign(element("button", text), { type: "button" });
  made.addEventListener("click", onClick);
  return made;
}

/**
 * Copy an element's text. Over plain HTTP a browser offers only the older way.
 * @param {HTMLElement} source
 * @param {HTMLElement} message
 */
export async function copy(source, message) {
  getSelection()?.selectAllChildren(source);
  const modern = navigator.clipboard?.writeText(source.textContent).then(
    () => true,
    () => false,
  );
  const copied = (await modern) || document.execCommand("copy");
  setText(message, copied ? "Copied." : "It is selected. Copy it with your browser's menu.");
}

/**
 * @param {Element} control
 * @param {boolean} enabled
 */
export function enable(control, enabled) {
  // Unlike `disabled`, this leaves the keyboard's focus where it is.
  control.setAttribute("aria-disabled", String(!enabled));
  // An explicit "false" would hide that `holdButtons` is holding this button too.
  if (enabled && control instanceof HTMLButtonElement) control.removeAttribute("aria-disabled");
}

/** @param {Element} control */
export const isEnabled = (control) => control.getAttribute("aria-disabled") !== "true";

const DOUBLE_TAP_MS = 500;
/** @type {ReturnType<typeof setTimeout> | undefined} */
let holding;

/** Let no button act for a moment, so that a double tap cannot hit whatever comes under it. */
export function holdButtons() {
  document.body.ariaDisabled = "true";
  clearTimeout(holding);
  holding = setTimeout(() => (document.body.ariaDisabled = null), DOUBLE_TAP_MS);
}

addEventListener(
  "click",
  (event) => {
    const pressed = event.target instanceof Element && event.target.closest("button");
    if (!pressed || !pressed.parentElement?.closest("[aria-disabled=true]")) return;
    event.preventDefault();
    event.stopPropagation();
  },
  true,
);

/**
 * Offer pairs of value and text, keeping the present choice if it is still among them.
 * @param {HTMLInputElement | HTMLSelectElement} select
 * @param {[string | number, string][]} pairs
 * @param {string} [preferred]
 */
export function setOptions(select, pairs, preferred) {
  const kept = [select.value, String(preferred)].find((value) =>
    pairs.some(([offered]) => String(offered) === value),
  );
  setChildren(
    select,
    pairs.map(([value, text]) => new Option(text, String(value))),
  );
  if (kept != null && select.value !== kept) select.value = kept;
}

/** @param {Tile["unit"]} unit */
export function unitAfter(unit) {
  return unit ? element("span.unit", unit === "°" ? unit : ` ${unit}`) : null;
}

/** @param {Tile} tile */
export function tile({ label, value, unit, note, tone }) {
  return element(
    `div.tile.${tone || ""}`,
    element("div.label", label),
    element("div", element("span.value", value), unitAfter(unit)),
    note ? element("div.note", note) : null,
  );
}

/**
 * @param {string[]} headings
 * @param {Children[][]} rows
 */
export function table(headings, rows) {
  /**
   * @param {Children} content
   * @param {number} index
   */
  const cell = (content, index) => {
    const made = element(index ? "td" : "th", content);
    made.dataset.label = headings[index];
    return made;
  };
  return element(
    "table",
    element(
      "thead",
      element(
        "tr",
        headings.map((heading) => element("th", heading)),
      ),
    ),
    element(
      "tbody",
      rows.map((row) => element("tr", row.map(cell))),
    ),
  );
}

/**
 * Set what follows an underscore, as in "K_Q", as a subscript.
 * @param {string} text
 */
export function subscripted(text) {
  const [base, index] = text.split("_");
  return index ? [base, element("sub", index)] : text;
}

/**
 * @param {string} colour
 * @param {string} text
 */
export function swatch(colour, text) {
  const mark = element("i");
  mark.style.background = colour;
  return element("span", mark, text);
}

/**
 * @param {HTMLElement} list
 * @param {string[]} texts
 */
export function listFindings(list, texts) {
  setChildren(
    list,
    texts.map((text) => element("li", text)),
  );
}
