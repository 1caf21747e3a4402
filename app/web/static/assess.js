// The view that assesses a file or the open log.

import { parametersOf, setAddress } from "./address.js";
import { headline, reportTable, sections, showPlots } from "./answer.js";
import { Poller, access } from "./api.js";
import { columnOptions, forgetColumns, showReading } from "./columns.js";
import { button, byId, copy, enable, required, setChildren, setText } from "./dom.js";
import { Form } from "./form.js";
import { grouped } from "./format.js";
import { Progress, answerOf, fileAddress, inspectionOf } from "./jobs.js";
import { removeUpload, upload } from "./uploads.js";

/** @import { State } from "./page.js" */
/** @import { Answer, Field, GetRoutes, Inspection, Job, Station, Upload } from "./routes.js" */

const reading = new Progress(byId("reading-progress"));
const assessing = new Progress(byId("assess-progress"));
const poller = new Poller("forms", buildForms, (reason) => assessing.tell(reason, "bad"));
/** @type {Map<string, Form>} */
const forms = new Map();

/** @type {Station | null} */
let station = null;
/** @type {string | null} */
let topic = null;
/**
 * The uploaded file, or null for the open log.
 * @type {Upload | null}
 */
let source = null;
/** A new file's columns choose the topic, unless the user does so first. */
let newFile = false;
/**
 * What was last sent to be read, and to be assessed.
 * @type {{ reading: string | null, assessing: string | null, changes?: number }}
 */
const sent = { reading: null, assessing: null };

export const title = () => "Assess";

/** @param {State} state */
export function update(state) {
  station = state.station;
  poller.follow();
  const asked = parametersOf("assess").get("topic");
  if (forms.size) chooseTopic(asked && forms.has(asked) ? asked : (topic ?? likelyTopic()));
  byId("use-log").hidden = !station || !source;
  const limit = `Tables, workbooks and loggers' own files, up to ${grouped(access.largest_upload_bytes / 1e6)} MB.`;
  setText(byId("upload-limit"), limit);
  setText(
    byId("source-name"),
    source?.name ?? (station ? `The open log: ${station.name}` : "No file yet"),
  );
  byId("answer-stale").hidden =
    !forms.size || sent.assessing === JSON.stringify([request(), state.changes]);
  sent.changes = state.changes;
}

const chosenForm = () => required(forms.get(required(topic)));

function likelyTopic() {
  /** @param {...string} wanted */
  const has = (...wanted) => station?.channels.some(({ quantity }) => wanted.includes(quantity));
  if (has("wind_speed")) return "wind";
  if (station?.rig) return "rig";
  return has("flow", "level", "distance") ? "river" : "wind";
}

/** @param {GetRoutes["forms"]} described */
function buildForms(described) {
  for (const [name, { title: text, fields }] of Object.entries(described)) {
    // The menus beside the columns stand for this one.
    forms.set(
      name,
      new Form(
        name,
        fields.filter((field) => field.name !== "column"),
      ),
    );
    const choice = button(text, () => {
      newFile = false;
      chooseTopic(name);
    });
    choice.dataset.topic = name;
    byId("topics").append(choice);
  }
  dispatchEvent(new Event("refresh"));
}

/** @param {string} name */
function chooseTopic(name) {
  if (!byId("assess-view").hidden) setAddress("assess", { topic: name });
  if (name === topic) return;
  // A rig's columns have other roles than the rest.
  if ([name, topic].includes("rig")) forgetColumns();
  topic = name;
  byId("options").replaceChildren(chosenForm().node);
  byId("assess").hidden = false;
  for (const choice of byId("topics").querySelectorAll("button"))
    choice.setAttribute("aria-pressed", String(choice.dataset.topic === name));
  inspect();
}

/** @param {(field: Field) => boolean} [wanted] */
function request(wanted) {
  const options = chosenForm().values(wanted);
  const columns = columnOptions();
  if (columns.length) options.column = columns;
  return { topic, upload: source?.upload, options };
}

