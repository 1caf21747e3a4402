// Zeroing a rig's sensors, and calibrating them with known masses or poured water.

import { Poller } from "./api.js";
import { change } from "./changes.js";
import { undoButton } from "./corrections.js";
import { byId, enable, formField, isEnabled, setChildren, setOptions, setText, table } from "./dom.js";
import { textOf } from "./drafts.js";
import { fixed, significant } from "./format.js";

/** @import { LogState } from "./page.js" */
/** @import { Sensor } from "./routes.js" */

const card = byId("sensor-card");
const form = byId("sensor-form");
const [chooser, known] = ["channel", "known"].map((name) => formField(form, name));
const message = byId("sensor-message");
const poller = new Poller("sensors", (answer) => show(answer.sensors), { card: form });

/** @type {Sensor[]} */
let sensors = [];
let live = false;

/** @param {LogState} state */
export function updateSensors({ values, replaying }) {
  live = values.running && !replaying;
  card.hidden = !(live && sensors.length);
  if (live) poller.follow({}, [values.last_event, values.session]);
}

function show(latest = sensors) {
  sensors = latest;
  card.hidden = !(live && sensors.length);
  setOptions(
    chooser,
    sensors.map(({ channel }) => [channel, channel]),
  );
  const sensor = sensors.find(({ channel }) => channel === chooser.value);
  if (!sensor) return;
  const { kind, quantity, points, unit, known_unit, line, problem } = sensor;
  const load = quantity === "force" ? ["Known mass", "2 kg"] : ["Known value", `2 ${unit}`];
  const [label, example] = kind === "tank" ? ["Total poured so far", "40 L"] : load;
  setText(byId("known-label"), label);
  known.setAttribute("placeholder", `such as ${example}`);
  byId("zero-now").hidden = kind === "tank";
  const rows = points.map((point) => [
    significant(point.known),
    significant(point.reading),
    fixed(point.residual, kind === "tank" ? 4 : 3),
  ]);
  const headings = [`Known, ${known_unit}`, `Read, ${unit}`, `Off the line, ${unit}`];
  setChildren(byId("sensor-points"), rows.length > 0 && table(headings, rows));
  setText(byId("sensor-line"), rows.length ? `${line} ${problem}`.trim() : "");
  byId("sensor-fit").hidden = !rows.length;
  enable(byId("apply-fit"), !problem);
}

/**
 * @param {"sensors/zero" | "sensors/fit"} route
 * @param {HTMLElement} place
 */
const calibrate = (route, place) =>
  change(
    route,
    { channel: chooser.value },
    { place, message, done: ({ done, id }) => [`${done[0]} `, undoButton(id, message)] },
  );

chooser.addEventListener("change", () => show());
form.addEventListener("submit", async (event) => {
  event.preventDefault();
  const channel = chooser.value;
  const done = () => [`Noted what ${channel} reads.`];
  await change("sensors/points", { channel, known: textOf(known) }, { place: form, message, done });
  // The next point is for the same sensor.
  chooser.value = channel;
  chooser.dispatchEvent(new Event("change", { bubbles: true }));
});
byId("zero-now").addEventListener("click", () => calibrate("sensors/zero", byId("zero-now")));
byId("apply-fit").addEventListener("click", () => {
  if (isEnabled(byId("apply-fit"))) calibrate("sensors/fit", byId("sensor-fit"));
});
byId("drop-point").addEventListener("click", () => {
  const options = { place: byId("sensor-fit"), message, done: () => ["Taken back."] };
  change("sensors/points/undo", { channel: chooser.value }, options);
});
