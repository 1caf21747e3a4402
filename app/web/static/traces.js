// Channels against time, one chart for each quantity, from answers of /api/v1/history.

import { Poller } from "./api.js";
import { COLOURS, MARGIN, axis, draw, erase, escapeHtml, placeholder } from "./charts.js";
import { element, required, setChildren, setText, swatch } from "./dom.js";
import { iso, nameOf, offsetAt, readWallTime, sentence, significant, unitOf } from "./format.js";
import { drawMarks, marksKey } from "./marks.js";
import { dragSurface } from "./selection.js";

/** @import { Chart, Line, Trace, TraceHandlers } from "./page.js" */
/** @import { Channel, GetRoutes, History, Mark, Period } from "./routes.js" */

export const MOST_CHANNELS = 16;

const FEW_POINTS = 60;
const READOUT_MS = 15_000;
const isTouched = () => matchMedia("(pointer: coarse)").matches;
const COMPASS = {
  range: [-8, 368],
  tickvals: [0, 90, 180, 270, 360],
  ticktext: ["N", "E", "S", "W", "N"],
};

export class Traces {
  #parent;
  #handlers;
  #history;
  #marks;
  /** @type {Map<string, Chart>} */
  #charts = new Map();
  #key = element("p.key.marks");
  #offset = 0;
  /** @type {{ history: History | null, channels: Channel[] } & GetRoutes["marks"]} */
  #shown = { history: null, channels: [], marks: [], left_out: 0 };

