// Starting and stopping a rig's runs.

import { Poller, post, errorMessage } from "./api.js";
import { byId, enable, isEnabled, required, setChildren, setText } from "./dom.js";
import { showRefusal } from "./drafts.js";
import { SECOND, sentence } from "./format.js";

/** @import { Child, LogState } from "./page.js" */
/** @import { Run, RunRoute, Runs } from "./routes.js" */

const form = byId("run-form");
const start = byId("start-run");
const stop = byId("stop-run");
const poller = new Poller("runs", (answer) => {
  marks = answer;
  dispatchEvent(new Event("refresh"));
});

/** @type {Runs | null} */
let marks = null;
/**
 * Set by `updateRuns`, before the buttons can be used.
 * @type {LogState}
 */
let state;
let sending = false;
let changes = 0;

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
  poller.follow(
    {},
    [state.values.last_event, state.values.running, changes, state.changes, stored()],
    5,
  );
  show();
}

/** Whether a run counts as done is known only once its last samples are in the log. */
const stored = () => !marks?.runs.some(({ stop }) => stop != null && stop > state.values.time);

function show() {
  const { values, connected, replaying } = state;
  const time = Date.parse(replaying ? values.time : values.now);
  /** @param {Run} run */
  const during = (run) =>
    run.session === values.session &&
    Date.parse(run.start) <= time &&
    !(Date.parse(run.stop ?? "") <= time);
  const active = marks?.runs.find(replaying ? during : (run) => !run.stop);
  const ready = Boolean(marks) && values.running && connected && !replaying && !sending;
  enable(start, ready && !active);
  enable(stop, ready && Boolean(active));
  const { done, total } = marks?.matrix ?? {};
  Object.assign(byId("matrix"), { hidden: !total, max: total || 1, value: done ?? 0 });
  setText(byId("matrix-count"), total ? `${done} of ${total} done` : "");
  const [heading, detail] = active
    ? [
        `${active.label}: ${stopwatch(time - Date.parse(active.start))}`,
        active.description || "In progress",
      ]
    : upcoming();
  setText(byId("run-state"), heading);
  setText(byId("run-settings"), sentence(detail));
}

function upcoming() {
  if (state.replaying) return ["Replay", "Between runs"];
  if (!state.values.running) return ["No logger is recording", "Start gustflow log to mark runs"];
  if (marks?.next) return ["Next in the test matrix", marks.next.description];
  return [marks?.matrix.total ? "The test matrix is done" : "Next run", "Ready"];
}

/** @param {number} span */
function stopwatch(span) {
  const seconds = Math.max(Math.floor(span / SECOND), 0);
  return `${Math.floor(seconds / 60)}:${String(seconds % 60).padStart(2, "0")}`;
}

/**
 * @param {HTMLElement} button
 * @param {RunRoute} route
 * @param {object} [body]
 */
async function mark(button, route, body) {
  if (!isEnabled(button)) return;
  sending = true;
  show();
  try {
    const run = await post(route, body);
    const known = required(marks);
    known.runs = [...known.runs.filter(({ number }) => number !== run.number), run];
    setText(byId("run-message"), `${run.stop ? "Stopped" : "Started"} ${run.label}.`, "message");
    if (!run.stop) form.reset();
  } catch (error) {
    setText(byId("run-message"), showRefusal(form, error) ? "" : errorMessage(error), "message bad");
  }
  sending = false;
  changes += 1;
  updateRuns(state);
}

form.addEventListener("submit", (event) => {
  event.preventDefault();
  mark(start, "runs/start", Object.fromEntries(new FormData(form)));
});
stop.addEventListener("click", () => mark(stop, "runs/stop"));
