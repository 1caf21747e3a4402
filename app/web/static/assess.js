// The view that assesses a file or the open log: choosing the data, the topic and the options.

import { parametersOf, setAddress } from "./address.js";
import { Poller, access } from "./api.js";
import { assess, forgetAnswer, markIfStale, progress, resume } from "./assessing.js";
import { checkColumns, columnOptions, forgetColumns, showReading } from "./columns.js";
import { button, byId, required, setText } from "./dom.js";
import { Draft, showRefusal } from "./drafts.js";
import { buildsOnLog, describeResults, withResults } from "./earlier.js";
import { chip } from "./file_field.js";
import { Form } from "./form.js";
import { grouped } from "./format.js";
import { Progress, inspectionOf, offerFile } from "./jobs.js";
import { showQuestion } from "./question.js";
import {
  Uploader,
  acceptDrops,
  allSent,
  checkUploads,
  isLost,
  isSending,
  lostMessage,
  removeUpload,
} from "./uploads.js";

/** @import { State } from "./page.js" */
/** @import { Field, GetRoutes, Inspection, Upload } from "./routes.js" */

const reading = new Progress(byId("reading-progress"), (error) =>
  showRefusal(byId("assess-form"), error, { focus: false }),
);
const uploader = new Uploader("source");
const poller = new Poller("forms", offerTopics, {
  fail: (reason) => progress.tell(reason, "bad"),
});

/**
 * The uploaded file, or null for the open log.
 * @type {Draft<Upload | null>}
 */
const source = new Draft("source", null);
const topic = new Draft("topic", "");
/** A new file's columns choose the topic, unless the user does so first. */
const newFile = new Draft("new file", false);
/**
 * The data before the present ones, and each topic's options as they were left then.
 * @type {Draft<{ from: string, options: Record<string, string[]> } | null>}
 */
const carried = new Draft("carried", null);

/** @type {GetRoutes["forms"]} */
let topics = {};
/** @type {Form | null} */
let form = null;
/** @type {State} */
let state;
/** What was last sent to be read, and the reading's end. */
let inspection = { key: "", done: Promise.resolve() };
let waiting = false;

export const title = () => "Assess";

/** @param {State} latest */
export function update(latest) {
  state = latest;
  const { station } = state;
  poller.follow();
  checkUploads();
  const known = [parametersOf("assess").get("topic"), topic.value, likelyTopic()];
  const wanted = known.find((name) => name && name in topics);
  if (wanted) chooseTopic(wanted);
  byId("use-log").hidden = !station || !source.value;
  const limit = `Tables, workbooks and loggers' own files, up to ${grouped(access.largest_upload_bytes / 1e6)} MB.`;
  setText(byId("upload-limit"), limit);
  setText(
    byId("source-name"),
    source.value?.name ?? (station ? `The open log: ${station.name}` : "No file yet"),
  );
  const lost = source.value && isLost(source.value) && lostMessage(source.value.name);
  setText(byId("source-message"), lost ? `${lost} Your corrections and options are kept.` : "");
  if (!form) return;
  form.countGiven();
  describeResults(byId("options"), topics[topic.value].fields);
  showCarried();
  markIfStale(assessment());
}

function likelyTopic() {
  const { station } = state;
  /** @param {...string} wanted */
  const has = (...wanted) => station?.channels.some(({ quantity }) => wanted.includes(quantity));
  if (has("wind_speed")) return "wind";
  if (station?.rig) return "rig";
  return has("flow", "level", "distance") ? "river" : "wind";
}

/** @param {GetRoutes["forms"]} described */
function offerTopics(described) {
  if (Object.keys(topics).length) return;
  topics = described;
  for (const [name, { title: text }] of Object.entries(topics)) {
    const choice = button(text, () => {
      newFile.value = false;
      chooseTopic(name);
    });
    choice.dataset.topic = name;
    byId("topics").append(choice);
  }
  dispatchEvent(new Event("refresh"));
  resume();
}

const needsData = () => topics[topic.value].source !== false;

/** @param {string} name */
function chooseTopic(name) {
  if (!byId("assess-view").hidden) setAddress("assess", { topic: name });
  if (form && name === topic.value) return;
  topic.value = name;
  form = new Form(byId("options"), name, topics[name].fields);
  describeResults(byId("options"), topics[name].fields);
  byId("data-card").hidden = !needsData();
  byId("assess").hidden = false;
  for (const choice of byId("topics").querySelectorAll("button"))
    choice.setAttribute("aria-pressed", String(choice.dataset.topic === name));
  inspect();
}

/** @param {(field: Field) => boolean} [wanted] */
function request(wanted) {
  const options = withResults(topics[topic.value].fields, required(form).values(wanted));
  if (!needsData()) return { topic: topic.value, options };
  const columns = columnOptions(topic.value);
  if (columns.length) options.column = [...columns, options.column ?? []].flat();
  return { topic: topic.value, upload: source.value?.upload, options };
}

