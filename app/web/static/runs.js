// Starting and stopping a rig's runs.

import { Poller } from "./api.js";
import { change, tell } from "./changes.js";
import { byId, enable, isEnabled, listFindings, required, setChildren, setText } from "./dom.js";
import { SECOND, sentence } from "./format.js";
import { showReadings } from "./hand_readings.js";

/** @import { Child, LogState } from "./page.js" */
/** @import { Run, RunRoute, Runs } from "./routes.js" */

const COMMITTED_WITHIN = 2.5 * SECOND;
const form = byId("run-form");
const start = byId("start-run");
const stop = byId("stop-run");
const message = byId("run-message");
const poller = new Poller("runs", takeMarks, { card: form });

/** @type {Runs | null} */
let marks = null;
/**
 * Set by `updateRuns`, before the buttons can be used.
 * @type {LogState}
 */
let state;
/**
 * The run that the message is about, as this page left it.
 * @type {Run | null}
 */
let told = null;

/** @param {Runs} answer */
function takeMarks(answer) {
  marks = answer;
  const newest = answer.runs.at(-1);
  const overtaken =
    told && newest && (newest.number - told.number || Number(!told.stop) - Number(!newest.stop)) > 0;
  if (overtaken) {
    told = null;
    tell(message, []);
  }
  dispatchEvent(new Event("refresh"));
}

/** The last answer of /api/v1/runs, if there has been one. */
export const knownRuns = () =>
  marks && [
    ...marks.runs.map((run) => ({ ...run, dropped: false })),
    ...marks.dropped.map((run) => ({ ...run, dropped: true })),
  ];

/**
 * Say beside the buttons whether the last run is usable.
 * @param {Child[]} parts
 */
export const showVerdict = (parts) => setChildren(byId("last-run"), parts);

/** @param {LogState} latest */
export function updateRuns(latest) {
  state = latest;
  // The answer may be a moment older than the event, so it is also asked for now and then.
  poller.follow({}, [state.values.last_event, state.values.running, stored()], 5);
  show();
}

/** Whether a run counts as done is known only once its last samples are in the log. */
const stored = () => !marks?.runs.some((run) => run.stop && !isStored(run, state));

/**
 * Whether a stopped run's samples are all in the log. Silent instruments are not waited for.
 * @param {Run} run
 * @param {LogState} state
 */
export function isStored({ stop }, { values, station }) {
  const end = Date.parse(stop ?? "");
  const waited = station.rig?.channels.length ? COMMITTED_WITHIN : -SECOND;
  return end <= Math.max(Date.parse(values.time) || 0, Date.parse(values.now) - waited);
}

function show() {
  const { values, connected, replaying } = state;
  const time = Date.parse(replaying ? values.time : values.now);
  /** @param {Run} run */
  const during = (run) =>
    run.session === values.session &&
    Date.parse(run.start) <= time &&
    !(Date.parse(run.stop ?? "") <= time);
  const active = marks?.runs.find(replaying ? during : (run) => !run.stop);
  const ready = Boolean(marks) && values.running && connected && !replaying;
  enable(start, ready && !active);
  enable(stop, ready && Boolean(active));
  if (!replaying) showMatrix(marks?.matrix);
  if (marks && !replaying) showReadings(marks, !state.station.rig?.channels.length);
  else byId("readings-card").hidden = true;
  listFindings(byId("run-overlaps"), marks?.overlaps ?? []);
  const [heading, detail] = active
    ? [
        `${active.label}: ${stopwatch(time - Date.parse(active.start))}`,
        active.description || "In progress",
      ]
    : upcoming();
  setText(byId("run-state"), heading);
  setText(byId("run-settings"), sentence(detail));
}

/** @param {Runs["matrix"]} [matrix] */
export function showMatrix({ done, total } = { done: 0, total: 0 }) {
  Object.assign(byId("matrix"), { hidden: !total, max: total || 1, value: done });
  const count = total ? `${done} of ${total} done` : "";
  setText(byId("matrix-count"), count);
  // With no logger, the card of the next run is not shown.
  setText(byId("matrix-total"), byId("run-card").hidden ? count : "");
}

function upcoming() {
  if (state.replaying) return ["Replay", "Between runs"];
  if (!state.values.running) return ["No logger is recording", "Start gustflow log to mark runs"];
  const settings = marks?.planned.description || "Ready";
  if (marks?.next) return ["Next in the test matrix", settings];
  return [marks?.matrix.total ? "The test matrix is done" : "Next run", settings];
}

/** @param {number} span */
function stopwatch(span) {
  const seconds = Math.max(Math.floor(span / SECOND), 0);
  return `${Math.floor(seconds / 60)}:${String(seconds % 60).padStart(2, "0")}`;
}

/**
 * Start or stop a run.
 * @param {RunRoute} route
 * @param {object} body
 * @param {HTMLElement} place
 */
export function mark(route, body, place) {
  told = null;
  /** @param {Run} run */
  const done = (run) => {
    const known = required(marks);
    known.runs = [...known.runs.filter(({ number }) => number !== run.number), run];
    told = run;
    return [`${run.stop ? "Stopped" : "Started"} ${run.label}.`];
  };
  return change(route, body, { place, message, done, kind: "run", subject: knownRuns()?.length });
}

form.addEventListener("submit", (event) => {
  event.preventDefault();
  if (isEnabled(start)) mark("runs/start", Object.fromEntries(new FormData(form)), form);
});
stop.addEventListener("click", () => isEnabled(stop) && mark("runs/stop", {}, stop));
