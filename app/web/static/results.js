// A rig's finished runs: whether each is usable, its figures, and what can be done with it.

import { findingItem } from "./answer.js";
import { Poller, access } from "./api.js";
import { showCurves } from "./curves.js";
import { byId, element, setChildren, setText, subscripted } from "./dom.js";
import { downloadReport } from "./downloads.js";
import { fixed, iso, percent, sentence, significant } from "./format.js";
import { Progress } from "./jobs.js";
import { sessionScope } from "./recent.js";
import { runButtons } from "./run_changes.js";
import { knownRuns, showMatrix, showVerdict } from "./runs.js";

/** @import { KnownRun, LogState } from "./page.js" */
/** @import { Figures, Lab, Run, RunResult } from "./routes.js" */

/** @typedef {Partial<RunResult> & { label: string, dropped?: boolean }} ListedRun */

const poller = new Poller(
  "lab",
  (answer, { until }) => {
    results = answer;
    resultsUntil = until;
    dispatchEvent(new Event("refresh"));
  },
  { fail: (reason) => setText(byId("runs-basis"), reason), indicator: byId("curve-charts") },
);
const reporting = new Progress(byId("rig-report-progress"));
/** @type {Record<string, (run: Figures) => string>} */
const FIGURES = {
  "Speed, rpm": (run) => fixed(run.speed_rpm, 1),
  "Flow, L/s": (run) => significant(run.flow_m3s && 1000 * run.flow_m3s),
  "Head, m": (run) => fixed(run.net_head_m, 2),
  "Power, W": (run) => significant(run.shaft_power_w),
  "η, %": (run) => percent(run.efficiency),
  K_Q: (run) => significant(run.k_q),
  K_H: (run) => significant(run.k_h),
  K_P: (run) => significant(run.k_p),
  K_S: (run) => significant(run.k_s),
};

/** @type {Lab | null} */
let results = null;
/** @type {unknown} */
let resultsUntil = null;
/** @type {number | null} */
let session = null;
/** @type {{ results?: Lab, key?: string }} */
let drawn = {};

/** @param {LogState} state */
export function updateResults(state) {
  const { values, replaying } = state;
  const known = knownRuns();
  if (!known) return;
  // A run is finished once the samples up to its end are in the log.
  /** @param {Run} run */
  const inFuture = (run) =>
    (replaying || (values.running && run.session === values.session)) &&
    !(Date.parse(run.stop ?? "") <= Date.parse(values.time));
  const finished = known.filter((run) => run.stop && !inFuture(run));
  session = sessionScope({ ...state, replaying: false });
  const until = replaying ? lastEnd(state, finished) : null;
  poller.follow(
    { session, until, replayed: replaying ? values.session : null },
    [finished, values.running],
    values.running ? 30 : Infinity,
  );
  // Until its own answer comes, a replay shows nothing of what came later.
  const behind = Date.parse(String(resultsUntil)) <= Date.parse(values.time);
  const current = replaying ? behind : resultsUntil == null;
  for (const id of ["runs", "curves", "last-run"]) byId(id).classList.toggle("unknown", !current);
  if (replaying) showMatrix(current ? results?.matrix : undefined);
  const live = values.running && !replaying;
  const key = JSON.stringify([finished, live]);
  if (!results || (results === drawn.results && key === drawn.key)) return;
  drawn = { results, key };
  /** @type {Map<number | null, KnownRun>} */
  const marks = new Map(finished.map((mark) => [mark.number, mark]));
  // Steady stretches of a session with no marks have no number, and count once it has ended.
  /** @param {RunResult} run */
  const ended = (run) => run.session !== values.session || replaying || !values.running;
  const runs = results.runs.filter((run) =>
    run.number == null ? ended(run) : marks.get(run.number)?.dropped === false,
  );
  const dropped = finished.filter(
    (mark) => mark.dropped && (session ?? mark.session) === mark.session,
  );
  const rows = [...runs, ...dropped]
    .sort((a, b) => (a.number ?? 0) - (b.number ?? 0))
    .map((run) => row(run, marks.get(run.number), live));
  setChildren(byId("runs"), rows.reverse());
  byId("get-rig").hidden = !runs.length;
  setText(byId("runs-basis"), basis(runs, dropped.length));
  const last = runs.at(-1);
  showVerdict(last && last.session === values.session ? verdict(last) : []);
  showCurves(
    runs.filter(({ usable }) => usable),
    results.speed_curves,
  );
}

/**
 * The last moment before the replay's at which the results changed.
 * @param {LogState} state
 * @param {Run[]} finished
 */
function lastEnd({ station, values }, finished) {
  const ends = station.sessions.flatMap(({ start, end }) => [start, end]);
  const past = [...ends, ...finished.map(({ stop }) => stop ?? "")]
    .map(Date.parse)
    .filter((time) => time <= Date.parse(values.time));
  return past.length ? iso(Math.max(...past)) : values.time;
}

/**
 * @param {RunResult[]} runs
 * @param {number} dropped
 */
function basis(runs, dropped) {
  if (!runs.length && dropped) return "Every run is dropped. Restore one to see results.";
  if (!runs.length) return "Runs appear here as they end.";
  const assumed = runs.some((run) => run.shaft_power_source === "assumed");
  const power = assumed ? " Shaft power rests on an assumed efficiency." : "";
  return `η is the efficiency. The coefficients take speed in ${runs[0].speed_basis}.${power}`;
}

/** @param {ListedRun} run */
function pill({ dropped, usable }) {
  if (dropped) return element("span.pill", "Dropped");
  return usable ? element("span.pill.good", "Usable") : element("span.pill.bad", "Not usable");
}

/** @param {RunResult} run */
function verdict(run) {
  const reason = !run.usable && run.findings.slice(0, 1).map(findingItem);
  return [
    element("p", element("b", run.label), " ", pill(run)),
    reason && element("ul.findings", reason),
  ];
}

/**
 * @param {ListedRun} run
 * @param {KnownRun | undefined} mark
 * @param {boolean} live
 */
function row(run, mark, live) {
  const figures = Object.entries(run.dropped ? {} : FIGURES).map(([name, figure]) =>
    element("div", element("dt", subscripted(name)), element("dd", figure(run))),
  );
  return element(
    "li",
    element(
      "div",
      element("b", run.label),
      pill(run),
      element("p.aside", sentence(mark?.description ?? "")),
    ),
    element("dl.run-figures", figures),
    element("div.buttons", mark && !access.read_only && runButtons(mark, live)),
    element("ul.findings", (run.findings ?? []).map(findingItem)),
  );
}

byId("get-rig").addEventListener("click", () => downloadReport(reporting, "rig", { session }));
