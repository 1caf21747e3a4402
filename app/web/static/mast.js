// The view of a mast, and of any channel that is not a rig's.

import { updateClimate } from "./climate.js";
import {
  byId,
  element,
  required,
  setChildren,
  setOptions,
  setText,
  tile,
  unitAfter,
} from "./dom.js";
import { SECOND, compassPoint, duration, fixed, grouped, nameOf, percent } from "./format.js";
import { describe } from "./readings.js";
import { Recent } from "./recent.js";
import { Summary } from "./summary.js";

/** @import { LogState, Reading } from "./page.js" */
/** @import { Channel, Station } from "./routes.js" */

const recent = new Recent("mast");
const summary = new Summary("wind");
/** @param {Channel} channel */
const height = (channel) => channel.height_m ?? 0;

/** @param {Station} station */
function ownChannels({ channels, rig }) {
  return channels.filter(({ name }) => !rig?.channels.includes(name));
}

/** @param {Station} station */
export function title(station) {
  const channels = ownChannels(station);
  if (channels.some(({ quantity }) => quantity === "wind_speed")) return "Mast";
  return channels.length || !station.rig ? "Readings" : null;
}

/** @param {LogState} state */
export function update(state) {
  const session = state.station.sessions.find(({ id }) => id === state.values.session);
  const logged = session?.channels ?? [];
  const channels = ownChannels(state.station).filter(({ name }) => logged.includes(name));
  const cups = channels
    .filter(({ quantity }) => quantity === "wind_speed")
    .sort((a, b) => height(b) - height(a));
  const select = byId("anemometer");
  setOptions(
    select,
    cups.map((cup) => [cup.name, nameOf(cup)]),
  );
  select.hidden = cups.length < 2;
  const cup = cups.find(({ name }) => name === select.value);
  for (const id of ["wind-now", "rolling-card"]) byId(id).hidden = !cup || state.archived;
  byId("climate").hidden = !cup;
  byId("mast-view").classList.toggle("archived", state.archived);
  summary.update(state, Boolean(cup) && state.archived);
  setChildren(
    byId("channels"),
    channels.length
      ? channels.map((channel) => channelRow(channel, state))
      : element("p.aside", "None in this session."),
  );
  const wind = channels.filter(({ quantity }) => quantity.startsWith("wind_"));
  const seconds = state.archived ? Infinity : state.values.window_s;
  recent.update(state, cup ? [...new Set([...cups, ...wind])] : channels, seconds);
  if (!cup) return;
  /** @param {Channel} vane */
  const distance = (vane) => Math.abs(height(vane) - height(cup));
  const [vane] = channels
    .filter(({ quantity }) => quantity === "wind_direction")
    .sort((a, b) => distance(a) - distance(b));
  showSpeed(cup, state, required(session).has_samples);
  showDirection(
    vane ? describe(vane, state) : { value: fixed(null), note: "No vane", number: null },
  );
  updateClimate(state, cup);
}

/**
 * @param {Channel} channel
 * @param {LogState} state
 */
function channelRow(channel, state) {
  const { value, unit, note, tone } = describe(channel, state);
  const shown = element(
    "dd",
    element("span.value", value),
    unitAfter(unit),
    tone && element("div.note", note),
  );
  return element(`div.${tone ?? ""}`, element("dt", nameOf(channel)), shown);
}

/**
 * @param {Channel} cup
 * @param {LogState} state
 * @param {boolean} sampled
 */
function showSpeed(cup, state, sampled) {
  const now = describe(cup, state);
  const rolling = state.values.rolling?.channels[cup.name] ?? {};
  const window = duration((state.values.window_s ?? 0) * SECOND);
  const tone = now.fresh ? null : "stale";
  const note = now.fresh ? `3 s peak in ${window}` : now.note;
  const gust = sampled
    ? { value: fixed(rolling.gust, 1), unit: "m/s", note, tone }
    : { value: fixed(null), note: "Needs samples" };
  setChildren(byId("speed"), tile({ label: "Wind speed", ...now }));
  setChildren(byId("gust"), tile({ label: "Gust", ...gust }));
  setText(byId("rolling-title"), `Rolling ${window}`);
  setChildren(
    byId("rolling"),
    [
      ["Mean", fixed(rolling.mean, 2), "m/s"],
      ["σ", fixed(rolling.std, 2), "m/s"],
      // The spread of records' means is weather, not turbulence.
      ["Turbulence", percent(sampled ? rolling.turbulence_intensity : null), "%"],
      ["Weibull k", fixed(rolling.weibull_k, (rolling.weibull_k ?? 0) >= 100 ? 0 : 2)],
      ["Weibull c", fixed(rolling.weibull_c, 2), "m/s"],
      ["Values", grouped(rolling.count ?? 0)],
    ].map(([label, value, unit]) => tile({ label, value, unit, tone })),
  );
}

/** @param {Reading} now */
function showDirection(now) {
  const { number } = now;
  const known = number != null;
  const value = known ? `${Math.round(number) % 360}°` : now.value;
  setChildren(
    byId("direction"),
    tile({ ...now, label: "Wind from", value, unit: known && compassPoint(number) }),
  );
  byId("compass").classList.toggle("stale", !now.fresh);
  byId("needle").setAttribute("visibility", known ? "visible" : "hidden");
  byId("needle").setAttribute("transform", `rotate(${now.number ?? 0})`);
}
