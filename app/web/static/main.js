// Keeps the state up to date, and hands it to the view that is showing.

import { viewInAddress } from "./address.js";
import { ApiError, Poller, access, drawnFrom, get } from "./api.js";
import * as assess from "./assess.js";
import { byId, required, setText } from "./dom.js";
import { SECOND, setZone } from "./format.js";
import { showHeader } from "./header.js";
import * as health from "./health.js";
import * as history from "./history.js";
import * as mast from "./mast.js";
import { refuseReplay, replayFromAddress, replayPosition } from "./replay.js";
import * as rig from "./rig.js";

/** @import { State, View } from "./page.js" */

/** @type {Record<string, View>} */
const VIEWS = { mast, rig, history, assess, health };
// With a commit each second, this keeps a new sample's way to the screen under two.
const POLL_MS = 400;
const IDLE_POLL_MS = SECOND;
const TIMEOUT_MS = 5 * SECOND;
const STATION_MS = 30 * SECOND;

/** @type {State} */
const state = {
  station: null,
  values: null,
  status: null,
  connected: false,
  serverError: null,
  replaying: false,
  archived: false,
  clockAhead: 0,
};
const statusPoller = new Poller("status", (status) => (state.status = status), {
  card: byId("health-tiles"),
});
let stationAt = -Infinity;
let seenRunning = false;

async function poll() {
  const position = replayPosition();
  try {
    if (!state.connected) Object.assign(access, await get("access", {}, TIMEOUT_MS));
    if (!access.has_log) {
      state.connected = true;
      return;
    }
    const values = await get("values", position ?? {}, TIMEOUT_MS);
    const clockAhead = Date.parse(values.now) - Date.now();
    // A new log has taken the place of a damaged one, and numbers its sessions afresh.
    if (state.values && values.log !== state.values.log) location.reload();
    seenRunning ||= values.running;
    const changed =
      values.session !== state.values?.session ||
      values.version !== state.values?.version ||
      values.running !== state.values?.running ||
      values.last_event !== state.values?.last_event;
    if (changed || !state.connected || performance.now() - stationAt > STATION_MS)
      await readStation();
    Object.assign(state, {
      values,
      clockAhead,
      connected: true,
      serverError: null,
      replaying: Boolean(position),
      archived: !seenRunning && !position && values.session != null,
    });
    drawnFrom.version = values.version;
    statusPoller.follow({}, [values.running, values.stalled, values.last_event], 3);
  } catch (error) {
    // A replay that a reload has kept may be of another log.
    if (position && error instanceof ApiError && error.status === 400) refuseReplay(error.message);
    // The server then asks for the token.
    if (error instanceof ApiError && error.status === 401) location.reload();
    Object.assign(state, {
      connected: false,
      serverError: error instanceof ApiError ? error.message : null,
    });
  }
}

async function readStation() {
  state.station = await get("station");
  stationAt = performance.now();
  setZone(state.station);
}

function render() {
  if (state.station) replayFromAddress(state.station.sessions);
  showHeader(state);
  if (!state.values && access.has_log !== false) return;
  /** @param {string} name */
  const titleOf = (name) =>
    (access.has_log || name === "assess") && VIEWS[name].title(state.station);
  const offered = Object.keys(VIEWS).filter(titleOf);
  const current = offered.find((name) => name === viewInAddress()) ?? offered[0];
  for (const name of Object.keys(VIEWS)) {
    const link = /** @type {HTMLElement} */ (document.querySelector(`nav a[href="#${name}"]`));
    link.hidden = !offered.includes(name);
    link.setAttribute("aria-current", name === current ? "page" : "false");
    setText(required(link.firstElementChild), titleOf(name) || "");
    byId(`${name}-view`).hidden = name !== current;
  }
  VIEWS[current].update(state);
}

async function run() {
  const began = performance.now();
  // A phone in a pocket costs the station nothing.
  if (!document.hidden) await poll();
  const busy = state.connected && (state.values?.running || state.replaying);
  setTimeout(run, Math.max((busy ? POLL_MS : IDLE_POLL_MS) - (performance.now() - began), 100));
  if (!document.hidden) render();
}

addEventListener("hashchange", () => {
  stationAt = -Infinity;
  render();
});
for (const type of ["change", "click"])
  required(document.querySelector("main")).addEventListener(type, render);
addEventListener("refresh", render);
addEventListener("logchange", () => {
  drawnFrom.changes += 1;
  stationAt = -Infinity;
  render();
});
for (const cancel of document.querySelectorAll("dialog .close"))
  cancel.addEventListener("click", () => required(cancel.closest("dialog")).close());
addEventListener("replaystart", ({ detail: session }) => {
  /** @param {string} name */
  const own = (name) => state.station?.rig?.channels.includes(name);
  if (byId("rig-view").hidden) location.hash = session.channels.every(own) ? "#rig" : "#mast";
  scrollTo(0, 0);
});
run();
