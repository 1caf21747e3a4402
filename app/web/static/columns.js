// How a file was read, with menus that overrule what each column was taken for.

import { findingItem } from "./answer.js";
import { byId, element, setChildren, setOptions, setText, table } from "./dom.js";
import { sentence } from "./format.js";

/** @import { Children } from "./page.js" */
/** @import { Column, Inspection } from "./routes.js" */

/**
 * @typedef {object} Statement
 * @property {string | number} target
 * @property {string | null} [role]
 * @property {string} [unit]
 * @property {string | null} [statistic]
 * @property {string} [height]
 */

/**
 * What the user has said of each column, by its number.
 * @type {Map<number, Statement>}
 */
const overruled = new Map();

export const columnOptions = () =>
  [...overruled.values()].map(({ target, role, unit, statistic, height }) => {
    const words = [role, unit, statistic !== "mean" && statistic].filter(Boolean);
    return `${target}=${words.join(",")}${height ? `@${height}` : ""}`;
  });

export function forgetColumns() {
  overruled.clear();
  byId("reading").hidden = true;
}

/**
 * @param {Inspection} found
 * @param {() => void} onChange
 */
export function showReading(found, onChange) {
  const { format, notes = [], findings = [], refusal, columns, first_lines = [] } = found;
  const focused = document.activeElement?.getAttribute("aria-label");
  byId("reading").hidden = false;
  setText(byId("reading-format"), format ?? "");
  setChildren(
    byId("reading-findings"),
    refusal && element("li.blocker", refusal),
    findings.map(findingItem),
  );
  setChildren(
    byId("reading-notes"),
    notes.map((note) => element("li", note)),
  );
  setText(byId("first-lines"), columns.length ? "" : first_lines.join("\n"));
  const rows = columns.map((column) => row(column, found, onChange));
  const headings = ["Column", "First values", "Role", "Unit", found.has_heights ? "Height" : ""];
  byId("columns").replaceChildren(rows.length ? table(headings, rows) : "");
  /** @type {NodeListOf<HTMLElement>} */
  const controls = byId("columns").querySelectorAll("[aria-label]");
  for (const control of controls)
    if (control.getAttribute("aria-label") === focused) control.focus();
}

/**
 * @param {Column} column
 * @param {Inspection} inspection
 * @param {() => void} onChange
 * @returns {Children[]}
 */
function row(column, { roles, columns, has_heights }, onChange) {
  const { number, heading, statistic } = column;
  const name = heading || `Column ${number}`;
  const samples = element("span.aside", column.samples.slice(0, 3).join(" · "));
  if (column.role == null || !(column.role in roles))
    return [name, samples, sentence(column.role ?? ""), "", ""];
  const role = element("select");
  const unit = element("select");
  const height = element("input");
  role.setAttribute("aria-label", `Role of ${name}`);
  unit.setAttribute("aria-label", `Unit of ${name}`);
  height.setAttribute("aria-label", `Height of ${name}`);
  setOptions(
    role,
    Object.keys(roles).map((key) => [key, sentence(key)]),
  );
  role.value = column.role;
  const units = new Set([column.unit ?? "", ...roles[column.role]]);
  setOptions(
    unit,
    [...units].map((symbol) => [symbol, symbol || "Not stated"]),
  );
  height.value = column.height_m == null ? "" : `${Number(column.height_m.toFixed(2))} m`;
  const used = roles[column.role].length > 0;
  const unique = heading && columns.filter((other) => other.heading === heading).length === 1;
  const target = unique && !/^\d+$/.test(heading) ? heading : number;
  // Only what the user has changed is stated, so that a guess still gets its finding.
  for (const [what, control] of Object.entries({ role, unit, height }))
    control.addEventListener("change", () => {
      const before = overruled.get(number) ?? { target, role: column.role, statistic };
      overruled.set(number, {
        ...(what === "role" ? { target } : before),
        [what]: control.value.trim(),
      });
      onChange();
    });
  const note =
    used && statistic && statistic !== "mean" && element("span.aside", ` (${statistic})`);
  return [[name, note], samples, role, used && unit, used && has_heights && height];
}
