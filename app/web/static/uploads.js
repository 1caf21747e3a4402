// Sending a file to the server, which keeps it until it is removed or the page is closed.

import { ApiError, access, address, postOnLeaving } from "./api.js";
import { grouped } from "./format.js";

/** @import { Upload } from "./routes.js" */

/** @type {Set<string>} */
const held = new Set();

/**
 * Return `{upload, name}`, or null once `progress` has shown why not.
 * @param {File} file
 * @param {import("./jobs.js").Progress} progress
 */
export function upload(file, progress) {
  const label = `Sending ${file.name}`;
  return progress.run(label, async (signal) => {
    if (file.size > access.largest_upload_bytes) {
      const limit = grouped(access.largest_upload_bytes / 1e6);
      throw new ApiError(`${file.name} is over the limit of ${limit} MB. Compress it as a zip.`);
    }
    const stored = await send(file, signal, (fraction) => progress.show(label, fraction));
    held.add(stored.upload);
    return stored;
  });
}

// Unlike fetch, XMLHttpRequest tells how much has been sent.
/**
 * @param {File} file
 * @param {AbortSignal} signal
 * @param {(fraction: number) => void} advance
 * @returns {Promise<Upload>}
 */
function send(file, signal, advance) {
  return new Promise((resolve, reject) => {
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

/** @param {string | undefined} upload */
export function removeUpload(upload) {
  if (upload && held.delete(upload)) postOnLeaving("uploads/remove", { upload });
}

addEventListener("pagehide", ({ persisted }) => {
  if (!persisted) held.forEach(removeUpload);
});
