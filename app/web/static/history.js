// The view of any period, from years down to single samples.

import { parametersOf, setAddress } from "./address.js";
import { updateCorrections } from "./corrections.js";
import {
  byId,
  element,
  enable,
  setChildren,
  isEnabled,
  required,
  setOptions,
  setText,
} from "./dom.js";
import { offerDownloads } from "./downloads.js";
import { forget, keep, typedIn } from "./drafts.js";
import { proposeFlag, updateFlags } from "./flags.js";
import {
  DAY,
  HOUR,
  SECOND,
  duration,
  iso,
  localTime,
  nameOf,
  offsetAt,
  offsetName,
  readTime,
} from "./format.js";
import { replayPeriod } from "./replay.js";
import { updateTotals } from "./totals.js";
import { MOST_CHANNELS, Traces } from "./traces.js";

/** @import { LogState } from "./page.js" */
/** @import { History } from "./routes.js" */

/** @type {Record<string, number>} */
const PRESETS = {
  Hour: HOUR,
  Day: DAY,
  Week: 7 * DAY,
  Month: 30 * DAY,
  Year: 365 * DAY,
  All: Infinity,
};
const SHOWN_AT_FIRST = 8;
const periodFields = [byId("from"), byId("until")];

const traces = new Traces(byId("history-traces"), {
  zoom: choose,
  select: proposeFlag,
  chosen: ticked,
  shown: describe,
  failed: (reason) => setText(byId("resolution"), reason),
});

/**
 * Set by `update`, before the view can be used.
 * @type {LogState}
 */
let state;
/**
 * The period on view, and the preset that it came from. Presets count back from the data's end.
 * @type {{ preset?: string, period?: [number, number] }}
 */
let chosen = { preset: "All" };
let channelNames = "";
let choiceChanges = 0;
/** @type {string | null} */
let addressRead = null;

export const title = () => "History";

/** @param {LogState} latest */
export function update(latest) {
  const reloaded = !state && periodFields.some((field) => typedIn(field) != null);
  const typed = periodFields.map(({ value }) => value);
  state = latest;
  offerSessions();
  offerChannels();
  readAddress();
  if (reloaded) {
    periodFields.forEach((field, place) => (field.value = typed[place]));
    complain(wrongWith(typed.map((text) => readTime(text))), periodFields[0]);
  }
  updateFlags(state);
  updateCorrections("history");
  const session = Number(byId("session").value) || null;
  const [from, until] = period();
  const preset = chosen.preset ?? Object.keys(PRESETS).find((key) => PRESETS[key] === until - from);
  for (const button of byId("presets").children)
    button.setAttribute("aria-pressed", String(button.textContent === preset));
  showTime(byId("from"), from);
  showTime(byId("until"), until);
  const selection = { session, from: iso(from), until: iso(until) };
  /** @param {number} time */
  const brief = (time) => iso(time).replace(".000", "");
  const shown = chosen.preset
    ? { last: chosen.preset !== "All" && chosen.preset.toLowerCase() }
    : { from: brief(from), until: brief(until) };
  setAddress("history", { session, ...shown, channel: channelsForAddress() });
  addressRead = location.hash;
  const covering = sessionsWithin(from, until);
  enable(byId("start-replay"), covering.length > 0);
  offerDownloads(state.station, chosen.preset === "All" ? { session } : selection, covering);
  updateTotals(state, selection);
  byId("history-traces").hidden = !ticked().length;
  const version = [choiceChanges, state.values.last_event];
  if (ticked().length) traces.follow(state.station.channels, selection, version);
  else
    setText(
      byId("resolution"),
      state.station.channels.length ? "Choose a channel." : "This log has no data yet.",
    );
}

/**
 * @param {HTMLInputElement} field
 * @param {number} time
 */
function showTime(field, time) {
  if (document.activeElement !== field && sessions().length && typedIn(field) == null)
    field.value = localTime(time).replace(" ", "T");
}

const channelBoxes = () => [...byId("choices").querySelectorAll("input")];