/** @param {Upload | null} stored */
function setSource(stored) {
  removeUpload(source?.upload);
  source = null;
  assessing.clear();
  forgetColumns();
  for (const form of forms.values()) form.forgetReading();
  source = stored;
  byId("answer").hidden = true;
  byId("no-answer").hidden = false;
  dispatchEvent(new Event("refresh"));
}

/** @param {File | undefined} file */
async function receive(file) {
  const stored = file && !access.read_only && (await upload(file, reading));
  if (!stored) return;
  setSource(stored);
  newFile = true;
  inspect();
}

/** @returns {Promise<void>} */
async function inspect() {
  if (!source || !topic) return;
  const body = request((field) => field.for_reading);
  if (sent.reading === JSON.stringify(body)) return;
  sent.reading = JSON.stringify(body);
  /** @type {Inspection | undefined} */
  let found;
  const job = await reading.start("inspect", body, async (latest) => {
    if (latest.state === "done") found = await inspectionOf(latest);
  });
  if (!job || !found) {
    if (sent.reading === JSON.stringify(body)) sent.reading = null;
    return;
  }
  const suggested = newFile && found.topic;
  newFile = false;
  if (suggested && suggested !== topic) return chooseTopic(suggested);
  showReading(found, inspect);
  offerFile(byId("get-layout"), job, "layout.toml");
}

/**
 * @param {HTMLAnchorElement} link
 * @param {Job} job
 * @param {string} name
 */
function offerFile(link, job, name) {
  const ready = Boolean(job?.files[name]);
  enable(link, ready);
  if (ready) Object.assign(link, { href: fileAddress(job, name), download: job.files[name] });
  else link.removeAttribute("href");
}

async function assess() {
  if (!source && !station) return assessing.tell("Choose a file first.", "bad");
  if (chosenForm().uploading) return assessing.tell("Wait until the file has been sent.", "bad");
  const body = request();
  let shown = false;
  byId("answer").hidden = true;
  byId("no-answer").hidden = false;
  byId("answer-card").scrollIntoView({ block: "start" });
  await assessing.start("assess", body, async (job, signal) => {
    if (!shown && job.files["answer.json"]) {
      const answer = await answerOf(job);
      if (signal.aborted) return;
      shown = true;
      sent.assessing = JSON.stringify([body, sent.changes]);
      showAnswer(answer);
    }
    if (!shown) return;
    showPlots(byId("answer"), job);
    offerFile(byId("get-report"), job, "report.html");
    offerFile(byId("get-tables"), job, "tables.xlsx");
  });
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
  setText(byId("command-message"), "");
  byId("answer-stale").hidden = true;
  byId("answer").hidden = false;
  byId("no-answer").hidden = true;
  byId("answer-card").scrollIntoView({ block: "start" });
}

byId("assess-form").addEventListener("submit", (event) => {
  event.preventDefault();
  assess();
});
byId("options").addEventListener("change", inspect);
byId("choose-file").addEventListener("click", () => byId("file").click());
byId("file").addEventListener("change", async () => {
  const input = byId("file");
  const file = input.files?.[0];
  const received = receive(file);
  input.value = "";
  await received;
});
byId("use-log").addEventListener("click", () => {
  reading.clear();
  setSource(null);
});
byId("copy-command").addEventListener("click", () =>
  copy(byId("command"), byId("command-message")),
);

// A file that misses the box would otherwise replace the page.
for (const type of /** @type {const} */ (["dragover", "dragleave", "drop"]))
  addEventListener(type, (event) => {
    if (byId("assess-view").hidden || !event.dataTransfer?.types.includes("Files")) return;
    event.preventDefault();
    byId("drop").classList.toggle("over", type === "dragover");
    if (type === "drop") receive(event.dataTransfer.files[0]);
  });
