// Sending files to the server, which keeps each until it is removed or has lain unused for an hour.

import { ApiError, Poller, access, address, postOnLeaving } from "./api.js";
import { Draft } from "./drafts.js";
import { element } from "./dom.js";
import { grouped } from "./format.js";
import { Progress } from "./jobs.js";

/** @import { Upload } from "./routes.js" */

const CHECK_SECONDS = 5;

/**
 * Each file that was sent, by its id, and whether the server still holds it.
 * @type {Draft<Record<string, boolean>>}
 */
const held = new Draft("uploads", {});
/**
 * The files that each holder still needs, and those of them that are otherwise done with.
 * @type {Draft<{ by: Record<string, string[]>, removed: string[] }>}
 */
const kept = new Draft("kept uploads", { by: {}, removed: /** @type {string[]} */ ([]) });
/** @type {Set<Promise<boolean>>} */
const underWay = new Set();
const poller = new Poller("uploads", ({ missing }) => {
  const lost = missing.filter((id) => held.value[id]);
  held.value = { ...held.value, ...Object.fromEntries(lost.map((id) => [id, false])) };
  if (lost.length) dispatchEvent(new Event("uploadlost"));
});

/** Ask now and then which files are gone. Asking counts as using the others. */
export function checkUploads() {
  const ids = Object.keys(held.value).filter((id) => held.value[id]);
  if (ids.length) poller.follow({ upload: ids }, null, CHECK_SECONDS);
}

/** @param {{ upload?: string }} file */
export const isLost = ({ upload }) => upload != null && !held.value[upload];

/** @param {string} name */
export const lostMessage = (name) =>
  `The server no longer holds ${name}: it has restarted, or the file lay unused. Choose it again.`;

/** Wait for every file that is on its way, and return whether all have arrived. */
export async function allSent() {
  let arrived = true;
  while (underWay.size) arrived = (await Promise.all(underWay)).every(Boolean);
  return arrived;
}

export const isSending = () => underWay.size > 0;

/** @param {string | undefined} upload */
export function removeUpload(upload) {
  if (!upload) return;
  const { by, removed } = kept.value;
  if (Object.values(by).flat().includes(upload)) {
    kept.value = { by, removed: [...removed, upload] };
    return;
  }
  held.value = Object.fromEntries(Object.entries(held.value).filter(([id]) => id !== upload));
  postOnLeaving("uploads/remove", { upload });
}

/**
 * Put off the removal of these files, in place of those that `holder` kept before.
 * @param {string} holder
 * @param {string[]} uploads
 */
export function keepUploads(holder, uploads) {
  const { by, removed } = kept.value;
  kept.value = { by: { ...by, [holder]: uploads }, removed: [] };
  for (const upload of removed) removeUpload(upload);
}

/** One place to which files are sent, with its progress. */
export class Uploader {
  node = element("div");
  #progress = new Progress(this.node);
  #sending;

  /** @param {string} name */
  constructor(name) {
    this.#sending = new Draft(`sending ${name}`, "");
    if (this.#sending.value)
      this.#progress.tell(`${this.#sending.value} was not sent whole. Choose it again.`, "bad");
    this.#sending.value = "";
  }

  /**
   * Send files in turn, in place of any that are on their way.
   * @param {File[]} files
   * @param {(stored: Upload) => unknown} take Is waited for, as a part of the sending.
   */
  send(files, take) {
    if (access.read_only || !files.length) return;
    const work = this.#sendEach(files, take).finally(() => underWay.delete(work));
    underWay.add(work);
  }

  /**
   * @param {File[]} files
   * @param {(stored: Upload) => unknown} take
   */
  async #sendEach(files, take) {
    for (const file of files) {
      const label = `Sending ${file.name}`;
      this.#sending.value = file.name;
      const stored = await this.#progress.run(label, (signal) =>
        transfer(file, signal, (fraction) => this.#progress.show(label, fraction)),
      );
      if (!this.#progress.running) this.#sending.value = "";
      if (!stored) return false;
      held.value = { ...held.value, [stored.upload]: true };
      await take(stored);
    }
    return true;
  }
}

// Unlike fetch, XMLHttpRequest tells how much has been sent.
/**
 * @param {File} file
 * @param {AbortSignal} signal
 * @param {(fraction: number) => void} advance
 * @returns {Promise<Upload>}
 */
function transfer(file, signal, advance) {
  return new Promise((resolve, reject) => {
    if (file.size > access.largest_upload_bytes) {
      const limit = grouped(access.largest_upload_bytes / 1e6);
      throw new ApiError(`${file.name} is over the limit of ${limit} MB. Compress it as a zip.`);
    }
    const sending = new XMLHttpRequest();
    sending.open("POST", address("uploads", { name: file.name.slice(-200) }));
    sending.setRequestHeader("Content-Type", "application/octet-stream");
    sending.responseType = "json";
    sending.upload.onprogress = ({ loaded, total }) => {
      if (!signal.aborted) advance(loaded / total || 0);
    };
    sending.onload = () =>
      sending.status === 200
        ? resolve(sending.response)
        : reject(new ApiError(sending.response?.error ?? "The server refused the file."));
    sending.onerror = sending.onabort = reject;
    signal.addEventListener("abort", () => sending.abort());
    sending.send(file);
  });
}

/**
 * Take the files that are dropped on `target`, and mark `shown` while they are over it.
 * @param {HTMLElement} target
 * @param {(files: File[]) => void} take
 * @param {HTMLElement} shown
 */
export function acceptDrops(target, take, shown = target) {
  for (const type of /** @type {const} */ (["dragover", "dragleave", "drop"]))
    target.addEventListener(type, (event) => {
      if (shown.closest("[hidden]") || !event.dataTransfer?.types.includes("Files")) return;
      event.preventDefault();
      event.stopPropagation();
      shown.classList.toggle("over", type === "dragover");
      if (type === "drop") take([...event.dataTransfer.files]);
    });
}
