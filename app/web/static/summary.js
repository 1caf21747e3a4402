// The assessment that a log opens on when it is not recording.

import { headline } from "./answer.js";
import { byId, setChildren } from "./dom.js";
import { Progress, answerOf } from "./jobs.js";

/** @import { LogState } from "./page.js" */

export class Summary {
  #topic;
  #progress;
  /** @type {number | null} */
  #asked = null;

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
    if (!wanted || this.#asked === state.values.last_event) return;
    this.#asked = state.values.last_event;
    setChildren(byId(`${topic}-summary`));
    this.#progress.start("assess", { topic, brief: true }, async (job, signal) => {
      const answer = job.state === "done" && (await answerOf(job));
      if (answer && !signal.aborted) setChildren(byId(`${topic}-summary`), ...headline(answer));
    });
  }
}
