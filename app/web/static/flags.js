// Flagging a period as bad data, and taking a flag back.

import { Poller, access } from "./api.js";
import { button, byId, element, formField, setText } from "./dom.js";
import { DialogDraft, showProblem } from "./drafts.js";
import { SECOND, iso, localTime, nameOf } from "./format.js";
import { Progress, correct } from "./jobs.js";

/** @import { LogState } from "./page.js" */
/** @import { Channel, GetRoutes } from "./routes.js" */

/**
 * @typedef {object} Proposal
 * @property {{ name: string, text: string, instant: string }[]} ends
 * @property {Channel[]} channels
 * @property {string[]} names Those that are ticked at first.
 */

const dialog = byId("flag-dialog");
const form = byId("flag-form");
const toggle = byId("flag-mode");
const saving = new Progress(byId("flag-dialog-progress"));
const progress = new Progress(byId("flag-progress"));
const poller = new Poller("flags", showFlags);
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
export function updateFlags({ station, values, changes }) {
  channels = station.channels;
  poller.follow({}, [values.last_event, changes]);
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
  saving.clear();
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

/** @param {string} id */
function undoButton(id) {
  return button("Undo", () => correct(progress, "corrections/undo", { id }));
}

/** @param {GetRoutes["flags"]} answer */
function showFlags({ flags }) {
  /**
   * @param {string | null} time
   * @param {string} otherwise
   */
  const when = (time, otherwise) => (time ? localTime(time) : otherwise);
  const rows = flags
    .reverse()
    .map((flag) =>
      element(
        "li",
        element(
          "div",
          element("b", flag.reason || "No reason given"),
          element("p.aside", `From ${when(flag.from, "the start")}`),
          element("p.aside", `until ${when(flag.until, "further notice")}`),
          element("p.aside", flag.channel.join(", ")),
        ),
        !access.read_only && undoButton(flag.id),
      ),
    );
  byId("flags").replaceChildren(...rows);
  setText(byId("no-flags"), rows.length ? "" : "Nothing is flagged.");
}

toggle.addEventListener("click", () => setFlagging(!isFlagging()));

form.addEventListener("submit", async (event) => {
  event.preventDefault();
  const data = new FormData(form);
  /** @param {string} name */
  const typed = (name) => String(data.get(name));
  /** @param {string} name */
  const time = (name) => instants.get(`${name} ${typed(name)}`) ?? typed(name);
  const flag = {
    channel: data.getAll("channel").map(String),
    from: time("from"),
    until: time("until"),
  };
  if (!flag.channel.length) return saving.tell("Tick at least one channel.", "bad");
  if (typed("until") <= typed("from"))
    return showProblem(formField(form, "until"), "Until must be later than From.");
  const body = { ...flag, reason: data.get("reason") };
  if (await correct(progress, "flags", body, { form, errors: saving, undo: undoButton })) {
    dialog.close();
    setFlagging(false);
  }
});
