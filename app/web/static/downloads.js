// The data and the reports of the period on view.

import { address } from "./api.js";
import { byId, enable } from "./dom.js";
import { Progress, download } from "./jobs.js";

/** @import { Period, Query, Session, Station } from "./routes.js" */

const progress = new Progress(byId("download-progress"));
/** @type {Partial<Period>} */
let selected = {};

/**
 * @param {Station} station
 * @param {Period} selection
 * @param {Session[]} sessions
 */
export function offerDownloads(station, selection, sessions) {
  const logged = new Set(sessions.flatMap(({ channels }) => channels));
  const windy = station.channels.some(
    ({ name, quantity }) => quantity === "wind_speed" && logged.has(name),
  );
  link(byId("get-records"), address("export", selection), sessions.length > 0);
  link(
    byId("get-samples"),
    address("export", { ...selection, raw: true }),
    sessions.some((session) => session.has_samples),
  );
  selected = selection;
  byId("get-wind").hidden = !windy;
}

// Data may be too large for the page's memory, so the browser itself fetches them.
/**
 * @param {HTMLAnchorElement} anchor
 * @param {string} url
 * @param {boolean} available
 */
function link(anchor, url, available) {
  enable(anchor, available);
  if (available) anchor.href = url;
  else anchor.removeAttribute("href");
}

/**
 * @param {Progress} shownIn
 * @param {string} topic
 * @param {Query} options
 */
export async function downloadReport(shownIn, topic, options) {
  const job = !shownIn.running && (await shownIn.start("assess", { topic, options }));
  if (!job) return;
  download(job, "report.html");
  shownIn.tell(`Downloaded ${job.files["report.html"]}.`);
}

byId("get-wind").addEventListener("click", () => {
  const { session, from: start, until: end } = selected;
  downloadReport(progress, "wind", { session, start, end });
});
