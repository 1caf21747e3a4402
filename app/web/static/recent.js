// Traces that follow the present, or a replay.

import { parametersOf, setAddress } from "./address.js";
import { byId, setOptions } from "./dom.js";
import { DAY, HOUR, MINUTE, SECOND, duration, iso } from "./format.js";
import { MOST_CHANNELS, Traces } from "./traces.js";

/** @import { LogState } from "./page.js" */
/** @import { Channel } from "./routes.js" */

const SPANS = [MINUTE, 5 * MINUTE, 10 * MINUTE, HOUR, 6 * HOUR, DAY, 7 * DAY, 30 * DAY];

/**
 * The session to ask for, where the campaign as a whole would not do.
 * @param {LogState} state
 */
export function sessionScope({ station, values, replaying }) {
  const session = station.sessions.find(({ id }) => id === values.session);
  return replaying || !session?.in_campaign ? values.session : null;
}

export class Recent {
  #select;
  #traces;
  #view;
  /** @type {number | null} */
  #window = null;

  /** @param {"mast" | "rig"} view */
  constructor(view) {
    this.#view = view;
    this.#select = byId(`${view}-span`);
    this.#traces = new Traces(byId(`${view}-traces`));
    this.#select.addEventListener("change", () =>
      setAddress(view, { last: Number(this.#select.value) / SECOND }),
    );
  }

  /**
   * The span on view starts as the shortest that holds a window of `seconds`.
   * @param {LogState} state
   * @param {Channel[]} channels
   * @param {number | null} seconds
   */
  update(state, channels, seconds) {
    const { station, values } = state;
    if (values.session == null || !channels.length) return;
    if (seconds !== this.#window) {
      this.#window = seconds;
      setOptions(
        this.#select,
        SPANS.map((span) => [span, duration(span)]),
      );
      const shortest = Math.max((seconds ?? 0) * SECOND, 5 * MINUTE);
      this.#select.value = String(SPANS.find((span) => span >= shortest) ?? SPANS.at(-1));
    }
    const asked = Number(parametersOf(this.#view).get("last")) * SECOND;
    if (SPANS.includes(asked) && asked !== Number(this.#select.value))
      this.#select.value = String(asked);
    const session = sessionScope(state);
    const span = Number(this.#select.value);
    const { points } = this.#traces;
    // A long span moves only once it has a new point to show.
    const step = Math.max(Math.round(span / points / 2), 1);
    const until = Math.ceil(Date.parse(values.time) / step) * step;
    const starts = station.sessions
      .filter((other) => (session ? other.id === session : other.in_campaign))
      .map(({ start }) => Date.parse(start));
    const from = Math.max(until - span, Math.min(...starts, until - MINUTE));
    const first = Math.floor(from / span) * span;
    this.#traces.follow(
      channels.slice(0, MOST_CHANNELS),
      { session, from: iso(from), until: iso(until) },
      values.last_event,
      { session, from: iso(first), until: iso(first + 2 * span) },
    );
  }
}
