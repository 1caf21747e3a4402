// Typing the readings that were taken by eye, for the run in progress or a finished one.

import { change, tell } from "./changes.js";
import { byId, element, formField, setChildren, setOptions } from "./dom.js";
import { forget, keep, suggest, typedIn } from "./drafts.js";

/** @import { Run, Runs } from "./routes.js" */

const NEW_RUN = "new";
const form = byId("readings-form");
const chooser = /** @type {HTMLSelectElement} */ (formField(form, "number"));
const [otherRole, otherValue] = ["other_role", "other_value"].map((name) => formField(form, name));
const message = byId("readings-message");
const boxes = () => [...byId("reading-boxes").querySelectorAll("input")];

/** @type {Runs} */
let marks;
let byEyeAlone = false;

const chosenRun = () => marks.runs.find(({ number }) => String(number) === chooser.value);

/**
 * @param {Runs} latest
 * @param {boolean} noInstruments Whether the rig logs nothing, so that a run needs no start.
 */
export function showReadings(latest, noInstruments) {
  [marks, byEyeAlone] = [latest, noInstruments];
  /** @type {[string | number, string][]} */
  const choices = marks.runs.map(({ number, label }) => [number, label]);
  const active = marks.runs.find(({ stop }) => !stop);
  if (byEyeAlone && !active) choices.push([NEW_RUN, "A new run"]);
  byId("readings-card").hidden = !choices.length;
  byId("readings-card").classList.toggle("needed", marks.lacking.length > 0);
  setOptions(chooser, choices.reverse());
  suggest(chooser, String(active?.number ?? choices[0]?.[0] ?? ""));
  const typed = chosenRun()?.readings ?? {};
  const roles = [...new Set([...marks.lacking, ...Object.keys(typed)])];
  setChildren(byId("reading-boxes"), roles.map(field));
  for (const box of boxes()) suggest(box, typed[box.name] ?? "");
  // A value that is typed keeps its role, even once a lost reply has given that role a box.
  const inUse = otherValue.value.trim() ? otherRole.value : null;
  const others = marks.roles.filter(({ name }) => name === inUse || !roles.includes(name));
  setOptions(
    otherRole,
    others.map(({ name }) => [name, caption(name)]),
  );
  otherValue.dataset.field = otherRole.value;
}

/** @param {string} role */
const about = (role) => marks.roles.find(({ name }) => name === role) ?? { label: role, unit: "" };

/** @param {string} role */
function caption(role) {
  const { label, unit } = about(role);
  return unit ? `${label}, ${unit}` : label;
}

/** @param {string} role */
function field(role) {
  const box = Object.assign(element("input"), { name: role, autocomplete: "off" });
  return element("label", caption(role), box);
}

/**
 * A bare number is in the unit that its box names.
 * @param {string} role
 * @param {string} text
 */
const withUnit = (role, text) =>
  /[a-z%:°]/i.test(text) ? text : `${text.replace(/[\s,;]+$/, "")} ${about(role).unit}`;

form.addEventListener("input", ({ target }) => {
  // What is being typed stays with its run, even if the next one starts meanwhile.
  if (target !== chooser) keep(chooser);
  else forget(...boxes().filter((box) => !typedIn(box)));
  if (target === chooser || target === otherRole) showReadings(marks, byEyeAlone);
});

form.addEventListener("submit", async (event) => {
  event.preventDefault();
  const run = chosenRun();
  const texts = boxes()
    .filter((box) => typedIn(box) != null)
    .map((box) => [box.name, box.value.trim()]);
  if (otherValue.value.trim()) texts.push([otherRole.value, otherValue.value.trim()]);
  if (!texts.length) return tell(message, ["Type a reading first."], "bad");
  const given = texts.filter(([, text]) => text);
  const readings = Object.fromEntries(given.map(([role, text]) => [role, withUnit(role, text)]));
  const clear = texts.filter(([role, text]) => !text && run?.readings[role]).map(([role]) => role);
  const options = { place: form, message, done: saved };
  if (run) await change("runs/edit", { number: run.number, readings, clear }, options);
  else if (chooser.value === NEW_RUN) {
    const settings = Object.fromEntries(new FormData(byId("run-form")));
    if (await change("runs/add", { ...settings, readings }, options)) byId("run-form").reset();
  }
  showReadings(marks, byEyeAlone);
});

/** @param {Run} run */
function saved(run) {
  marks.runs = marks.runs.map((other) => (other.number === run.number ? run : other));
  return [`Saved the readings of ${run.label}.`];
}
