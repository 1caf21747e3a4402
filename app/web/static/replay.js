// A clock that runs through a past session, and its controls.

import { byId, setOptions, setText } from "./dom.js";
import { Draft } from "./drafts.js";
import { DAY, HOUR, MINUTE, SECOND, duration, iso, localTime } from "./format.js";

/** @import { Session } from "./routes.js" */

const SPEEDS = [1, 10, 60, 600, 3600, 86_400];
const bar = byId("replay");
const play = byId("play");
const seek = byId("seek");
const pace = byId("pace");

/**
 * @typedef {object} Replay
 * @property {Session} session
 * @property {number} start
 * @property {number} end
 * @property {number} time
 * @property {boolean} playing
 * @property {number} tickedAt
 * @property {string} [pace]
 */

const kept = new Draft("replay", /** @type {Replay | null} */ (null));
let replay = kept.value;
let sliderHeld = false;

setOptions(
  pace,
  SPEEDS.map((factor) => [
    factor,
    factor <= 10 ? `${factor}×` : `${duration(factor * SECOND)} a second`,
  ]),
);

if (replay) {
  replay.tickedAt = performance.now();
  showBar(replay);
}

/** @param {Replay} shown */
function showBar({ start, end, time, pace: speed }) {
  pace.value = speed ?? String(startingSpeed(end - time));
  // A key then moves the slider by a five-hundredth of the session.
  seek.max = String(Math.min(500, Math.ceil((end - start) / SECOND)));
  bar.hidden = false;
}

export function endReplay() {
  kept.value = replay = null;
  bar.hidden = true;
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
  const [start, end] = [session.start, session.end].map(Date.parse);
  const time = Math.max(from, start);
  replay = { session, start, end, time, playing: true, tickedAt: performance.now() };
  showBar(replay);
  play.focus();
  bar.dispatchEvent(new CustomEvent("replaystart", { bubbles: true, detail: session }));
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
  seek.value = String(
    (Number(seek.max) * (replay.time - replay.start)) / (replay.end - replay.start),
  );
  seek.setAttribute("aria-valuetext", localTime(replay.time));
  setText(byId("replay-time"), localTime(replay.time));
  setText(play, replay.playing ? "Pause" : "Play");
  kept.value = { ...replay, pace: pace.value };
  return { session: replay.session.id, time: iso(replay.time) };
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
