// Field notes, and the list of notes and events.

import { Poller, access } from "./api.js";
import { change } from "./changes.js";
import { byId, element, setChildren } from "./dom.js";
import { showProblem } from "./drafts.js";
import { grouped, localTime, sentence } from "./format.js";

/** @import { LogState } from "./page.js" */
/** @import { GetRoutes } from "./routes.js" */

/** @type {Record<string, string>} */
const KINDS = { run_start: "Run started", run_stop: "Run stopped", run_change: "Run changed" };

const list = byId("events");
const poller = new Poller("events", show, { card: list });
/**
 * For each step back from the newest page, the id below which it begins.
 * @type {number[]}
 */
let pages = [];
let oldest = 0;

/** @param {LogState} state */
export function updateEvents({ values }) {
  const kind = byId("notes-only").checked ? "note" : null;
  poller.follow({ kind, before: pages.at(-1) }, values.last_event, 10);
}

/** @param {GetRoutes["events"]} answer */
function show({ events, more }) {
  oldest = events[0]?.id ?? 0;
  const rows = events
    .reverse()
    .map(({ time, kind, source, text }) =>
      element(
        "li",
        element("time", localTime(time)),
        element("b", KINDS[kind] ?? sentence(kind)),
        element("p", source && kind !== "note" ? `${source}: ${text}` : text),
      ),
    );
  setChildren(list, rows.length ? rows : element("li.aside", "Nothing yet."));
  byId("older-events").hidden = !more;
  byId("newer-events").hidden = !pages.length;
}

/** @param {number[]} steps */
function turnTo(steps) {
  pages = [...new Set(steps)];
  list.scrollTop = 0;
}

byId("older-events").addEventListener("click", () => turnTo([...pages, oldest]));
byId("newer-events").addEventListener("click", () => turnTo(pages.slice(0, -1)));
byId("notes-only").addEventListener("change", () => turnTo([]));

byId("note-form").addEventListener("submit", async (event) => {
  event.preventDefault();
  const [text, message] = [byId("note").value, byId("note-message")];
  const { length } = [...text];
  if (length > access.longest_note) {
    const reason = `A note holds ${grouped(access.longest_note)} characters, and this has ${grouped(length)}.`;
    return showProblem(byId("note"), `Not saved. ${reason} Shorten or split it.`);
  }
  if (await change("notes", { text }, { place: byId("note-form"), message })) turnTo([]);
});
