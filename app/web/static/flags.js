// Flagging a period as bad data.

import { correct, tell } from "./changes.js";
import { undoButton } from "./corrections.js";
import { byId, element, formField } from "./dom.js";
import { DialogDraft, showProblem } from "./drafts.js";
import { SECOND, instantsOf, iso, localTime, nameOf } from "./format.js";

/** @import { LogState } from "./page.js" */
/** @import { Channel } from "./routes.js" */

/**
 * @typedef {object} Proposal
 * @property {{ name: string, text: string, instant: string }[]} ends
 * @property {Channel[]} channels
 * @property {string[]} names Those that are ticked at first.
 */

const dialog = byId("flag-dialog");
const form = byId("flag-form");
const toggle = byId("flag-mode");
const message = byId("flag-message");
const errors = byId("flag-dialog-message");
const proposal = new DialogDraft(dialog, drawProposal);

/** @type {Channel[]} */
let channels = [];
/**
 * The instant behind each field's text, which alone is ambiguous when summer time ends.
 * @type {Map<string, string>}
 */
let instants = new Map();

export const isFlagging = () => toggle.getAttribute("aria-pressed") === "true";

/** @param {LogState} state */
export function updateFlags({ station }) {
  channels = station.channels;
}

/** @param {boolean} on */
function setFlagging(on) {
  toggle.setAttribute("aria-pressed", String(on));
  byId("flag-hint").hidden = !on;
  byId("history-traces").classList.toggle("selecting", on);
}

/**
 * Ask for the reason, with the channels in `names` ticked.
 * @param {number} from
 * @param {number} until
 * @param {string[]} names
 */
export function proposeFlag(from, until, names) {
  const seconds = { from: Math.floor(from / SECOND), until: Math.ceil(until / SECOND) };
  proposal.open({
    ends: Object.entries(seconds).map(([name, time]) => ({
      name,
      text: localTime(time * SECOND).replace(" ", "T"),
      instant: iso(time * SECOND),
    })),
    channels,
    names,
  });
  formField(form, "reason").focus();
}

/** @param {Proposal} proposed */
function drawProposal({ ends, channels, names }) {
  tell(errors, []);
  instants = new Map();
  for (const { name, text, instant } of ends) {
    formField(form, name).value = text;
    instants.set(`${name} ${formField(form, name).value}`, instant);
  }
  byId("flag-channels").replaceChildren(
    element("legend", "Channels"),
    ...channels.map((channel) => {
      const box = { type: "checkbox", name: "channel", value: channel.name };
      const input = Object.assign(element("input"), box, { checked: names.includes(channel.name) });
      return element("label", input, nameOf(channel));
    }),
  );
}

toggle.addEventListener("click", () => setFlagging(!isFlagging()));

form.addEventListener("submit", async (event) => {
  event.preventDefault();
  const data = new FormData(form);
  /** @param {string} name */
  const typed = (name) => String(data.get(name));
  /** @param {string} name */
  const meant = (name) => {
    const proposed = instants.get(`${name} ${typed(name)}`);
    return proposed ? [Date.parse(proposed)] : instantsOf(typed(name));
  };
  const channel = data.getAll("channel").map(String);
  if (!channel.length) return tell(errors, ["Tick at least one channel."], "bad");
  const [[from], ends] = [meant("from"), meant("until")];
  const until = ends.find((time) => time > from);
  if (from == null || !ends.length) {
    const box = formField(form, from == null ? "from" : "until");
    return showProblem(box, "The station's clock never showed that time.");
  }
  if (until == null) return showProblem(formField(form, "until"), "Until must be later than From.");
  const body = () => ({ channel, from: iso(from), until: iso(until), reason: typed("reason") });
  const undo = (/** @type {string} */ id) => undoButton(id, message);
  const options = { place: form, message, errors, undo };
  if (await correct("flags", "Leave these data out?", [{ label: "Flag them", body }], options)) {
    dialog.close();
    setFlagging(false);
  }
});
