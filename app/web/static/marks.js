// Flagged periods, notes, alarms and runs, as shapes and labels for a chart.

import { escapeHtml } from "./charts.js";
import { swatch } from "./dom.js";

/** @import { Annotation, Shape } from "./page.js" */
/** @import { Mark } from "./routes.js" */

const KINDS = {
  flag: { name: "Flagged", colour: "var(--amber)", row: 0 },
  alarm: { name: "Alarm", colour: "var(--bad)", row: 1 },
  run: { name: "Run", colour: "var(--good)", row: 2 },
  note: { name: "Note", colour: "var(--soft)", row: 3 },
};
const CHARACTER_PX = 7;
const LINE_PX = 17;

/** @param {Mark[]} marks */
export const marksKey = (marks) =>
  Object.entries(KINDS)
    .filter(([kind]) => marks.some((mark) => mark.kind === kind))
    .map(([, { name, colour }]) => swatch(colour, name));

/**
 * `wall` turns a time into the chart's own, and `width` is that of `period` in pixels.
 * @param {Mark[]} marks
 * @param {string[]} channels
 * @param {number[]} period
 * @param {(time: number) => string} wall
 * @param {number} width
 */
export function drawMarks(marks, channels, period, wall, width) {
  /** @type {Map<string, Mark & { from: number, until: number, names: (string | null)[] }>} */
  const shown = new Map();
  for (const mark of marks) {
    if (mark.channel && !channels.includes(mark.channel)) continue;
    const [from, until] = [Math.max(mark.from_ms, period[0]), Math.min(mark.until_ms, period[1])];
    const key = JSON.stringify([mark.kind, from, until, mark.text]);
    const names = [...(shown.get(key)?.names ?? []), mark.channel];
    if (from <= until) shown.set(key, { ...mark, from, until, names });
  }
  const rows = [...new Set([...shown.values()].map(({ kind }) => KINDS[kind].row))].sort();
  /** @type {Shape[]} */
  const shapes = [];
  /** @type {Annotation[]} */
  const annotations = [];
  for (const { kind, from, until, text, names } of shown.values()) {
    const { name, colour, row } = KINDS[kind];
    const some = kind === "flag" && names.length < channels.length ? ` (${names.join(", ")})` : "";
    const words = kind === "run" ? text : `${name}${some}${text ? ": " : ""}${text}`;
    const room = Math.floor(((until - from) / (period[1] - period[0])) * (width / CHARACTER_PX));
    shapes.push({
      type: kind === "note" ? "line" : "rect",
      name: kind,
      x0: wall(from),
      x1: wall(until),
      yref: "paper",
      y0: 0,
      y1: 1,
      layer: "below",
      fillcolor: `${colour}2e`,
      line:
        kind === "note"
          ? { color: colour, width: 1.5, dash: "dot" }
          : { color: `${colour}88`, width: 1 },
    });
    annotations.push({
      x: wall((from + until) / 2),
      yref: "paper",
      y: 1,
      yanchor: "top",
      showarrow: false,
      yshift: -LINE_PX * rows.indexOf(row),
      text: escapeHtml(room >= 5 ? shortened(words, room) : kind === "note" ? name : name[0]),
      hovertext: wrapped(shortened(words, 300)),
      font: { size: 12, color: kind === "flag" ? "var(--warn)" : colour },
      bgcolor: "var(--card)cc",
    });
  }
  return { shapes, annotations };
}

/**
 * @param {string} text
 * @param {number} most
 */
const shortened = (text, most) => (text.length > most ? `${text.slice(0, most - 1)}…` : text);

/** @param {string} text */
const wrapped = (text) => (text.match(/.{1,36}(\s|$)|.{1,36}/g) ?? []).map(escapeHtml).join("<br>");
