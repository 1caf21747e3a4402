// Long work on the server: its progress, a button to cancel it, and the files that it makes.

import { ApiError, address, errorMessage, get, post, postOnLeaving, request } from "./api.js";
import { button, element, enable, setText } from "./dom.js";

/** @import { Answer, Inspection, Job, Task } from "./routes.js" */

const POLL_MS = 250;
const RETRY_MS = 1000;
const TIMEOUT_MS = 5000;
const STOPPED = "The user has cancelled it, and keeps what it has made so far.";
const LEAVING = "The page is closing.";

/** @param {number} span */
const pause = (span) => new Promise((resolve) => setTimeout(resolve, span));

/**
 * @param {Job} job
 * @param {string} name
 */
export const fileAddress = (job, name) => address("jobs/file", { id: job.id, name });

/** @param {Job} job */
async function readAnswer(job) {
  const response = await request(fileAddress(job, "answer.json"));
  return response.json();
}

/** @type {(job: Job) => Promise<Answer>} */
export const answerOf = readAnswer;

/** @type {(job: Job) => Promise<Inspection>} */
export const inspectionOf = readAnswer;

/**
 * Have the browser itself fetch a job's file, which may be too large for the page's memory.
 * @param {Job} job
 * @param {string} name
 */
export function download(job, name) {
  Object.assign(element("a"), { href: fileAddress(job, name), download: job.files[name] }).click();
}

/**
 * Make a link download a job's file. A browser says little when a download fails, so the link
 * first asks whether the server still has it.
 * @param {HTMLAnchorElement} link
 * @param {Job} job
 * @param {string} name
 * @param {Progress} progress
 */
export function offerFile(link, job, name, progress) {
  enable(link, name in job.files);
  if (name in job.files) link.href = fileAddress(job, name);
  else link.removeAttribute("href");
  link.onclick = async (event) => {
    event.preventDefault();
    if (!link.href || event.detail > 1) return;
    try {
      download(await get("jobs", { id: job.id }, TIMEOUT_MS), name);
      progress.tell("");
    } catch (error) {
      progress.tell(`Not downloaded. ${errorMessage(error)}`, "bad");
    }
  };
}

/** Shows one piece of work at a time. A new one takes the place of the last, and of its files. */
export class Progress {
  #label = element("span");
  #bar = element("progress");
  #row;
  #message = element("p.message");
  /** @type {AbortController | null} */
  #abort = null;
  #running = false;
  #onError;

  /**
   * @param {HTMLElement} parent
   * @param {(error: unknown) => unknown} onError
   */
  constructor(parent, onError = () => {}) {
    this.#onError = onError;
    const cancel = button("Cancel", () => {
      this.clear(STOPPED);
      this.tell("Cancelled.");
    });
    this.#bar.setAttribute("aria-label", "Progress");
    this.#message.setAttribute("role", "status");
    this.#row = element("div.working", element("div", this.#label, this.#bar), cancel);
    this.#row.hidden = true;
    parent.append(this.#row, this.#message);
    addEventListener("pagehide", ({ persisted }) => {
      if (!persisted) this.#abort?.abort(LEAVING);
    });
  }

  get running() {
    return this.#running;
  }

  /**
   * @param {string} text
   * @param {string} tone
   * @param {...(Node | string)} more
   */
  tell(text, tone = "", ...more) {
    this.#message.className = `message ${tone}`;
    this.#message.replaceChildren(...[text, ...more].filter(Boolean));
  }

  /** @param {string} [reason] */
  clear(reason) {
    this.#abort?.abort(reason);
    this.#running = false;
    this.#row.hidden = true;
    this.tell("");
  }

  /**
   * @param {string} label
   * @param {number | null} [fraction]
   */
  show(label, fraction) {
    setText(this.#label, `${label}…`);
    if (fraction == null) this.#bar.removeAttribute("value");
    else this.#bar.value = fraction;
    this.#row.hidden = false;
  }

  /**
   * Return what `work(signal)` gives, or null if it fails or is cancelled.
   * @template T
   * @param {string} label
   * @param {(signal: AbortSignal) => Promise<T>} work
   */
  async run(label, work) {
    this.clear();
    this.#abort = new AbortController();
    const { signal } = this.#abort;
    this.#running = true;
    this.show(label);
    const result = await work(signal).catch((error) => {
      if (signal.aborted) return null;
      this.tell(errorMessage(error), "bad");
      this.#onError(error);
      return null;
    });
    if (signal.aborted) return null;
    this.#running = false;
    this.#row.hidden = true;
    return result;
  }

  /**
   * Start a job, and follow it to its end.
   * @param {Task} task
   * @param {object} [body]
   * @param {(job: Job, signal: AbortSignal) => unknown} [onChange]
   */
  start(task, body, onChange) {
    return this.follow(() => post(`jobs/${task}`, body), onChange);
  }

  /**
   * @param {() => Promise<Job>} start
   * @param {(job: Job, signal: AbortSignal) => unknown} onChange
   */
  follow(start, onChange = () => {}, { outlivesPage = false, keepsFiles = false } = {}) {
    return this.run("Starting", async (signal) => {
      let job = await start();
      const cancel = () => {
        if (outlivesPage && signal.reason === LEAVING) return;
        const discard = !keepsFiles && signal.reason !== STOPPED;
        postOnLeaving("jobs/cancel", { id: job.id, discard });
      };
      if (signal.aborted) cancel();
      signal.addEventListener("abort", cancel);
      let fresh = true;
      while (!signal.aborted) {
        try {
          if (!fresh) job = await get("jobs", { id: job.id }, TIMEOUT_MS);
          fresh = false;
          if (signal.aborted) break;
          if (job.state === "failed") throw new ApiError(String(job.error), undefined, job.field);
          await onChange(job, signal);
          if (job.state === "cancelled") throw new ApiError("Cancelled.");
          if (job.state === "done" || signal.aborted) break;
          this.show(job.label, job.progress);
        } catch (error) {
          if (error instanceof ApiError) throw error;
          // The work goes on while a phone is out of range.
          if (!signal.aborted) this.show("The server does not answer. Trying again");
          await pause(RETRY_MS);
        }
        await pause(POLL_MS);
      }
      return job;
    });
  }
}
