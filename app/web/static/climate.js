// The campaign's histogram, Weibull fit, rose and coverage.

import { Poller } from "./api.js";
import { COLOURS, GRID, INK, axis, draw } from "./charts.js";
import { byId, setChildren, setText, swatch, tile } from "./dom.js";
import { SECOND, duration, fixed, grouped, percent } from "./format.js";
import { sessionScope } from "./recent.js";

/** @import { LogState, Trace } from "./page.js" */
/** @import { Channel, Climate, Rose } from "./routes.js" */

/** From pale to dark, so that the order shows in glare and without colour. */
const BANDS = ["#f3e35a", "#a5d66a", "#4fb98b", "#23969b", "#2a6f9e", "#3a4588", "#35164f"];

const poller = new Poller("climate", show, {
  fail: (reason) => setText(byId("climate-basis"), reason),
  indicator: byId("climate"),
});
let refreshSeconds = 5;

/**
 * @param {LogState} state
 * @param {Channel} cup
 */
export function updateClimate(state, cup) {
  const { running, session } = state.values;
  const scope = sessionScope({ ...state, replaying: false });
  poller.follow(
    { channel: cup.name, session: scope },
    [running, session],
    running ? refreshSeconds : Infinity,
  );
}

/** @param {Climate} climate */
function show(climate) {
  const { weibull, rose, count, interval_s } = climate;
  refreshSeconds = Math.max(5, interval_s / 2);
  const span = duration(Date.parse(climate.end) - Date.parse(climate.start));
  const basis = `${grouped(count)} mean${count === 1 ? "" : "s"} of ${duration(interval_s * SECOND)} from ${climate.channel}, over ${span}`;
  const caveat =
    interval_s < 60
      ? "So short a time shows gusts, not climate."
      : "Not screened for icing or faults.";
  setText(byId("climate-basis"), `${basis}. ${caveat}`);
  setChildren(
    byId("climate-tiles"),
    [
      { label: "Mean speed", value: fixed(climate.mean_ms, 2), unit: "m/s" },
      { label: "Coverage", value: percent(climate.coverage), unit: "%" },
      { label: "Weibull k", value: fixed(weibull?.k, 2) },
      { label: "Weibull c", value: fixed(weibull?.c, 2), unit: "m/s" },
    ].map(tile),
  );
  byId("rose-figure").hidden = !rose;
  return Promise.all([drawHistogram(climate), rose && drawRose(rose)]);
}

/** @param {Climate} climate */
function drawHistogram({ histogram: { edges_ms, share }, weibull }) {
  const width = edges_ms[1] ?? 1;
  /** @type {Trace} */
  const bars = {
    type: "bar",
    x: edges_ms.slice(0, -1),
    y: share,
    offset: 0,
    width,
    customdata: edges_ms.slice(1),
    marker: { color: "var(--bars)", line: { color: "var(--card)", width: 1 } },
    hovertemplate: "%{x} to %{customdata} m/s: %{y:.1%}<extra></extra>",
  };
  /** @type {Trace | null} */
  const fit = weibull && {
    x: weibull.speed_ms,
    y: weibull.share,
    mode: "lines",
    line: { color: COLOURS[1], width: 2.5 },
    hoverinfo: "skip",
  };
  return draw(byId("histogram"), fit ? [bars, fit] : [bars], {
    xaxis: axis({ showgrid: false, rangemode: "tozero" }),
    yaxis: axis({ tickformat: "~%", range: [0, Math.min(1.2 * Math.max(...share, 0.01), 1)] }),
  });
}

/** @param {Rose} rose */
function drawRose({ centres_deg, speed_edges_ms: edges, table }) {
  const names = edges.map((low, band) =>
    band + 1 < edges.length ? `${low}–${edges[band + 1]}` : `${low}+`,
  );
  setChildren(
    byId("rose-key"),
    names.map((name, band) => swatch(BANDS[band], name)),
  );
  /** @type {Trace[]} */
  const petals = names.map((name, band) => ({
    type: "barpolar",
    theta: centres_deg,
    r: table.map((sector) => sector[band]),
    marker: { color: BANDS[band], line: { color: INK, width: 0.4 } },
    hovertemplate: `%{theta}, ${name} m/s: %{r:.1%}<extra></extra>`,
  }));
  const totals = table.map((sector) => sector.reduce((sum, share) => sum + share));
  // The scale goes where the wind seldom blows.
  const quiet = centres_deg[totals.indexOf(Math.min(...totals))];
  return draw(byId("rose"), petals, {
    margin: { l: 28, r: 28, t: 26, b: 24 },
    polar: {
      bgcolor: "var(--card)",
      bargap: 0.12,
      angularaxis: {
        direction: "clockwise",
        rotation: 90,
        tickvals: [0, 45, 90, 135, 180, 225, 270, 315],
        ticktext: ["N", "NE", "E", "SE", "S", "SW", "W", "NW"],
        gridcolor: GRID,
        linecolor: "var(--edge)",
      },
      radialaxis: {
        angle: 90 - quiet,
        tickangle: 90 - quiet,
        tickformat: "~%",
        nticks: 4,
        tickfont: { size: 11 },
        gridcolor: GRID,
        showline: false,
        ticks: "",
        // @ts-expect-error The published types mistake this mapping for a tick's value.
        labelalias: { "0%": " " },
      },
    },
  });
}
