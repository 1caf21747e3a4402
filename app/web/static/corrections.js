// The history of every correction with its effect, any of which can be undone.

import { Poller, access } from "./api.js";
import { correct, tell } from "./changes.js";
import { button, byId, element, listFindings, setText } from "./dom.js";
import { localTime, sentence } from "./format.js";

/** @import { Correction, GetRoutes, PastCorrection } from "./routes.js" */

const card = byId("corrections-card");
const list = byId("corrections");
const poller = new Poller("corrections", show, { card });
/** @type {{ id: string | null, message: HTMLElement } | null} */
let lastUndo = null;

/**
 * There is one card, which each view that makes corrections takes in.
 * @param {string} view
 */
export function updateCorrections(view) {
  const place = byId(`${view}-corrections`);
  if (card.parentElement !== place) place.append(card);
  poller.follow();
}

/**
 * @param {string} id
 * @param {HTMLElement} message
 */
export function undoButton(id, message, label = "Undo") {
  const choice = { label: `${label} it`, body: () => ({ id }) };
  /** @param {Correction} answer */
  const done = (answer) => {
    lastUndo = { id: answer.id, message };
    return [answer.done.join("\n")];
  };
  const options = { place: list, message, done };
  return button(label, () => {
    lastUndo = null;
    return correct("corrections/undo", `${label} this correction?`, [choice], options);
  });
}

/** @param {GetRoutes["corrections"]} answer */
function show({ corrections, conflicts, damaged }) {
  if (lastUndo && corrections.some(({ id, state }) => id === lastUndo?.id && state === "undone")) {
    // Another browser has taken it back, so its message is no longer so.
    tell(lastUndo.message, []);
    lastUndo = null;
  }
  // An undo shows in the row of what it took back, so no row moves under a finger.
  const undos = corrections.filter(({ kind, state }) => kind === "undo" && state !== "undone");
  const rows = corrections
    .filter(({ kind }) => kind !== "undo")
    .map((own) =>
      row(
        own,
        undos.find(({ undoes }) => undoes.includes(own.id)),
      ),
    );
  list.replaceChildren(...rows.reverse());
  setText(byId("no-corrections"), rows.length ? "" : "Nothing has been corrected.");
  const unreadable = `The log is damaged: ${damaged} of its corrections cannot be read.`;
  listFindings(byId("conflicts"), [
    ...conflicts.map(({ text }) => text),
    ...(damaged ? [unreadable] : []),
  ]);
}

/**
 * @param {PastCorrection} correction
 * @param {PastCorrection | undefined} undo
 */
function row({ id, kind, time, text, state, can_undo, effect }, undo) {
  const message = byId("corrections-message");
  const fromFile = !can_undo && state !== "undone" && kind !== "run";
  const control = undo ? undoButton(undo.id, message, "Restore") : undoButton(id, message);
  return element(
    `li.${state}`,
    element(
      "div",
      element("b", text),
      effect && element("p.aside", effect.text),
      fromFile && element("p.aside", "To overrule it, save a calibration from the same date."),
      element(
        "p.aside",
        element(`span.pill.${state === "in_force" ? "good" : ""}`, sentence(state)),
        time && ` Made ${localTime(time)}`,
        undo?.time && `, undone ${localTime(undo.time)}`,
      ),
    ),
    !access.read_only && (undo || can_undo) && control,
  );
}
