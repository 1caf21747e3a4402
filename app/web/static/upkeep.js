// Looking after a station from the Health view: calibrations, the clock, backups and sharing.

import { Poller, access } from "./api.js";
import { updateBackups } from "./backups.js";
import {
  button,
  byId,
  copy,
  element,
  enable,
  formField,
  isEnabled,
  setOptions,
  setText,
} from "./dom.js";
import { SECOND, duration, iso, localTime, nameOf } from "./format.js";
import { Progress, correct } from "./jobs.js";

/** @import { LogState } from "./page.js" */
/** @import { GetRoutes } from "./routes.js" */

const calibrating = new Progress(byId("calibration-progress"));
const setting = new Progress(byId("clock-progress"));
const asking = new Progress(byId("clock-dialog-progress"));
const form = byId("calibration-form");
const poller = new Poller("calibrations", showCalibrations);

/** @param {LogState} state */
export function updateUpkeep(state) {
  const { station, values, changes } = state;
  poller.follow({}, [values.last_event, changes]);
  setOptions(
    formField(form, "channel"),
    station.channels.map((channel) => [channel.name, nameOf(channel)]),
  );
  const channel = station.channels.find(({ name }) => name === formField(form, "channel").value);
  setText(byId("offset-unit"), channel?.unit ? `, ${channel.unit}` : "");
  showClock(state);
  updateBackups(state);
  byId("share-card").hidden = access.read_only || !access.read_only_token;
  setText(
    byId("share-link"),
    `${location.origin}${location.pathname}?token=${access.read_only_token}`,
  );
}

/** @param {GetRoutes["calibrations"]} answer */
function showCalibrations({ calibrations }) {
  const rows = calibrations.map(({ channel, from, slope, offset, unit }) =>
    element(
      "li",
      element(
        "div",
        element("b", channel),
        element(
          "p.aside",
          `Slope ${slope}, offset ${Number(offset.toPrecision(6))} ${unit}, from ${from ? localTime(from) : "the start"}`,
        ),
      ),
      !access.read_only &&
        button("Undo", () => correct(calibrating, "calibrations/undo", { channel, from })),
    ),
  );
  byId("calibrations").replaceChildren(
    ...(rows.length ? rows : [element("li.aside", "None is in force.")]),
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
  setText(byId("clock-difference"), difference);
  setText(byId("station-time"), localTime(Date.now() + clockAhead));
  setText(byId("device-time"), localTime(Date.now()));
}

form.addEventListener("submit", async (event) => {
  event.preventDefault();
  const body = Object.fromEntries(new FormData(form));
  if (await correct(calibrating, "calibrations", { ...body, from: body.from || null }, { form })) {
    form.reset();
    formField(form, "channel").value = String(body.channel);
  }
});

byId("set-clock").addEventListener("click", () => {
  asking.clear();
  if (isEnabled(byId("set-clock"))) byId("clock-dialog").showModal();
});

byId("confirm-clock").addEventListener("click", async () => {
  if (await correct(setting, "clock", { time: iso(Date.now()) }, { errors: asking }))
    byId("clock-dialog").close();
});

byId("copy-link").addEventListener("click", () => copy(byId("share-link"), byId("share-message")));
