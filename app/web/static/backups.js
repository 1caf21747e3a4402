// Downloading the whole log, or what is new since an earlier download.

import { Poller, get, post } from "./api.js";
import { change } from "./changes.js";
import { button, byId, setOptions } from "./dom.js";
import { Draft, forget } from "./drafts.js";
import { localTime } from "./format.js";
import { Progress, download } from "./jobs.js";

/** @import { GetRoutes, Job } from "./routes.js" */

const copying = new Progress(byId("backup-progress"));
const since = byId("update-since");
const poller = new Poller("downloads", showDownloads, { card: since });
/**
 * The copy that is being made, or whose arrival has not been confirmed.
 * @type {Draft<{ id: string, downloaded: boolean } | null>}
 */
const pending = new Draft("backup", null);

export const updateBackups = () => poller.follow({}, null, 10);

/** @param {GetRoutes["downloads"]} answer */
function showDownloads({ downloads }) {
  const newest = since.options[0]?.value;
  byId("update").hidden = !downloads.length;
  setOptions(
    since,
    downloads.map(({ id, time }, place) => [id, `${localTime(time)}${place ? "" : " (the last)"}`]),
  );
  if (newest && downloads[0]?.id !== newest) {
    forget(since);
    since.selectedIndex = 0;
  }
}

/** @param {() => Promise<Job>} start */
async function fetchCopy(start) {
  if (copying.running) return;
  /** @param {Job} job */
  const note = ({ id }) => id === pending.value?.id || (pending.value = { id, downloaded: false });
  const job = await copying.follow(start, note, { outlivesPage: true });
  if (job && !pending.value?.downloaded) download(job, "backup.db");
  pending.value = job && { id: job.id, downloaded: true };
  if (!job) return;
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
  const message = byId("backup-message");
  if (!(await change("downloads", { job: job.id }, { place, message, done }))) return;
  copying.tell("");
  pending.value = null;
}

byId("get-backup").addEventListener("click", () => fetchCopy(() => post("jobs/backup")));
byId("get-update").addEventListener("click", () =>
  fetchCopy(() => post("jobs/backup", { since: since.value })),
);
if (pending.value) fetchCopy(() => get("jobs", { id: pending.value?.id }));
