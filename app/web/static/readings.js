// How a channel's newest value looks: fresh, stale or flagged.

import { NOTHING, ago, localTime, nameOf, reading, sentence, unitOf } from "./format.js";

/** @import { LogState, Reading } from "./page.js" */
/** @import { Channel } from "./routes.js" */

/**
 * Return the parts of a tile, with `fresh` for figures that are worked out from this channel.
 * @param {Channel} channel
 * @param {LogState} state
 * @returns {Reading}
 */
export function describe(channel, { values, connected, replaying }) {
  const latest = values.latest[channel.name];
  if (!latest)
    return { value: NOTHING, note: "No reading", tone: "stale", number: null, fresh: false };
  const number = latest.flag && latest.flag !== "time_unsure" ? null : latest.value;
  const shown = { number, value: reading(number, channel.quantity), unit: unitOf(channel) };
  if (latest.stale || !connected) {
    const age = Date.parse(replaying ? values.time : values.now) - Date.parse(latest.time);
    const note =
      connected && (values.running || replaying)
        ? `Stale: ${ago(age)}`
        : `As of ${localTime(latest.time).slice(0, 16)}`;
    return { ...shown, note, tone: "stale", fresh: false };
  }
  if (number == null)
    return {
      ...shown,
      note: sentence((latest.flag ?? "").split("|")[0]),
      tone: "stale",
      fresh: true,
    };
  return { ...shown, note: nameOf(channel), fresh: true };
}
