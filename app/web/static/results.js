// A rig's finished runs: whether each is usable, its figures, and what can be done with it.

import { findingItem } from "./answer.js";
import { Poller, access } from "./api.js";
import { showCurves } from "./curves.js";
import { byId, element, setText, subscripted } from "./dom.js";
import { downloadReport } from "./downloads.js";
import { fixed, iso, sentence, significant } from "./format.js";
import { Progress } from "./jobs.js";
import { sessionScope } from "./recent.js";
import { runButtons } from "./run_changes.js";
import { isStored, knownRuns, showMatrix, showVerdict } from "./runs.js";

/** @import { KnownRun, LogState } from "./page.js" */
/** @import { Figure, Lab, Run, RunResult } from "./routes.js" */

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
const PAINT_MS = 50;
const reporting = new Progress(byId("rig-report-progress"));
/**
 * Each figure's heading, its key, and the factor to the heading's unit.
 * @type {[string, Figure, number][]}
 */
const FIGURES = [
  ["Speed, rpm", "speed_rpm", 1],
  ["Flow, L/s", "flow_m3s", 1000],
  ["Head, m", "net_head_m", 1],
  ["Power, W", "shaft_power_w", 1],
  ["η, %", "efficiency", 100],
  ["K_Q", "k_q", 1],
  ["K_H", "k_h", 1],
  ["K_P", "k_p", 1],
  ["K_S", "k_s", 1],
];
/** @type {Partial<Record<Figure, number>>} */
const DECIMALS = { speed_rpm: 1, net_head_m: 2, efficiency: 1 };

/** @type {Lab | null} */
let results = null;
/** @type {unknown} */
let resultsUntil = null;
/** @type {number | null} */
let session = null;
/** @type {{ results?: Lab, key?: string }} */
let drawn = {};
/** @type {Map<string, HTMLElement>} */
let rows = new Map();
let lastPlotted = "";

/** @param {LogState} state */
export function updateResults(state) {
  const { values, replaying } = state;
  const known = knownRuns();
  if (!known) return;
  // A run is finished once the samples up to its end are in the log.
  /** @param {Run} run */
  const inFuture = (run) =>
    replaying
      ? !(Date.parse(run.stop ?? "") <= Date.parse(values.time))
      : values.running && run.session === values.session && !isStored(run, state);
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
  byId("runner-differences").hidden = !current;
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
  const listed = [...runs, ...dropped].sort((a, b) => (a.number ?? 0) - (b.number ?? 0)).reverse();
  const last = runs.at(-1);
  showVerdict(last && last.session === values.session ? verdict(last) : []);
  showRows(listed, marks, live);
  setText(byId("runner-differences"), results.differences.join(" "));
  byId("get-rig").hidden = !runs.length;
  setText(byId("runs-basis"), basis(runs, dropped.length));
  const usable = runs.filter((run) => run.usable);
  const curves = results.speed_curves;
  const plotted = JSON.stringify([usable, curves]);
  if (plotted === lastPlotted) return;
  lastPlotted = plotted;
  // The charts of a long campaign are slow to draw, so the verdict is painted first.
  setTimeout(() => plotted === lastPlotted && showCurves(usable, curves), PAINT_MS);
}

/**
 * Make only the rows that have changed.
 * @param {ListedRun[]} runs
 * @param {Map<number | null, KnownRun>} marks
 * @param {boolean} live
 */
function showRows(runs, marks, live) {
  const [list, before] = [byId("runs"), rows];
  rows = new Map(
    runs.map((run) => {
      const mark = marks.get(run.number ?? null);
      const key = JSON.stringify([run, mark, live, access.read_only]);
      return [key, before.get(key) ?? row(run, mark, live)];
    }),
  );
  for (const [key, old] of before) if (!rows.has(key)) old.remove();
  [...rows.values()].forEach((made, place) => {
    if (list.children[place] !== made) list.insertBefore(made, list.children[place] ?? null);
  });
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
  return `η is the efficiency, and ± a 95 % uncertainty. The coefficients take speed in ${runs[0].speed_basis}.${power}`;
}

/** @param {ListedRun} run */
function pill({ dropped, usable }) {
  if (dropped) return element("span.pill", "Dropped");
  return usable ? element("span.pill.good", "Usable") : element("span.pill.bad", "Not usable");
}

/** @param {RunResult} run */
function verdict(run) {
  const reason = !run.usable && run.findings.slice(0, 1).map(({ text }) => element("p", text));
  return [
    element("p", element("b", run.label), " ", pill(run)),
    figures(run, FIGURES.slice(0, 5)),
    ...(reason || []),
    element("p", element("b", run.next_step)),
  ];
}

/**
 * @param {ListedRun} run
 * @param {typeof FIGURES} shown
 */
function figures(run, shown) {
  const cells = shown.map(([name, key, factor]) => {
    const [value, spread] = [run[key], run.uncertainty?.[key]].map((it) => it && it * factor);
    const decimals = DECIMALS[key];
    const text = decimals ? fixed(value, decimals) : significant(value);
    const within = value != null && spread ? `± ${Number(spread.toPrecision(2))}` : "";
    return element("div", element("dt", subscripted(name)), element("dd", text, element("small", within)));
  });
  return element("dl.run-figures", cells);
}

/**
 * @param {ListedRun} run
 * @param {KnownRun | undefined} mark
 * @param {boolean} live
 */
function row(run, mark, live) {
  return element(
    "li",
    element(
      "div",
      element("b", run.label),
      pill(run),
      element("p.aside", sentence(mark?.description ?? "")),
      (run.notes ?? []).map((note) => element("p.aside", note)),
    ),
    figures(run, run.dropped ? [] : FIGURES),
    element("div.buttons", mark && !access.read_only && runButtons(mark, live)),
    element("ul.findings", (run.findings ?? []).map(findingItem)),
  );
}

byId("get-rig").addEventListener("click", () => downloadReport(reporting, "rig", { session }));
