// What every view shows: the station, whether it is logging, and its alarms.

import { access } from "./api.js";
import { byId, setText } from "./dom.js";
import { SECOND, localTime, offsetAt, offsetName } from "./format.js";

/** @import { State } from "./page.js" */

/** @param {State} state */
export function showHeader(state) {
  const { station, values, status } = state;
  byId("read-only").hidden = !access.read_only;
  document.body.classList.toggle("read-only", Boolean(access.read_only));
  byId("state").hidden = access.has_log === false;
  if (access.has_log === false) return;
  document.body.classList.toggle("offline", Boolean(values) && !state.connected);
  document.body.classList.toggle("replaying", state.replaying);
  const [word, tone, notice] = condition(state);
  setText(byId("state"), word, `pill ${tone}`);
  banner(byId("notice"), notice, tone === "bad" ? "banner bad" : "banner");
  if (!station || !values) return;
  setText(byId("station"), station.name);
  const now = Date.parse(values.now);
  setText(
    byId("clock"),
    state.connected && !state.replaying ? `${localTime(now)} ${offsetName(offsetAt(now))}` : "",
  );
  byId("simulated").hidden = !values.simulated;
  const raised =
    status?.running && !state.replaying ? status.alarms.filter(({ active }) => active) : [];
  banner(byId("alarms"), raised.map(({ name, text }) => `Alarm ${name}: ${text}`).join("\n"));
  const problems = status && Math.max(status.warnings.length, Number(values.stalled));
  setText(byId("problems"), String(problems));
  byId("problems").hidden = !problems;
  document.title = `${station.name} · gustflow`;
}

/**
 * @param {State} state
 * @returns {[word: string, tone: string, notice?: string]}
 */
function condition({ station, values, connected, serverError, replaying }) {
  if (serverError) return ["No data", "bad", serverError];
  if (!connected || !station || !values)
    return [
      "Offline",
      "bad",
      "The station does not answer, so these values are old. Reconnecting…",
    ];
  if (replaying) return ["Replay", "info"];
  const session = station.sessions.find(({ id }) => id === values.session);
  if (values.stalled)
    return ["Stalled", "bad", "The logger is running, but has stopped storing data. See Health."];
  if (values.running) {
    const settled = Date.parse(values.time) - Date.parse(session?.start ?? "") > 5 * SECOND;
    const logs = settled && station.channels.length > 0;
    const silent = logs && Object.values(values.latest).every(({ stale }) => stale);
    return silent
      ? ["Silent", "warn", "The logger is running, but no readings are coming in. See Health."]
      : ["● Live", "good"];
  }
  if (values.session == null)
    return [
      "Waiting",
      "warn",
      "This log has no data yet. They will show as soon as a logger starts.",
    ];
  const end = localTime(values.time);
  if (session?.source) return ["Not live", "", `No logger is recording. These data end at ${end}.`];
  return ["Stopped", "warn", `The logger has stopped. Its data end at ${end}.`];
}

/**
 * @param {HTMLElement} target
 * @param {string | undefined} text
 * @param {string} [className]
 */
function banner(target, text, className) {
  setText(target, text ?? "", className);
  target.hidden = !text;
}