function ticked() {
  return channelBoxes()
    .filter(({ checked }) => checked)
    .map(({ value }) => ({ name: value }));
}

/** The channels that are ticked at first are left out of the address. */
function channelsForAddress() {
  const usual = channelBoxes().every(({ checked }, index) => checked === index < SHOWN_AT_FIRST);
  const names = ticked().map(({ name }) => name);
  return !usual && (names.length ? names : [""]);
}

/** Take the period and channels from an address that was typed, followed or reloaded. */
function readAddress() {
  const given = parametersOf("history");
  if (location.hash === addressRead || !String(given)) return;
  const named = given.getAll("channel").slice(0, MOST_CHANNELS);
  for (const [index, box] of channelBoxes().entries())
    box.checked = named.length ? named.includes(box.value) : index < SHOWN_AT_FIRST;
  const session = given.get("session") ?? "";
  const known = [...byId("session").options].some(({ value }) => value === session);
  byId("session").value = known ? session : "";
  const last = Object.keys(PRESETS).find((name) => name.toLowerCase() === given.get("last"));
  chosen = { preset: last ?? "All" };
  let problem = known ? null : `The log has no session ${session}.`;
  if (!problem && (given.has("from") || given.has("until"))) {
    const ends = ["from", "until"].map((name, index) =>
      given.has(name) ? readTime(required(given.get(name))) : extent()[index],
    );
    problem = wrongWith(ends);
    if (!problem) chosen = fitted(ends[0], ends[1]);
  }
  complain(problem && `The address could not be followed. ${problem}`);
}

/** @param {number[]} ends */
function wrongWith([from, until]) {
  const [first, last] = extent();
  if (Number.isNaN(from + until)) return "That is not a date and time that exists.";
  if (from >= last || until <= first)
    return `The data run only from ${localTime(first)} to ${localTime(last)}.`;
  return from < until ? null : "Until must be later than From.";
}

/**
 * Say what is wrong with a period, or with no `problem` take that back.
 * @param {string | null} problem
 * @param {HTMLInputElement} [field]
 */
function complain(problem, field) {
  setText(byId("period-message"), problem ?? "");
  // The address holds a period that is in use, so only a refused one is kept as typed.
  if (problem && field) periodFields.forEach(keep);
  else forget(...periodFields);
  for (const input of periodFields) input.ariaInvalid = problem && field ? "true" : null;
}

function sessions() {
  const number = Number(byId("session").value);
  return state.station.sessions.filter((session) =>
    number ? session.id === number : session.in_campaign,
  );
}

/**
 * @param {number} from
 * @param {number} until
 */
function sessionsWithin(from, until) {
  return sessions().filter(({ start, end }) => Date.parse(start) < until && Date.parse(end) > from);
}

function extent() {
  const times = sessions().flatMap(({ start, end }) => [Date.parse(start), Date.parse(end)]);
  const first = times.length ? Math.min(...times) : 0;
  return [first, Math.max(...times, first + SECOND)];
}

function period() {
  const [first, last] = extent();
  const [from, until] = chosen.period ?? [NaN, NaN];
  // A preset follows a running logger, once the new data would show.
  if (chosen.preset && !(from >= first && Math.abs(last - until) <= (until - from) / 500)) {
    chosen.period = [Math.max(first, last - PRESETS[chosen.preset]), last];
  }
  return required(chosen.period);
}

/**
 * Return a period, moved or cut so that it lies within the data.
 * @param {number} from
 * @param {number} until
 * @returns {typeof chosen}
 */
function fitted(from, until) {
  const [first, last] = extent();
  const span = Math.round(Math.min(Math.max(until - from, SECOND), last - first));
  const start = Math.round(Math.min(Math.max(from, first), last - span));
  return span === last - first ? { preset: "All" } : { period: [start, start + span] };
}

/**
 * @param {number} from
 * @param {number} until
 */
function choose(from, until) {
  chosen = fitted(from, until);
  // A drag that comes to the same period must still put the charts back.
  choiceChanges += 1;
  complain(null);
  update(state);
}