function assessment() {
  const ofLog = needsData() ? !source.value : buildsOnLog(request().options);
  return { request: request(), version: ofLog ? [state.values?.version, state.values?.last_event] : null };
}

/** @param {Upload | null} stored */
function setSource(stored) {
  const before = source.value;
  // Corrections are of one file's columns, and hold if that file is sent again.
  if (stored?.name !== before?.name) {
    forgetColumns();
    newFile.value = Boolean(stored);
    const from = before?.name ?? (byId("answer").hidden ? "" : "the open log");
    carried.value = from ? { from, options: {} } : null;
    form?.unfoldGiven();
  }
  removeUpload(before?.upload);
  source.value = stored;
  reading.clear();
  showQuestion(null);
  // Assess may have been pressed for this file already.
  if (!waiting) progress.clear();
  forgetAnswer();
  dispatchEvent(new Event("refresh"));
  inspect();
}

function carriedOptions() {
  if (!carried.value || !needsData()) return [];
  const listed = required(form).listed();
  const { from, options } = carried.value;
  const left = options[topic.value] ?? listed.map(({ text }) => text);
  if (!options[topic.value]) carried.value = { from, options: { ...options, [topic.value]: left } };
  return listed.filter(({ text }) => left.includes(text));
}

/** Options are never erased unasked, so those that were set for other data are listed. */
function showCarried() {
  const options = carriedOptions();
  const key = JSON.stringify([topic.value, options]);
  byId("carried").hidden = !options.length;
  setText(byId("carried-from"), carried.value?.from ?? "");
  if (byId("carried").dataset.key === key) return;
  byId("carried").dataset.key = key;
  byId("carried-options").replaceChildren(
    ...options.map(({ text, clear }) => chip(text, clear, `Clear ${text}`)),
  );
}

/** Have the file read again, if what is said about reading it has changed. */
function inspect() {
  if (!source.value || isLost(source.value) || !form || !needsData()) return;
  const body = request((field) => field.for_reading);
  const key = JSON.stringify(body);
  if (key !== inspection.key) inspection = { key, done: read(body, key) };
}

/**
 * @param {ReturnType<typeof request>} body
 * @param {string} key
 */
async function read(body, key) {
  /** @type {Inspection | undefined} */
  let found;
  const job = await reading.start("inspect", body, async (latest) => {
    if (latest.state === "done") found = await inspectionOf(latest);
  });
  if (!job || !found) {
    if (inspection.key === key) inspection.key = "";
    return;
  }
  const suggested = newFile.value && found.topic;
  newFile.value = false;
  if (suggested && suggested !== topic.value) return chooseTopic(suggested);
  form?.offer("sheet", found.sheets ?? []);
  showQuestion(found.question, (options) => form?.add(options));
  showReading(found, body.topic, "column" in body.options);
  offerFile(byId("get-layout"), job, "layout.toml", reading);
}

/** Wait for the files that are on their way, and for the topic that a new one chooses. */
async function filesArrived() {
  const arrived = await allSent();
  while (newFile.value && reading.running) await inspection.done;
  return arrived;
}

async function submit() {
  if (isSending() || (newFile.value && reading.running)) {
    if (waiting && progress.running) return;
    waiting = true;
    const arrived = await progress.run("Waiting for the file", filesArrived);
    // A later press may be waiting in this one's place.
    waiting = progress.running;
    if (arrived === false) progress.tell("Not assessed, because a file did not arrive.", "bad");
    if (!arrived) return;
  }
  if (needsData() && !source.value && !state.station)
    return progress.tell("Choose a file first.", "bad");
  if (needsData() && source.value && isLost(source.value))
    return progress.tell(lostMessage(source.value.name), "bad");
  const wrong = needsData() && checkColumns();
  if (wrong) {
    progress.tell("Not assessed. Correct the height that is marked.", "bad");
    return wrong.focus();
  }
  assess(assessment());
}

/** @param {File[]} files */
const receive = (files) => uploader.send(files.slice(0, 1), setSource);

byId("drop").after(uploader.node);
byId("assess-form").addEventListener("submit", (event) => {
  event.preventDefault();
  submit();
});
for (const id of ["options", "columns-form"]) byId(id).addEventListener("change", inspect);
byId("choose-file").addEventListener("click", () => byId("file").click());
byId("file").addEventListener("change", () => {
  receive([...required(byId("file").files)]);
  byId("file").value = "";
});
byId("use-log").addEventListener("click", () => setSource(null));
byId("clear-carried").addEventListener("click", () => {
  for (const { clear } of carriedOptions()) clear();
});
byId("keep-carried").addEventListener("click", () => (carried.value = null));

// A file that misses the box would otherwise replace the page.
acceptDrops(document.documentElement, receive, byId("drop"));
// One that misses an option's box is not meant for the data's.
acceptDrops(byId("assess-form"), () =>
  progress.tell("Drop the file on the option that it is for, or under Data.", "bad"),
);
