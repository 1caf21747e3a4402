// Editing, dropping, restoring and repeating a finished run.

import { change, tell } from "./changes.js";
import { byId, element, formField, required, setText } from "./dom.js";
import { DialogDraft } from "./drafts.js";
import { localTime } from "./format.js";
import { knownRuns, mark } from "./runs.js";

/** @import { KnownRun } from "./page.js" */

const dialog = byId("run-dialog");
const form = byId("edit-form");
const list = byId("runs");
const message = byId("runs-message");
const errors = byId("run-dialog-message");
/** @type {Record<string, string>} */
const UNITS = { m: "m", m3s: "m³/s" };

/**
 * The run in the dialog, and what its fields held at first.
 * @type {DialogDraft<{ number: number, before: Record<string, string> }>}
 */
const editing = new DialogDraft(dialog, ({ before }) => {
  for (const [name, value] of Object.entries(before))
    if (form.elements.namedItem(name)) formField(form, name).value = value;
  setText(byId("run-title"), `Edit ${before.label}`);
  tell(errors, []);
});

/**
 * @param {KnownRun} run
 * @param {boolean} live
 */
export function runButtons({ number, label, dropped }, live) {
  const actions = dropped ? ["Restore"] : ["Edit", "Drop", ...(live ? ["Repeat"] : [])];
  return actions.map((action) => {
    const made = element("button", action);
    made.setAttribute("aria-label", `${action} ${label}`);
    Object.assign(made.dataset, { action, number });
    return made;
  });
}

/**
 * @param {object} body
 * @param {string} verb
 * @param {HTMLElement} place
 */
const edit = (body, verb, place = list) =>
  change("runs/edit", body, {
    place,
    message,
    errors: place === form ? errors : message,
    done: ({ label }) => [`${verb} ${label}.`],
  });

/** @param {number} number */
function openEditor(number) {
  const { label, settings, start, stop } = required(
    knownRuns()?.find((run) => run.number === number),
  );
  const [from, until] = [start, required(stop)].map((time) => localTime(time).replace(" ", "T"));
  const typed = Object.entries(settings).map(([name, value]) => [
    name,
    `${value} ${UNITS[name.split("_").at(-1) ?? ""] ?? ""}`.trim(),
  ]);
  editing.open({ number, before: { ...Object.fromEntries(typed), label, from, until } });
}

/** @type {Record<string, (number: number) => unknown>} */
const ACTIONS = {
  Edit: openEditor,
  Drop: (number) => edit({ number, dropped: true }, "Dropped"),
  Restore: (number) => edit({ number, dropped: false }, "Restored"),
  Repeat: async (number) => {
    await mark("runs/repeat", { number }, list);
    byId("run-card").scrollIntoView({ block: "nearest" });
  },
};

list.addEventListener("click", ({ target }) => {
  const { action, number } = /** @type {HTMLElement} */ (target).dataset;
  if (action) ACTIONS[action](Number(number));
});

form.addEventListener("submit", async (event) => {
  event.preventDefault();
  const { number, before } = editing.subject;
  // A browser leaves out the seconds of a time when they are zero.
  const changed = [...new FormData(form)].filter(
    ([name, value]) => ![value, `${value}:00`].includes(before[name] ?? ""),
  );
  const clear = changed.filter(([, value]) => !String(value).trim()).map(([name]) => name);
  const given = Object.fromEntries(changed.filter(([name]) => !clear.includes(name)));
  if (await edit({ number, clear, ...given }, "Saved", form)) dialog.close();
});
