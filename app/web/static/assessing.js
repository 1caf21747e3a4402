// Running an assessment and showing its answer, which stays until the next and outlives a reload.

import { headline, reportTable, sections, showPlots } from "./answer.js";
import { ApiError, get, newRequestId, post, postOnLeaving } from "./api.js";
import { byId, copy, holdButtons, setChildren, setText } from "./dom.js";
import { Draft, showRefusal } from "./drafts.js";
import { keepResult } from "./earlier.js";
import { Progress, answerOf, offerFile } from "./jobs.js";

/** @import { Answer, AssessRequest, Job } from "./routes.js" */

/**
 * @typedef {object} Assessment
 * @property {AssessRequest} request
 * @property {unknown} version Of the open log, if that is the source.
 * @property {string} [requestId] By which the server knows a retry.
 * @property {string} [id] Its job's, once the server has answered.
 */

export const progress = new Progress(byId("assess-progress"), (error) =>
  showRefusal(byId("assess-form"), error),
);
const downloading = new Progress(byId("answer-downloads"));
/** @type {Draft<Assessment | null>} */
const shown = new Draft("answer", null);
/**
 * The one that has no answer yet.
 * @type {Draft<Assessment | null>}
 */
const asked = new Draft("assessment", null);

/**
 * @param {Assessment | null} one
 * @param {Assessment} other
 */
const same = (one, other) =>
  JSON.stringify([one?.request, one?.version]) === JSON.stringify([other.request, other.version]);

/** @param {Assessment} wanted What the form would ask for now. */
export function markIfStale(wanted) {
  byId("answer-stale").hidden = same(shown.value, wanted);
}

/** @param {Assessment} wanted */
export function assess(wanted) {
  if (progress.running && same(asked.value ?? shown.value, wanted)) return;
  // The page is about to scroll under the finger.
  holdButtons();
  const retried = same(asked.value, wanted) ? asked.value : null;
  asked.value = retried ?? { ...wanted, requestId: newRequestId() };
  follow(asked.value, true);
}

/** Take up what the page was showing and doing before a reload. */
export async function resume() {
  const waiting = asked.value;
  if (shown.value) await follow(shown.value, false);
  if (waiting && waiting === asked.value) await follow(waiting, false);
}

/**
 * @param {Assessment} wanted
 * @param {boolean} scroll
 */
async function follow(wanted, scroll) {
  let drawn = false;
  let unanswered = false;
  const start = async () => {
    if (wanted.id) return get("jobs", { id: wanted.id });
    const job = await post("jobs/assess", wanted.request, wanted.requestId).catch((error) => {
      unanswered = !(error instanceof ApiError);
      throw error;
    });
    wanted.id = job.id;
    if (asked.value === wanted) asked.value = wanted;
    return job;
  };
  /** @type {(job: Job, signal: AbortSignal) => Promise<void>} */
  const show = async (job, signal) => {
    if (!drawn && job.files["answer.json"]) {
      const answer = await answerOf(job);
      if (signal.aborted) return;
      drawn = true;
      if (shown.value?.id !== job.id) {
        discard(shown.value);
        [shown.value, asked.value] = [wanted, null];
        keepResult(wanted.request, answer);
      }
      showAnswer(answer);
      if (scroll) byId("answer-card").scrollIntoView({ block: "start" });
    }
    if (!drawn) return;
    showPlots(byId("answer"), job);
    offerFile(byId("get-report"), job, "report.html", downloading);
    offerFile(byId("get-tables"), job, "tables.xlsx", downloading);
  };
  if (scroll) byId("assess-progress").scrollIntoView({ block: "nearest" });
  await progress.follow(start, show, { outlivesPage: true, keepsFiles: true });
  // It has failed or been cancelled. After a reload it would otherwise be asked for again.
  if (!unanswered && asked.value === wanted) asked.value = null;
}

/** @param {Assessment | null} unwanted */
function discard(unwanted) {
  if (unwanted?.id) postOnLeaving("jobs/cancel", { id: unwanted.id, discard: true });
}

export function forgetAnswer() {
  discard(shown.value);
  [shown.value, asked.value] = [null, null];
  byId("answer").hidden = true;
  byId("no-answer").hidden = false;
}

/** @param {Answer} answer */
function showAnswer(answer) {
  setText(byId("answer-title"), `${answer.kind}: ${answer.name}`);
  setText(byId("answer-basis"), answer.subtitle);
  setChildren(
    byId("headline"),
    ...headline(answer),
    answer.main_table && reportTable(answer.main_table),
  );
  byId("sections").replaceChildren(...sections(answer));
  setText(byId("command"), answer.command);
  setText(byId("command-note"), answer.command_note ?? "");
  setText(byId("command-message"), "");
  downloading.clear();
  byId("answer").hidden = false;
  byId("no-answer").hidden = true;
  dispatchEvent(new Event("refresh"));
}

byId("copy-command").addEventListener("click", () =>
  copy(byId("command"), byId("command-message")),
);
