// How a file was read, with menus that overrule what each column was taken for.
//
// A new reading changes the table's boxes in place, so it never disturbs one that is in use.

import { findingItem } from "./answer.js";
import { button, byId, element, setChildren, setOptions, setText, table } from "./dom.js";
import { Draft, forget, showProblem, suggest, textOf, typedIn } from "./drafts.js";
import { sentence } from "./format.js";

/** @import { Column, Inspection } from "./routes.js" */

const STATISTICS = {
  mean: "Mean",
  max: "Maximum",
  min: "Minimum",
  std: "Std deviation",
  gust: "Gust",
  count: "Count",
};
const HEIGHT = /^(?=[\d.]*[1-9])(\d+\.?\d*|\.\d+) *(c?m|ft|feet|met(re|er)s?)?$/i;

const form = byId("columns-form");
/**
 * The latest reading, and how each column was read before the user changed it.
 * @type {Draft<{ found: Inspection, topic: string, unchanged: Column[] } | null>}
 */
const reading = new Draft("reading", null);
/** @type {Row[]} */
let rows = [];
let drawn = "";

class Row {
  role = element("select");
  unit = element("select");
  statistic = element("select");
  height = element("input");
  #undo = button("Reset", () => {
    forget(...this.#boxes);
    changed();
  });
  #boxes = [this.role, this.unit, this.statistic, this.height];
  #inspection;
  #unchanged;
  #target;
  cells;

  /**
   * @param {Column} column
   * @param {Inspection} inspection
   * @param {string} table Keeps the corrections of a run sheet apart from those of other tables.
   */
  constructor(column, inspection, table) {
    const { number, heading } = column;
    const name = heading || `Column ${number}`;
    const unique = inspection.columns.filter((other) => other.heading === heading).length === 1;
    this.#target = heading && unique && !/^\d+$/.test(heading) ? heading : number;
    this.#inspection = inspection;
    this.#unchanged = column;
    for (const what of /** @type {const} */ (["role", "unit", "statistic", "height"])) {
      this[what].name = `${what} of ${table} ${number} ${heading}`;
      this[what].setAttribute("aria-label", `${sentence(what)} of ${name}`);
    }
    this.#undo.setAttribute("aria-label", `Reset ${name}`);
    this.height.autocomplete = "off";
    this.height.toggleAttribute("data-amount");
    setOptions(
      this.role,
      Object.keys(inspection.roles).map((key) => [key, sentence(key)]),
    );
    setOptions(this.statistic, Object.entries(STATISTICS));
    const samples = element("span.aside", column.samples.slice(0, 3).join(" · "));
    this.cells = hasMenus(column, inspection)
      ? [name, samples, ...this.#boxes, this.#undo]
      : [name, samples, sentence(column.role ?? ""), "", "", "", ""];
    this.role.addEventListener("change", () => {
      if (this.role.value === this.#unchanged.role) forget(this.role);
      if (this.#units.length && !this.#units.includes(this.unit.value)) forget(this.unit);
    });
    this.height.addEventListener("change", () => {
      if (!this.height.value) forget(this.height);
    });
  }

  get #units() {
    return this.#inspection.roles[this.role.value] ?? [];
  }

  get isChanged() {
    return this.#boxes.some((box) => typedIn(box) != null);
  }

  /**
   * @param {Column} latest
   * @param {Column} unchanged
   */
  show(latest, unchanged) {
    this.#unchanged = unchanged;
    suggest(this.role, unchanged.role ?? "");
    // Until the file has been read again, the latest reading is of another role.
    const column = latest.role === this.role.value && this.isChanged ? latest : unchanged;
    const unit = column.role === this.role.value ? (column.unit ?? "") : "";
    const units = new Set([unit, String(typedIn(this.unit) ?? unit), ...this.#units]);
    setOptions(
      this.unit,
      [...units].map((symbol) => [symbol, symbol || "Not stated"]),
    );
    suggest(this.unit, unit);
    suggest(this.statistic, unchanged.statistic ?? "mean");
    suggest(this.height, column.height_m == null ? "" : `${Number(column.height_m.toFixed(2))} m`);
    this.unit.hidden = !this.#units.length;
    this.statistic.hidden = this.unit.hidden || !("statistic" in unchanged);
    this.height.hidden = this.unit.hidden || !this.#inspection.has_heights;
    this.#undo.style.visibility = this.isChanged ? "" : "hidden";
    // A height is not judged while it is half typed.
    if (this.height !== document.activeElement) this.check();
  }

  check() {
    const wrong = this.#stated(this.height) && !HEIGHT.test(textOf(this.height));
    showProblem(this.height, wrong ? "Give a height above zero, such as 10.5 m or 33 ft." : "");
  }

  /** @param {HTMLInputElement | HTMLSelectElement} box */
  #stated = (box) => (box.hidden || typedIn(box) == null ? "" : textOf(box));

  /** Only what the user has changed is stated, so that a guess still gets its finding. */
  get option() {
    const height = HEIGHT.test(textOf(this.height)) ? this.#stated(this.height) : "";
    if (!height && ![this.role, this.unit, this.statistic].some(this.#stated)) return null;
    const statistic = !this.statistic.hidden && this.statistic.value;
    const words = [this.role.value, this.#stated(this.unit), statistic !== "mean" && statistic];
    return `${this.#target}=${words.filter(Boolean).join(",")}${height && `@${height}`}`;
  }
}

/**
 * @param {Column} column
 * @param {Inspection} inspection
 */
const hasMenus = ({ role }, { roles }) => role != null && role in roles;

const changed = () => form.dispatchEvent(new Event("change", { bubbles: true }));

/**
 * A rig's columns have other roles than the rest.
 * @param {string} topic
 */
const holdsFor = (topic) => (topic === "rig") === (reading.value?.topic === "rig");

/** @param {string} topic */
export const columnOptions = (topic) =>
  holdsFor(topic) ? rows.flatMap(({ option }) => option ?? []) : [];

/** Mark each bad height, and return the first. */
export function checkColumns() {
  for (const row of rows) row.check();
  const wrong = rows.find(({ height }) => height.ariaInvalid)?.height;
  if (wrong) byId("reading").setAttribute("open", "");
  return wrong;
}

export function forgetColumns() {
  form.reset();
  reading.value = null;
  draw();
}

/**
 * @param {Inspection} found
 * @param {string} topic
 * @param {boolean} corrected Whether it was read with the corrections.
 */
export function showReading(found, topic, corrected) {
  const before = reading.value;
  // A refusal must not take away the menus that can mend it.
  if (before && found.refusal && corrected)
    found = { ...before.found, refusal: found.refusal, question: found.question, notes: [], findings: [] };
  const same = before && holdsFor(topic) && headings(before.found) === headings(found);
  /** @param {number} place */
  const overruled = (place) => same && rows[place].isChanged;
  const unchanged = found.columns.map(
    (column, place) => (overruled(place) && before?.unchanged[place]) || column,
  );
  reading.value = { found, topic, unchanged };
  draw();
  // Other columns have other corrections.
  if (before && !same) changed();
}

/** @param {Inspection} found */
const headings = ({ columns }) => JSON.stringify(columns.map(({ heading }) => heading));

function draw() {
  byId("reading").hidden = !reading.value;
  if (!reading.value) {
    [rows, drawn] = [[], ""];
    return;
  }
  const { found, unchanged } = reading.value;
  const { format, notes = [], findings = [], refusal, columns, first_lines = [] } = found;
  setText(byId("reading-format"), format ?? "");
  setChildren(
    byId("reading-findings"),
    refusal && !found.question && element("li.blocker", refusal),
    findings.map(findingItem),
  );
  setChildren(
    byId("reading-notes"),
    notes.map((note) => element("li", note)),
  );
  setText(byId("first-lines"), columns.length ? "" : first_lines.join("\n"));
  const shape = JSON.stringify([
    found.roles,
    found.has_heights,
    unchanged.map((column) => [column.heading, column.samples, hasMenus(column, found)]),
  ]);
  if (shape !== drawn) drawTable(found, unchanged);
  drawn = shape;
  rows.forEach((row, place) => row.show(columns[place], unchanged[place]));
  byId("reset-columns").hidden = !rows.some(({ isChanged }) => isChanged);
}

/**
 * @param {Inspection} found
 * @param {Column[]} columns
 */
function drawTable(found, columns) {
  rows = columns.map((column) => new Row(column, found, holdsFor("rig") ? "runs" : "data"));
  const statistic = columns.some((column) => "statistic" in column) ? "Statistic" : "";
  const height = found.has_heights ? "Height" : "";
  const cells = rows.map((row) => row.cells);
  const grid = table(["Column", "First values", "Role", "Unit", statistic, height, ""], cells);
  byId("columns").replaceChildren(rows.length ? grid : "");
}

form.addEventListener("submit", (event) => event.preventDefault());
form.addEventListener("change", () => {
  checkColumns();
  draw();
});
byId("reset-columns").addEventListener("click", () => {
  form.reset();
  changed();
});
draw();