  /**
   * The handlers are all optional. With `zoom(from, until)`, dragging or tapping asks for another
   * period. While `parent` has the class "selecting", a drag calls `select(from, until, names)`.
   * @param {HTMLElement} parent
   * @param {TraceHandlers} handlers
   */
  constructor(parent, handlers = {}) {
    this.#parent = parent;
    this.#handlers = handlers;
    /** @param {{ history: History } | GetRoutes["marks"]} changes */
    const show = (changes) => {
      Object.assign(this.#shown, changes);
      return this.#show();
    };
    /** @param {History} history */
    const showHistory = async (history) => {
      await show({ history });
      handlers.shown?.(history);
    };
    this.#history = new Poller("history", showHistory, { fail: handlers.failed, indicator: parent });
    this.#marks = new Poller("marks", show, { card: parent });
  }

  /**
   * Show `channels` for a session and period. `marked` may be wider, so as to change less often.
   * @param {Channel[]} channels
   * @param {Period} selection
   * @param {unknown} version
   */
  follow(channels, selection, version, marked = selection) {
    this.#shown.channels = channels;
    const channel = (this.#handlers.chosen?.() ?? channels).map(({ name }) => name);
    this.#history.follow({ ...selection, channel, points: this.points }, version);
    this.#marks.follow(marked, version);
  }

  /** About one for each pixel, in steps, so that viewers with like screens share an answer. */
  get points() {
    return this.#parent.clientWidth > 600 ? 1000 : 400;
  }

  async #show() {
    const { history, channels, marks, left_out } = this.#shown;
    if (!history) return;
    const period = [history.from, history.until].map(Date.parse);
    this.#offset = offsetAt(period[1]);
    /** @type {Map<string, Channel[]>} */
    const groups = new Map();
    for (const channel of channels) {
      const title = [sentence(channel.quantity), channel.unit !== "deg" && channel.unit]
        .filter(Boolean)
        .join(", ");
      groups.set(title, [...(groups.get(title) ?? []), channel]);
    }
    const shown = [...groups].filter(([, members]) =>
      members.some(({ name }) => name in history.channels),
    );
    this.#arrange(shown.map(([title]) => title));
    const more = left_out > 0 && element("span", `${left_out} more show when you zoom in.`);
    const within = marks.filter((mark) => mark.from_ms <= period[1] && mark.until_ms >= period[0]);
    setChildren(this.#key, marksKey(within), more);
    await Promise.all(
      shown.map(([title, members]) =>
        this.#draw(required(this.#charts.get(title)), members, history, period, within),
      ),
    );
  }

  /** @param {string[]} titles */
  #arrange(titles) {
    if (String(titles) === String([...this.#charts.keys()])) return;
    for (const { plot } of this.#charts.values()) erase(plot);
    this.#charts = new Map(
      titles.map((title) => {
        const [key, plot] = [element("span.key"), element("div.chart")];
        plot.setAttribute("role", "img");
        plot.setAttribute("aria-label", `${title}, against time`);
        const figure = element("figure", element("figcaption", element("b", title), key));
        /** @type {Chart} */
        const chart = { figure, key, plot, period: [], names: [], listening: false };
        /** @param {number[]} shares */
        const select = (shares) => {
          const [from, until] = chart.period;
          const ends = shares.map((share) => from + share * (until - from));
          this.#handlers.select?.(ends[0], ends[1], chart.names);
        };
        const frame = element("div.frame", plot, this.#handlers.select && dragSurface(select));
        figure.append(frame, element("p.aside.readout"));
        return [title, chart];
      }),
    );
    const figures = [...this.#charts.values()].map(({ figure }) => figure);
    this.#parent.replaceChildren(...figures, this.#key);
  }

  /**
   * @param {Chart} chart
   * @param {Channel[]} members
   * @param {History} history
   * @param {number[]} period
   * @param {Mark[]} marks
   */
  async #draw(chart, members, history, period, marks) {
    /** @param {number} time */
    const wall = (time) => iso(time + this.#offset).slice(0, -1);
    const lines = members
      .map((channel, index) => ({
        channel,
        colour: COLOURS[index % COLOURS.length],
        ...history.channels[channel.name],
      }))
      .filter((line) => line.time_ms)
      .map((line) => ({ ...line, x: line.time_ms.map(wall) }));
    const { quantity } = members[0];
    const turning = quantity === "wind_direction";
    const empty = lines.every((line) => !line.x.length);
    // On a touch screen a drag must scroll the page.
    const draggable = Boolean(this.#handlers.zoom) && !isTouched();
    setChildren(
      chart.key,
      lines.map((line) => swatch(line.colour, nameOf(line.channel))),
    );
    const names = lines.map(({ channel }) => channel.name);
    Object.assign(chart, { period, names });
    const width = chart.plot.clientWidth - MARGIN.l - MARGIN.r;
    const { shapes, annotations } = drawMarks(marks, names, period, wall, width);
    // The first channel is drawn last, on top.
    lines.reverse();
    await draw(chart.plot, turning ? lines.map(dots) : [...lines.map(band), ...lines.map(curve)], {
      xaxis: axis({
        type: "date",
        range: period.map(wall),
        nticks: Math.max(Math.round(chart.plot.clientWidth / 110), 4),
        fixedrange: !draggable,
        hoverformat: "%Y-%m-%d %H:%M:%S",
      }),
      yaxis: axis({
        rangemode: quantity === "wind_speed" ? "tozero" : "normal",
        showticklabels: !empty,
        ...(turning && COMPASS),
      }),
      margin: { ...MARGIN, b: 44 },
      hovermode: isTouched() ? "x" : "x unified",
      dragmode: draggable && "zoom",
      shapes,
      annotations: [...annotations, ...(empty ? placeholder("No good data in this period") : [])],
    });
    if (!chart.listening) this.#listen(chart);
  }

  /** @param {Chart} chart */
  #listen(chart) {
    const plot = /** @type {import("plotly.js").PlotlyHTMLElement} */ (chart.plot);
    /** @param {unknown} time */
    const instant = (time) => readWallTime(String(time)) - this.#offset;
    chart.listening = true;
    const readout = required(chart.figure.lastElementChild);
    /** @type {ReturnType<typeof setTimeout> | undefined} */
    let timer;
    // On a phone a tooltip would cover the peak that it is about, so its words go under the chart.
    /** @param {import("plotly.js").PlotMouseEvent} event */
    const readOut = ({ points }) => {
      const lines = points.map(({ data, pointIndex }) => data.text[pointIndex]);
      const time = String(points[0].x).slice(0, 19).replace("T", " ");
      if (!isTouched()) return;
      setText(readout, [time, ...lines.reverse()].join("\n"));
      clearTimeout(timer);
      timer = setTimeout(() => setText(readout, ""), READOUT_MS);
    };
    plot.on("plotly_hover", readOut);
    plot.on("plotly_click", readOut);
    plot.on("plotly_relayout", (change) => {
      const ends = [change["xaxis.range[0]"], change["xaxis.range[1]"]];
      if (ends.every(Boolean)) this.#handlers.zoom?.(instant(ends[0]), instant(ends[1]));
    });
    plot.on("plotly_click", ({ points: [point] }) => {
      const [middle, reach] = [instant(point.x), (chart.period[1] - chart.period[0]) / 10];
      this.#handlers.zoom?.(middle - reach, middle + reach);
    });
  }
}

/**
 * @param {Line} line
 * @returns {Trace}
 */
function labelled({ channel, x, mean, min, max }) {
  const ranged = channel.quantity !== "wind_direction";
  const text = mean.map((value, at) => {
    const [shown, low, high] = [value, min[at], max[at]].map((each) => significant(each, 4));
    return `${shown} ${unitOf(channel)}${ranged && low !== high ? ` (min ${low}, max ${high})` : ""}`;
  });
  const line = { x, y: mean, name: escapeHtml(channel.name) };
  return isTouched()
    ? { ...line, text: text.map((words) => `${channel.name}: ${words}`), hoverinfo: "none" }
    : { ...line, text: text.map(escapeHtml), hovertemplate: "%{text}" };
}

/**
 * @param {Line} line
 * @returns {Trace}
 */
function dots(line) {
  return {
    ...labelled(line),
    mode: "markers",
    marker: { color: line.colour, size: line.x.length > FEW_POINTS ? 3.5 : 6 },
  };
}

/**
 * @param {Line} line
 * @returns {Trace}
 */
function curve(line) {
  const { mean, colour } = line;
  const few = mean.length <= FEW_POINTS;
  /** @type {Trace} */
  const trace = {
    ...labelled(line),
    mode: few ? "lines+markers" : "lines",
    line: { color: colour, width: 1.6 },
  };
  // A value with a gap on both sides has no line to show it.
  const size = mean.map((value, at) =>
    few || (value != null && mean[at - 1] == null && mean[at + 1] == null) ? 5 : 0,
  );
  return size.some(Boolean)
    ? { ...trace, mode: "lines+markers", marker: { size, opacity: 1, line: { width: 0 } } }
    : trace;
}

/**
 * From the lowest value to the highest: one closed shape for each stretch between gaps.
 * @param {Line} line
 * @returns {Trace}
 */
function band({ x, mean, min, max, colour }) {
  /** @type {{ x: (string | null)[], y: (number | null)[] }} */
  const shape = { x: [], y: [] };
  let first = 0;
  for (let end = 0; end <= mean.length; end++) {
    if (mean[end] != null) continue;
    const times = x.slice(first, end);
    shape.x.push(...times, ...times.slice().reverse(), null);
    shape.y.push(...max.slice(first, end), ...min.slice(first, end).reverse(), null);
    first = end + 1;
  }
  const line = { color: `${colour}55`, width: 0.8 };
  const visible = max.some((value, at) => value !== min[at]);
  return {
    ...shape,
    visible,
    mode: "lines",
    line,
    fill: "toself",
    fillcolor: `${colour}26`,
    hoverinfo: "skip",
  };
}
