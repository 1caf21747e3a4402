// Showing what a correction will do, before it is made.

import { post } from "./api.js";
import { button, byId, element, holdButtons, setText } from "./dom.js";

/** @import { Choice } from "./page.js" */
/** @import { Correction, CorrectionRoute } from "./routes.js" */

const dialog = byId("preview-dialog");

/**
 * Return the body of the choice that the user confirms, or null.
 * @param {CorrectionRoute} route
 * @param {string} question
 * @param {Choice[]} choices
 * @returns {Promise<object | null>}
 */
export async function choose(route, question, choices) {
  const answers = await Promise.all(
    choices.map(({ body }) => post(route, { ...body(), preview: true })),
  );
  if (dialog.open) return null;
  setText(byId("preview-title"), question);
  byId("preview-choices").replaceChildren(
    ...choices.map((choice, place) => describe(choice, answers[place], String(place))),
  );
  dialog.returnValue = "";
  dialog.showModal();
  holdButtons();
  await new Promise((resolve) => dialog.addEventListener("close", resolve, { once: true }));
  return dialog.returnValue ? choices[Number(dialog.returnValue)].body() : null;
}

/**
 * @param {Choice} choice
 * @param {Correction} answer
 * @param {string} value
 */
function describe({ label, caution, forNewData }, { preview, warning }, value) {
  const confirm = button(preview?.implausible ? `${label} anyway` : label, () => {
    holdButtons();
    dialog.close(value);
  });
  confirm.className = preview?.implausible ? "halt" : "primary";
  const replaced = preview?.replaces.map(({ text }) => `It replaces “${text}”.`) ?? [];
  // The warning of an implausible one tells its effect too.
  const effects = preview?.implausible ? [] : [preview?.effect?.text, ...replaced];
  return element(
    "div",
    element("p", element("b", preview?.text)),
    effects.map((text) => text && element("p", text)),
    warning && (preview?.implausible || !forNewData) && element("p.banner", warning),
    caution && element("p.aside", caution),
    confirm,
  );
}
