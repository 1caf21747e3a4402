// Looking after a station from the Health view: calibrations, the clock, backups and sharing.

import { access } from "./api.js";
import { updateBackups } from "./backups.js";
import { correct } from "./changes.js";
import { undoButton } from "./corrections.js";
import { byId, copy, enable, formField, isEnabled, setOptions, setText } from "./dom.js";
import { keep } from "./drafts.js";
import { SECOND, duration, iso, nameOf } from "./format.js";

/** @import { Choice, LogState } from "./page.js" */

const form = byId("calibration-form");
let stationAhead = 0;

/** @param {LogState} state */
export function updateUpkeep(state) {
  const { station } = state;
  stationAhead = state.clockAhead;
  setOptions(
    formField(form, "channel"),
    station.channels.map((channel) => [channel.name, nameOf(channel)]),
  );
  const channel = station.channels.find(({ name }) => name === formField(form, "channel").value);
  setText(byId("offset-unit"), channel?.unit ? `, ${channel.unit}` : "");
  showClock(state);
  updateBackups();
  byId("share-card").hidden = access.read_only || !access.read_only_token;
  setText(
    byId("share-link"),
    `${location.origin}${location.pathname}?token=${access.read_only_token}`,
  );
}

/** @param {LogState} state */
function showClock({ values, station, connected, replaying, clockAhead }) {
  const recording = values.running && connected && !replaying;
  const session = station.sessions.find(({ id }) => id === values.session);
  const size = Math.round(Math.abs(clockAhead) / SECOND) * SECOND;
  const difference = size
    ? `The station is ${duration(size)} ${clockAhead > 0 ? "ahead of" : "behind"} this device.`
    : "The station agrees with this device to within a second.";
  const doubt = session?.time_unsure ? " Nothing vouches for its time yet." : "";
  setText(
    byId("clock-state"),
    recording ? difference + doubt : "The clock can be set here while a logger is recording.",
  );
  enable(byId("set-clock"), recording);
}

form.addEventListener("submit", async (event) => {
  event.preventDefault();
  const typed = Object.fromEntries(new FormData(form));
  const message = byId("calibration-message");
  const now = iso(Date.now() + stationAhead);
  /** @type {Choice[]} */
  const choices = typed.from
    ? [{ label: "Calibrate", body: () => typed }]
    : [
        { label: "Apply from now on", body: () => ({ ...typed, from: now }), forNewData: true },
        { label: "Apply from the start", body: () => ({ ...typed, from: null }) },
      ];
  const question = typed.from ? "Save this calibration?" : "From when does it apply?";
  const undo = (/** @type {string} */ id) => undoButton(id, message);
  if (await correct("calibrations", question, choices, { place: form, message, undo })) {
    formField(form, "channel").value = String(typed.channel);
    keep(formField(form, "channel"));
  }
});

byId("set-clock").addEventListener("click", () => {
  if (!isEnabled(byId("set-clock"))) return;
  const message = byId("clock-message");
  const choice = {
    label: "Correct the session",
    body: () => ({ time: iso(Date.now()) }),
    caution:
      "The whole running session moves, and its time then counts as certain. " +
      "Go on only if this device's clock is right.",
  };
  correct("clock", "Use this device's time?", [choice], {
    place: byId("clock-card"),
    message,
    undo: (id) => undoButton(id, message),
  });
});

byId("copy-link").addEventListener("click", () => copy(byId("share-link"), byId("share-message")));
