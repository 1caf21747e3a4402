// The view of a test rig: its live figures, above the runs.

import { updateCorrections } from "./corrections.js";
import {
  byId,
  listFindings,
  required,
  setChildren,
  setOptions,
  setText,
  subscripted,
  tile,
} from "./dom.js";
import { HOUR, SECOND, duration, fixed, localTime, percent, significant } from "./format.js";
import { describe } from "./readings.js";
import { Recent } from "./recent.js";
import { startReplay } from "./replay.js";
import { updateResults } from "./results.js";
import { knownRuns, updateRuns } from "./runs.js";
import { updateSensors } from "./sensors.js";
import { Summary } from "./summary.js";

/** @import { LogState, Reading } from "./page.js" */
/** @import { Figure, OperatingPoint, Session, Station } from "./routes.js" */

const recent = new Recent("rig");
const summary = new Summary("rig");
/** @type {[Figure, string][]} */
const COEFFICIENTS = [
  ["k_q", "Flow"],
  ["k_h", "Head"],
  ["k_p", "Power"],
  ["k_s", "Specific speed"],
];
/** @type {Record<string, string>} */
const SOURCES = {
  torque: "From torque",
  electrical: "From the generator",
  inertia: "From the spin-up",
  assumed: "Assumed, not measured",
  stated: "As stated",
};

/** @type {Session[]} */
let sessions = [];

/** @param {Station} station */
export const title = (station) => (station.rig ? "Rig" : null);

/** @param {LogState} state */
export function update(state) {
  const { station, values } = state;
  const setup = required(station.rig);
  const channels = station.channels.filter(({ name }) => setup.channels.includes(name));
  for (const id of ["operating-point", "run-card"]) byId(id).hidden = state.archived;
  if (!channels.length) byId("operating-point").hidden = true;
  for (const id of ["rig-traces", "replay-rig"])
    required(byId(id).closest("section")).hidden = !channels.length;
  byId("rig-view").classList.toggle("archived", state.archived);
  const known = knownRuns();
  const allDropped = !known || (known.length > 0 && known.every(({ dropped }) => dropped));
  summary.update(state, state.archived && !allDropped);
  sessions = station.sessions.filter((session) =>
    session.channels.some((name) => setup.channels.includes(name)),
  );
  setOptions(
    byId("rig-session"),
    [...sessions].reverse().map(({ id, start }) => [id, `${id}: ${localTime(start).slice(0, 16)}`]),
  );
  const rig = values.rolling?.rig ?? {};
  const fresh = channels.every((channel) => describe(channel, state).fresh);
  const tacho = channels.find(({ quantity }) => quantity === "shaft_speed");
  /** @type {Reading} */
  const now = tacho ? describe(tacho, state) : { value: fixed(null) };
  const mean = rig.settling ? "Settling" : `Mean ${fixed(rig.speed_rpm, 1)} rpm`;
  const note = tacho ? (now.tone ? now.note : mean) : "Read by eye";
  setChildren(byId("shaft-speed"), tile({ label: "Shaft speed", ...now, note }));
  showFigures(rig, fresh ? null : "stale");
  showSteadiness(fresh ? rig : {});
  const basis = `Over the last ${duration(setup.window_s * SECOND)}.`;
  const settings = rig.run ? `the settings of ${rig.run}` : "the last settings";
  const unit = rig.speed_basis ?? setup.speed_basis;
  const used = state.replaying ? `${settings} as marked at the time` : settings;
  setText(byId("rig-basis"), `${basis} Coefficients use ${used}, and speed in ${unit}.`);
  listFindings(byId("rig-findings"), fresh ? (rig.warnings ?? []).map(({ text }) => text) : []);
  recent.update(state, channels, state.archived ? HOUR / SECOND : setup.window_s);
  updateRuns(state);
  updateResults(state);
  updateSensors(state);
  updateCorrections("rig");
}

byId("replay-rig").addEventListener("click", () => {
  const session = sessions.find(({ id }) => id === Number(byId("rig-session").value));
  if (session) startReplay(session, Date.parse(session.start));
});

/**
 * @param {OperatingPoint} rig
 * @param {string | null} tone
 */
function showFigures(rig, tone) {
  const efficiency = rig.efficiency == null ? "" : `; η ${percent(rig.efficiency)}\u00a0%`;
  const source = SOURCES[rig.shaft_power_source ?? ""];
  setChildren(
    byId("rig-tiles"),
    [
      { label: "Level", value: fixed(rig.level_m, 3), unit: "m" },
      { label: "Flow", value: significant(rig.flow_m3s && 1000 * rig.flow_m3s), unit: "L/s" },
      { label: "Net head", value: fixed(rig.net_head_m, 2), unit: "m" },
      {
        label: "Shaft power",
        value: significant(rig.shaft_power_w),
        unit: "W",
        note: source && source + efficiency,
      },
    ].map((parts) => tile({ ...parts, tone })),
  );
  setChildren(
    byId("coefficients"),
    COEFFICIENTS.map(([key, name]) => {
      return tile({
        label: subscripted(`${name}, ${key.toUpperCase()}`),
        value: significant(rig[key]),
        tone,
      });
    }),
  );
}

/** @param {OperatingPoint} rig */
function showSteadiness({ steady, settling }) {
  if (settling) setText(byId("steady"), "Settling", "pill");
  else if (steady == null) setText(byId("steady"), "Steadiness unknown", "pill");
  else
    setText(byId("steady"), steady ? "✓ Steady" : "Not steady", `pill ${steady ? "good" : "warn"}`);
}
