// A clock that runs through a past period, and its controls.

import { parametersOf, setAddress, viewInAddress } from "./address.js";
import { byId, element, setOptions, setText } from "./dom.js";
import { Draft } from "./drafts.js";
import { DAY, HOUR, MINUTE, SECOND, duration, iso, localTime } from "./format.js";

/** @import { Session } from "./routes.js" */

const SPEEDS = [1, 10, 60, 600, 3600, 86_400];
// In seconds.
const WINDOWS = [10, 60, 600, 3600, 21_600, 86_400];
const STEPS = [1, 10, 60, 600, 3600];
const MOST_STEPS = 21_600;
const bar = byId("replay");
const play = byId("play");
const seek = byId("seek");
const pace = byId("pace");
const windowChoice = element("select");
const stepChoice = element("select");
const message = element("p");
windowChoice.ariaLabel = "Rolling window";
stepChoice.ariaLabel = "Step";
message.role = "status";
pace.after(windowChoice, stepChoice);
bar.append(message);

/**
 * @typedef {object} Replay
 * @property {{ id: number, start: number, end: number }[]} spans Its sessions, in order.
 * @property {number} start
 * @property {number} end
 * @property {number} time
 * @property {boolean} playing
 * @property {number} tickedAt
 * @property {string} [pace]
 * @property {string} [window] In seconds, in place of the logger's.
 * @property {string} [step]
 */

const kept = new Draft("replay", /** @type {Replay | null} */ (null));
// An older release kept a replay in another form.
let replay = kept.value?.spans ? kept.value : null;
let sliderHeld = false;

if (replay) {
  replay.tickedAt = performance.now();
  showBar(replay);
}

/**
 * Offer the usual numbers, and the chosen one, which a link may have given.
 * @param {HTMLSelectElement} select
 * @param {number[]} usual
 * @param {string | undefined} chosen
 * @param {(number: number) => string} describe
 */
function offer(select, usual, chosen, describe) {
  const numbers = [...new Set([...usual, Number(chosen ?? 0)])].sort((a, b) => a - b);
  setOptions(
    select,
    numbers.map((number) => [number, describe(number)]),
  );
  select.value = String(Number(chosen ?? 0));
}

/** @param {number} seconds */
function exactly(seconds) {
  const unit = [DAY, HOUR, MINUTE].find((size) => seconds * SECOND >= size) ?? SECOND;
  return (seconds * SECOND) % unit ? `${seconds} s` : duration(seconds * SECOND);
}

/** @param {Replay} shown */
function showBar({ start, end, time, pace: speed, window, step }) {
  offer(pace, SPEEDS, speed ?? String(startingSpeed(end - time)), (factor) =>
    factor <= 10 ? `${factor}×` : `${exactly(factor)} a second`,
  );
  offer(windowChoice, [0, ...WINDOWS], window, (n) => `Window ${n ? exactly(n) : "as logged"}`);
  offer(stepChoice, [0, ...STEPS], step, (n) => `Step ${n ? exactly(n) : "as logged"}`);
  setText(message, "");
  // A key then moves the slider by a five-hundredth of the period.
  seek.max = String(Math.min(500, Math.ceil((end - start) / SECOND)));
  bar.hidden = false;
}

function endReplay() {
  kept.value = replay = null;
  bar.hidden = true;
}

/**
 * The server has refused a position. Go back to the logger's window, or failing that, stop.
 * @param {string} reason
 */
export function refuseReplay(reason) {
  if (replay?.window || replay?.step) {
    replay.window = replay.step = undefined;
    showBar({ ...replay, pace: pace.value });
    setText(message, reason);
  } else endReplay();
}

/** @param {number} left */
function startingSpeed(left) {
  if (left > 30 * DAY) return 3600;
  if (left > 12 * HOUR) return 600;
  if (left > HOUR) return 60;
  return left > 5 * MINUTE ? 10 : 1;
}

/**
 * @param {Session} session
 * @param {number} from
 */
export function startReplay(session, from) {
  replayPeriod([session], from, Infinity);
}

/**
 * Play what these sessions hold of a period, if they hold any of it.
 * @param {Session[]} sessions
 * @param {number} from
 * @param {number} until
 * @param {Pick<Replay, "pace" | "window" | "step">} choices
 */
