// Editing, dropping, restoring and repeating a finished run.

import { errorMessage, post } from "./api.js";
import { byId, element, formField, required, setText } from "./dom.js";
import { DialogDraft, showRefusal } from "./drafts.js";
import { localTime } from "./format.js";
import { Progress } from "./jobs.js";
import { knownRuns } from "./runs.js";

/** @import { KnownRun } from "./page.js" */
/** @import { RunRoute } from "./routes.js" */

const dialog = byId("run-dialog");
const form = byId("edit-form");
const progress = new Progress(byId("runs-progress"));
const saving = new Progress(byId("run-dialog-progress"));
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
  saving.clear();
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
 * @param {RunRoute} route
 * @param {object} body
 * @param {string} verb
 */
async function send(route, body, verb, errors = progress) {
  try {
    progress.tell(`${verb} ${(await post(route, body)).label}.`);
    dispatchEvent(new Event("logchange"));
    return true;
  } catch (error) {
    errors.tell(errors === saving && showRefusal(form, error) ? "" : errorMessage(error), "bad");
    return false;
  }
}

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
  Drop: (number) => send("runs/edit", { number, dropped: true }, "Dropped"),
  Restore: (number) => send("runs/edit", { number, dropped: false }, "Restored"),
  Repeat: async (number) => {
    if (await send("runs/repeat", { number }, "Started"))
      byId("run-card").scrollIntoView({ block: "nearest" });
  },
};

byId("runs").addEventListener("click", ({ target }) => {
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
  if (await send("runs/edit", { number, clear, ...given }, "Saved", saving)) dialog.close();
});
