// The view of devices, alarms, disk and clock, with the field notes.

import { Poller, access, post, errorMessage } from "./api.js";
import { byId, element, setChildren, listFindings, setText, table, tile } from "./dom.js";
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
/** @import { Alarm, GetRoutes, Status } from "./routes.js" */

/** @type {Record<string, string>} */
const TONES = { ok: "good", failing: "bad", waiting: "warn" };
/** @type {Record<string, string>} */
const KINDS = { run_start: "Run started", run_stop: "Run stopped", run_change: "Run changed" };

const poller = new Poller("events", showEvents);
let notesSaved = 0;

export const title = () => "Health";

/** @param {LogState} state */
export function update(state) {
  const { status, values } = state;
  poller.follow(
    { kind: byId("notes-only").checked ? "note" : null },
    [values.last_event, notesSaved],
    10,
  );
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
function logger(status, { connected }) {
  if (!connected)
    return { label: "Logger", value: "Unknown", note: "No connection", tone: "stale" };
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
function showDevices(status, { values, connected }) {
  const today = localTime(values.now).slice(0, 11);
  const rows = status.devices.map((device) => [
    device.name,
    connected
      ? element(
          `span.pill.${TONES[device.state] ?? ""}`,
          device.state === "ok" ? "OK" : sentence(device.state),
        )
      : element("span.pill", "Unknown"),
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

/** @param {Alarm} alarm */
function alarmRow({ name, active, text }) {
  const pill = element(`span.pill.${active ? "bad" : "good"}`, active ? "Raised" : "Clear");
  return element(
    "div",
    element("dt", name, active && element("p.aside", text)),
    element("dd", pill),
  );
}

/** @param {GetRoutes["events"]} answer */
function showEvents({ events }) {
  const rows = events
    .reverse()
    .map(({ time, kind, source, text }) =>
      element(
        "li",
        element("time", localTime(time)),
        element("b", KINDS[kind] ?? sentence(kind)),
        element("p", source && kind !== "note" ? `${source}: ${text}` : text),
      ),
    );
  setChildren(byId("events"), rows.length ? rows : element("li.aside", "Nothing yet."));
}

byId("note-form").addEventListener("submit", async (event) => {
  event.preventDefault();
  const note = byId("note");
  if (note.readOnly) return;
  const { length } = [...note.value];
  if (length > access.longest_note) {
    const reason = `A note holds ${grouped(access.longest_note)} characters, and this has ${grouped(length)}.`;
    return setText(
      byId("note-message"),
      `Not saved. ${reason} Shorten or split it.`,
      "message bad",
    );
  }
  note.readOnly = true;
  try {
    await post("notes", { text: note.value });
    note.form?.reset();
    notesSaved += 1;
    setText(byId("note-message"), "Saved.", "message");
  } catch (error) {
    setText(byId("note-message"), `Not saved. ${errorMessage(error)}`, "message bad");
  }
  note.readOnly = false;
});
