// The view of devices, alarms, disk and clock, with the field notes.

import { updateCorrections } from "./corrections.js";
import { byId, element, setChildren, listFindings, table, tile } from "./dom.js";
import { updateEvents } from "./events.js";
import {
  DAY,
  MINUTE,
  bytes,
  duration,
  grouped,
  localTime,
  offsetAt,
  offsetName,
  percent,
  sentence,
} from "./format.js";
import { updateUpkeep } from "./upkeep.js";

/** @import { LogState } from "./page.js" */
/** @import { Alarm, Device, Status } from "./routes.js" */

/** @type {Record<string, string>} */
const TONES = { ok: "good", failing: "bad", waiting: "warn", silent: "warn" };

export const title = () => "Health";

/** @param {LogState} state */
export function update(state) {
  const { status } = state;
  updateEvents(state);
  updateCorrections("health");
  updateUpkeep(state);
  if (!status) return;
  setChildren(
    byId("health-tiles"),
    [logger(status, state), disk(status), logSize(status), clock(status, state)].map(tile),
  );
  listFindings(byId("health-warnings"), status.warnings);
  showDevices(status, state);
  setChildren(
    byId("alarm-list"),
    status.alarms.length
      ? status.alarms.map(alarmRow)
      : element("p.aside", "The station file sets no alarm."),
  );
}

/**
 * @param {Status} status
 * @param {LogState} state
 */
function logger(status, { connected, values }) {
  if (!connected)
    return { label: "Logger", value: "Unknown", note: "No connection", tone: "stale" };
  if (values.stalled) {
    const note = "Check the disk, or restart it";
    return { label: "Logger", value: "Stalled", note, tone: "bad" };
  }
  const session = status.session == null ? "No session yet" : `Session ${status.session}`;
  const note = status.running ? `${session}. Queue: ${grouped(status.queue_depth)}` : session;
  return { label: "Logger", value: status.running ? "Recording" : "Stopped", note };
}

/** @param {Status} status */
function disk({ disk_free_bytes, disk_days_left: days }) {
  const [value, unit] = bytes(disk_free_bytes);
  const note =
    days == null ? "" : `Enough for ${days > 3653 ? "over ten years" : duration(days * DAY)}`;
  return { label: "Disk room", value, unit, note };
}

/** @param {Status} status */
function logSize({ log_bytes, dropped_samples: lost }) {
  const [value, unit] = bytes(log_bytes);
  return {
    label: "Log",
    value,
    unit,
    note: lost ? `${grouped(lost)} samples dropped` : "No sample dropped",
    tone: lost ? "bad" : null,
  };
}

/**
 * A Raspberry Pi has no clock battery, and the phone in front of it does.
 * @param {Status} status
 * @param {LogState} state
 */
function clock(status, { values, clockAhead }) {
  const now = Date.parse(values.now);
  const wrong = Math.abs(clockAhead) > MINUTE;
  const agreement = wrong
    ? `${duration(Math.abs(clockAhead))} ${clockAhead > 0 ? "ahead of" : "behind"} this device`
    : "Agrees with this device";
  const steps = status.clock_steps ? `; stepped ${status.clock_steps}×` : "";
  return {
    label: `Clock, ${offsetName(offsetAt(now))}`,
    value: localTime(now).slice(11),
    note: agreement + steps,
    tone: wrong ? "bad" : null,
  };
}

/**
 * @param {Status} status
 * @param {LogState} state
 */
function showDevices(status, state) {
  const today = localTime(state.values.now).slice(0, 11);
  const rows = status.devices.map((device) => [
    device.name,
    devicePill(device, state),
    device.last_reading ? localTime(device.last_reading).replace(today, "") : "Never",
    `${percent(device.coverage)} %`,
    device.campaign_coverage == null ? "Unknown" : `${percent(device.campaign_coverage)} %`,
    Object.entries(device.errors)
      .map(([kind, count]) => `${grouped(count)} ${kind}`)
      .join(", ") || "None",
  ]);
  const headings = ["Device", "State", "Last reading", "Coverage", "In campaign", "Errors"];
  setChildren(
    byId("devices"),
    rows.length ? table(headings, rows) : element("p.aside", "No logger has recorded to this log."),
  );
}

/**
 * The logger's last report may be older than the readings, which then decide.
 * @param {Device} device
 * @param {LogState} state
 */
function devicePill({ name, state }, { values, connected, replaying }) {
  if (!connected || (values.stalled && state !== "not stored"))
    return element("span.pill", "Unknown");
  const own = Object.entries(values.latest).filter(([channel]) => channel.startsWith(`${name}.`));
  const silent = !replaying && own.length > 0 && own.every(([, { stale }]) => stale);
  const shown = state === "ok" && silent ? "silent" : state;
  return element(`span.pill.${TONES[shown] ?? ""}`, shown === "ok" ? "OK" : sentence(shown));
}

/** @param {Alarm} alarm */
function alarmRow({ name, active, text }) {
  const pill = element(`span.pill.${active ? "bad" : "good"}`, active ? "Raised" : "Clear");
  return element(
    "div",
    element("dt", name, active && element("p.aside", text)),
    element("dd", pill),
  );
}
