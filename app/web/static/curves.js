// Power and efficiency against speed, and the coefficients against each other.

import { COLOURS, axis, draw, escapeHtml, placeholder } from "./charts.js";
import { byId, element, required, setChildren, subscripted } from "./dom.js";

/** @import { Axis, Curve, Trace } from "./page.js" */
/** @import { Figure, RunResult, SpeedCurve } from "./routes.js" */

const SYMBOLS = ["circle", "square", "diamond", "triangle-up", "triangle-down"];
const MARKS = "●■◆▲▼";
/** @type {((item: RunResult | SpeedCurve) => string)[]} */
const FACTORS = [
  ({ runner, runner_diameter_m: size }) =>
    [runner, size && `${size} m`].filter(Boolean).join(" ") || "unknown",
  ({ penstock_diameter_m: bore }) => `penstock ${bore ? `${+(1000 * bore).toFixed(1)} mm` : "unknown"}`,
  ({ opening }) => `nozzle ${opening ?? "unknown"}`,
];
/** @type {Partial<Record<Figure, string>>} */
const NAMES = {
  speed_rpm: "Speed, rpm",
  shaft_power_w: "Shaft power, W",
  efficiency: "Efficiency",
  k_q: "K_Q",
  k_h: "K_H",
  k_p: "K_P",
};
/**
 * What each chart has up, and what it has along.
 * @type {[Figure, Figure][]}
 */
const CHARTS = [
  ["shaft_power_w", "speed_rpm"],
  ["efficiency", "speed_rpm"],
  ["k_h", "k_q"],
  ["k_p", "k_q"],
];

setChildren(
  byId("curve-charts"),
  CHARTS.map(([y, x]) => {
    const chart = Object.assign(element("div.chart.tall"), { id: `${y}-chart` });
    chart.setAttribute("role", "img");
    chart.setAttribute("aria-label", `${NAMES[y]} against ${NAMES[x]}`);
    const title = element("figcaption", element("b", subscripted(required(NAMES[y]))));
    return element(
      "figure",
      title,
      chart,
      element("p.axis-title", subscripted(required(NAMES[x]))),
    );
  }),
);

/**
 * Each of `speedCurves` joins the runs that were made at one setting.
 * @param {RunResult[]} runs
 * @param {SpeedCurve[]} speedCurves
 */
export function showCurves(runs, speedCurves) {
  const sweeps = speedCurves.filter((curve) => curve.speed_rpm.length > 1);
  const several = (/** @type {typeof FACTORS[number]} */ factor) =>
    new Set(runs.map(factor)).size > 1;
  // With sweeps of speed, each setting has its own curve. Without, a runner's nozzles make one.
  const factors = [FACTORS[0], ...(sweeps.length ? FACTORS.slice(1).filter(several) : [])];
  /** @param {RunResult | SpeedCurve} item */
  const nameOf = (item) => factors.map((factor) => factor(item)).join(", ");
  const groups = [...new Set(runs.map(nameOf))].map((name, index) => {
    /** @param {RunResult | SpeedCurve} item */
    const own = (item) => nameOf(item) === name;
    return {
      name,
      colour: COLOURS[index % COLOURS.length],
      symbol: SYMBOLS[index % SYMBOLS.length],
      mark: MARKS[index % SYMBOLS.length],
      runs: runs.filter(own),
      curves: sweeps.some(own) ? sweeps.filter(own) : byNozzle(runs.filter(own)),
    };
  });
  setChildren(
    byId("runner-key"),
    groups.length > 0 && "Runner",
    groups.map(({ colour, mark, name }) => {
      const sign = element("b", `${mark} `);
      sign.style.color = colour;
      return element("span", sign, name);
    }),
  );
  for (const [y, x] of CHARTS) plot(x, y, groups);
}

/**
 * With no sweep of speed, a line joins a runner's runs from the smallest nozzle to the largest.
 * @param {RunResult[]} runs
 * @returns {Curve[]}
 */
function byNozzle(runs) {
  return [...new Set(runs.map((run) => run.penstock_diameter_m))].map((penstock) => {
    const series = runs
      .filter((run) => run.penstock_diameter_m === penstock && run.nozzle_ratio != null)
      .sort((a, b) => required(a.nozzle_ratio) - required(b.nozzle_ratio));
    /** @type {Curve} */
    const curve = { dash: "dot" };
    for (const key of CHARTS.flat()) curve[key] = series.map((run) => run[key] ?? null);
    return curve;
  });
}

/**
 * @param {Figure} x
 * @param {Figure} y
 * @param {{ colour: string, symbol: string, runs: RunResult[], curves: Curve[] }[]} runners
 */
function plot(x, y, runners) {
  /** @type {Trace[]} */
  const lines = runners.flatMap(({ curves, colour }) =>
    curves
      .filter((curve) => curve[y])
      .map((curve) => ({
        x: curve[x],
        y: curve[y],
        mode: "lines",
        line: { color: colour, width: 1.5, dash: curve.dash },
        hoverinfo: "skip",
      })),
  );
  /** @type {Trace[]} */
  const points = runners.map(({ runs: all, colour, symbol }) => {
    const runs = all.filter((run) => run[x] != null && run[y] != null);
    /**
     * @param {Figure} name
     * @returns {import("plotly.js").ErrorBar}
     */
    const bars = (name) => ({
      type: "data",
      array: runs.map((run) => run.uncertainty?.[name] ?? NaN),
      color: colour,
      thickness: 1,
      width: 0,
    });
    return {
      x: runs.map((run) => run[x] ?? null),
      y: runs.map((run) => run[y] ?? null),
      text: runs.map((run) => escapeHtml(run.label)),
      error_x: bars(x),
      error_y: bars(y),
      mode: "markers",
      marker: { color: colour, size: 10, symbol, line: { color: "var(--card)", width: 1 } },
      hovertemplate: "%{text}: %{x}, %{y}<extra></extra>",
    };
  });
  const empty = points.every((trace) => !trace.x?.length);
  /** @type {Axis} */
  const common = {
    rangemode: "tozero",
    showticklabels: !empty,
    automargin: true,
    hoverformat: ".3r",
  };
  draw(byId(`${y}-chart`), [...lines, ...points], {
    xaxis: axis(common),
    yaxis: axis({ ...common, ...(y === "efficiency" && { tickformat: "~%", hoverformat: ".1%" }) }),
    annotations: empty ? placeholder("No usable run has this figure yet") : [],
  });
}