/**
 * Stay in the middle of the period on view, unless that reaches the end of the data.
 * @param {string} preset
 */
function choosePreset(preset) {
  const [from, until] = period();
  const [middle, half] = [(from + until) / 2, PRESETS[preset] / 2];
  const atEnd = chosen.preset || preset === "All" || until >= extent()[1];
  chosen = atEnd ? { preset } : fitted(middle - half, middle + half);
  complain(null);
}

function offerSessions() {
  // A growing end would redraw the list while it is open, so only starts are named.
  /** @type {[number, string][]} */
  const pairs = state.station.sessions.map((session) => {
    const remarks = [
      session.source,
      session.simulated && "simulated",
      session.time_unsure && "time unsure",
    ];
    return [
      session.id,
      [`${session.id}: ${localTime(session.start).slice(0, 16)}`, ...remarks]
        .filter(Boolean)
        .join(", "),
    ];
  });
  setOptions(byId("session"), [["", "Whole campaign"], ...pairs.reverse()]);
}

function offerChannels() {
  const { channels } = state.station;
  const names = JSON.stringify(channels.map(nameOf));
  if (names !== channelNames) {
    channelNames = names;
    addressRead = null;
    byId("choices").replaceChildren(
      required(byId("choices").firstElementChild),
      ...channels.map((channel, index) => {
        const box = Object.assign(element("input"), {
          type: "checkbox",
          value: channel.name,
          checked: index < SHOWN_AT_FIRST,
        });
        return element("label", box, nameOf(channel));
      }),
    );
  }
  const boxes = channelBoxes();
  const full = boxes.filter(({ checked }) => checked).length >= MOST_CHANNELS;
  for (const box of boxes) box.disabled = full && !box.checked;
}

/** @param {History} history */
function describe(history) {
  const lines = Object.values(history.channels);
  const merged = lines.some(({ min, max }) => min.some((value, at) => value !== max[at]));
  const width = duration(history.resolution_s * SECOND);
  const point =
    history.source === "records" && history.resolution_s < 600
      ? "a record's mean"
      : `the mean over ${width}`;
  const detail = merged
    ? `Each point is ${point}; shading spans the lowest to the highest value.`
    : `Drawn from ${history.source}.`;
  setText(
    byId("resolution"),
    `${detail} Times are ${offsetName(offsetAt(Date.parse(history.until)))}. Tap or drag a chart to zoom in.`,
  );
}

setChildren(
  byId("presets"),
  Object.keys(PRESETS).map((preset) => {
    const button = element("button", preset);
    button.addEventListener("click", () => choosePreset(preset));
    return button;
  }),
);

byId("session").addEventListener("change", () => choosePreset("All"));
byId("choices").addEventListener("change", () => (choiceChanges += 1));

// Each button's new ends, in spans from the present start.
for (const [id, ends] of Object.entries({
  earlier: [-0.5, 0.5],
  later: [0.5, 1.5],
  "zoom-in": [1 / 3, 2 / 3],
  "zoom-out": [-1, 2],
})) {
  byId(id).addEventListener("click", () => {
    const [from, until] = period();
    const span = until - from;
    choose(from + ends[0] * span, from + ends[1] * span);
  });
}

for (const field of periodFields) {
  /** @param {Event} event */
  const read = ({ type }) => {
    // The field reports each digit of a year as it is typed.
    if (type === "change" && field.value < "1900") return;
    if (type === "blur" && field.value >= "1900") return;
    const ends = periodFields.map(({ value }) => readTime(value));
    const problem = wrongWith(ends);
    const [first, last] = extent();
    if (problem) complain(problem, field);
    else choose(Math.max(ends[0], first), Math.min(ends[1], last));
  };
  for (const type of ["change", "blur"]) field.addEventListener(type, read);
}

byId("type-flag").addEventListener("click", () => proposeFlag(...period(), []));

byId("start-replay").addEventListener("click", () => {
  if (!isEnabled(byId("start-replay"))) return;
  replayPeriod(sessions(), ...period());
});
