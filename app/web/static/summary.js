// The assessment that a log opens on when it is not recording.

import { headline } from "./answer.js";
import { byId, setChildren } from "./dom.js";
import { Progress, answerOf } from "./jobs.js";

/** @import { LogState } from "./page.js" */

export class Summary {
  #topic;
  #progress;
  /** @type {string | null} */
  #asked = null;
  /** @type {string | null} */
  #answered = null;

  /** @param {"wind" | "rig"} topic */
  constructor(topic) {
    this.#topic = topic;
    this.#progress = new Progress(byId(`${topic}-summary-progress`));
  }

  /**
   * @param {LogState} state
   * @param {boolean} wanted
   */
  update(state, wanted) {
    const topic = this.#topic;
    byId(`${topic}-summary-card`).hidden = !wanted;
    if (!state.connected) this.#asked = this.#answered;
    if (!wanted || !state.connected || this.#asked === state.values.version) return;
    this.#asked = state.values.version;
    this.#answered = null;
    setChildren(byId(`${topic}-summary`));
    this.#progress.start("assess", { topic, brief: true }, async (job, signal) => {
      const answer = job.state === "done" && (await answerOf(job));
      if (!answer || signal.aborted) return;
      this.#answered = this.#asked;
      setChildren(byId(`${topic}-summary`), ...headline(answer));
    });
  }
}
