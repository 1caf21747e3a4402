// Downloading the whole log, or what is new since an earlier download.

import { Poller } from "./api.js";
import { change } from "./changes.js";
import { button, byId, setOptions } from "./dom.js";
import { localTime } from "./format.js";
import { Progress, download } from "./jobs.js";

/** @import { GetRoutes, Job } from "./routes.js" */

const copying = new Progress(byId("backup-progress"));
const since = byId("update-since");
const poller = new Poller("downloads", showDownloads, { card: since });

export const updateBackups = () => poller.follow({}, null, 10);

/** @param {GetRoutes["downloads"]} answer */
function showDownloads({ downloads }) {
  const newest = since.options[0]?.value;
  byId("update").hidden = !downloads.length;
  setOptions(
    since,
    downloads.map(({ id, time }, place) => [id, `${localTime(time)}${place ? "" : " (the last)"}`]),
  );
  if (downloads[0]?.id !== newest) since.selectedIndex = 0;
}

/** @param {{ since?: string }} body */
async function fetchCopy(body) {
  const job = !copying.running && (await copying.start("backup", body));
  if (!job) return;
  download(job, "backup.db");
  copying.tell(
    `The copy passed its check. It is downloading as ${job.files["backup.db"]}. ` +
      "Say when it has arrived, so that the next update can start there. ",
    "",
    button("It has arrived", () => confirmArrival(job)),
  );
}

/** @param {Job} job */
async function confirmArrival(job) {
  const place = byId("backup-progress");
  const done = () => ["The next update starts where this download ended."];
  if (await change("downloads", { job: job.id }, { place, message: byId("backup-message"), done }))
    copying.tell("");
}

byId("get-backup").addEventListener("click", () => fetchCopy({}));
byId("get-update").addEventListener("click", () => fetchCopy({ since: since.value }));
