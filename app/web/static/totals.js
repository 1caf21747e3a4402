// The rain, water or energy of each hour or day on view.

import { Poller } from "./api.js";
import { byId, element, setChildren, setText, table } from "./dom.js";
import { DAY, NOTHING, SECOND, localTime, percent, significant } from "./format.js";

/** @import { LogState } from "./page.js" */
/** @import { Totals } from "./routes.js" */

const REFRESH_SECONDS = 60;
const poller = new Poller("totals", show, { indicator: byId("totals") });

/**
 * @param {LogState} state
 * @param {{ session: number | null, from: string, until: string }} selection
 */
export function updateTotals({ values }, selection) {
  poller.follow(selection, values.last_event, values.running ? REFRESH_SECONDS : Infinity);
}

/** @param {Totals} totals */
function show({ period_s, units, periods, more }) {
  const byDay = period_s * SECOND === DAY;
  const word = byDay ? "day" : "hour";
  byId("totals-card").hidden = !periods.length;
  const cut = more ? ` Only the last ${word}s are shown.` : "";
  setText(byId("totals-basis"), `For each whole ${word}. A gap adds nothing.${cut}`);
  const names = Object.keys(units);
  const headings = names.map((name) => (units[name] ? `${name}, ${units[name]}` : name));
  const rows = periods.map(({ start, channels }) => [
    localTime(start).slice(0, byDay ? 10 : 16),
    ...names.map((name) => {
      if (!(name in channels)) return NOTHING;
      const { total, covered_s } = channels[name];
      const share = covered_s / period_s;
      const part = share < 0.95 && element("span.aside", ` in ${percent(share)} % of the ${word}`);
      return element("span", significant(total, 4), part);
    }),
  ]);
  setChildren(byId("totals"), table([byDay ? "Day" : "Hour", ...headings], rows));
}