export function replayPeriod(sessions, from, until, choices = {}) {
  const spans = sessions
    .map(({ id, start, end }) => ({
      id,
      start: Math.max(Date.parse(start), from),
      end: Math.min(Date.parse(end), until),
    }))
    .filter(({ start, end }) => start < end)
    .sort((a, b) => a.start - b.start);
  if (!spans.length) return;
  const [{ id, start }] = spans;
  const end = Math.max(...spans.map((span) => span.end));
  const tickedAt = performance.now();
  replay = { spans, start, end, time: start, playing: true, tickedAt, ...choices };
  showBar(replay);
  play.focus();
  const detail = sessions.find((session) => session.id === id);
  bar.dispatchEvent(new CustomEvent("replaystart", { bubbles: true, detail }));
}

/**
 * Start the replay of a link from `gustflow replay --web`.
 * @param {Session[]} sessions
 */
export function replayFromAddress(sessions) {
  if (viewInAddress() !== "replay") return;
  const given = parametersOf("replay");
  /** @param {string} name */
  const number = (name) => (Number(given.get(name)) > 0 ? String(given.get(name)) : undefined);
  const only = Number(given.get("session"));
  // A reload then carries on from where it was.
  setAddress("rig", {});
  replayPeriod(
    sessions.filter(({ id, in_campaign }) => (only ? id === only : in_campaign)),
    Date.parse(given.get("from") ?? "") || -Infinity,
    Date.parse(given.get("until") ?? "") || Infinity,
    { pace: number("speed"), window: number("window"), step: number("step") },
  );
}

/** Move the clock on. Return what to ask /api/v1/values for, or null if there is no replay. */
export function replayPosition() {
  if (!replay) return null;
  const now = performance.now();
  // Time spent in another tab, or waiting for the server, does not count in full.
  if (replay.playing && !sliderHeld)
    replay.time += Math.min(now - replay.tickedAt, 2 * SECOND) * Number(pace.value);
  replay.tickedAt = now;
  if (replay.time >= replay.end) Object.assign(replay, { time: replay.end, playing: false });
  const { time, spans } = replay;
  const span = spans.find(({ end }) => time <= end) ?? spans[0];
  // Nothing was recorded between two sessions.
  replay.time = Math.max(time, span.start);
  seek.value = String(
    (Number(seek.max) * (replay.time - replay.start)) / (replay.end - replay.start),
  );
  seek.setAttribute("aria-valuetext", localTime(replay.time));
  setText(byId("replay-time"), localTime(replay.time));
  setText(play, replay.playing ? "Pause" : "Play");
  kept.value = { ...replay, pace: pace.value };
  return { session: span.id, time: iso(replay.time), window: replay.window, step: replay.step };
}

play.addEventListener("click", () => {
  if (!replay) return;
  if (replay.time >= replay.end) replay.time = replay.start;
  Object.assign(replay, { playing: !replay.playing, tickedAt: performance.now() });
  replayPosition();
});

seek.addEventListener("pointerdown", () => (sliderHeld = true));
for (const type of ["pointerup", "pointercancel", "blur"])
  addEventListener(type, () => (sliderHeld = false));
pace.addEventListener("change", replayPosition);

for (const choice of [windowChoice, stepChoice]) {
  choice.addEventListener("change", () => {
    if (!replay) return;
    let [window, step] = [windowChoice, stepChoice].map(({ value }) => Number(value));
    /** @param {number} seconds */
    const fits = (seconds) =>
      Math.round(window * SECOND) % Math.round(seconds * SECOND) === 0 &&
      window / seconds <= MOST_STEPS;
    // A window is a whole number of steps, so the other choice gives way.
    if (window && !fits(step || 1)) {
      if (choice === windowChoice) step = STEPS.find(fits) ?? 0;
      else window = step;
    }
    [replay.window, replay.step] = [window, step].map((n) => (n ? String(n) : undefined));
    showBar({ ...replay, pace: pace.value });
    replayPosition();
  });
}

seek.addEventListener("input", () => {
  if (!replay) return;
  const share = Number(seek.value) / Number(seek.max);
  const time = replay.start + share * (replay.end - replay.start);
  Object.assign(replay, { time, tickedAt: performance.now() });
  replayPosition();
});

byId("end-replay").addEventListener("click", () => {
  endReplay();
  const link = /** @type {HTMLElement} */ (document.querySelector("nav [aria-current=page]"));
  link.focus();
});
