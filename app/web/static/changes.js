// The one way in which the page changes the log: once, and with its outcome in sight.

import { ApiError, errorMessage, newRequestId, post } from "./api.js";
import { holdButtons, setText } from "./dom.js";
import { Draft, showRefusal } from "./drafts.js";
import { choose } from "./preview.js";

/** @import { Choice } from "./page.js" */
/** @import { Correction, CorrectionRoute, PostRoutes } from "./routes.js" */

const ALREADY_MADE = 409;
const MESSAGE_MS = 20_000;

/**
 * For each kind of change, the last request from a form, if its answer never came.
 * @type {Draft<Record<string, { asked: string, id: string, body: object } | undefined>>}
 */
const unanswered = new Draft("unanswered", {});

/**
 * @template Answer
 * @typedef {object} Options
 * @property {HTMLElement} place Its buttons wait for the answer. A form is emptied once it is saved.
 * @property {HTMLElement} message Shows the outcome.
 * @property {HTMLElement} [errors] Shows a failure instead, as in a dialog.
 * @property {(answer: Answer) => (string | Node)[]} [done] Words the outcome.
 * @property {string} [kind] Any other change of this kind makes a retry a new request.
 * @property {unknown} [subject] What the change acts on, where the body does not say.
 * @property {() => Promise<object | null>} [ask] Gives the body to send, or null to send nothing.
 */

/**
 * Send a change, and return whether it has been made.
 * @template {keyof PostRoutes} Route
 * @param {Route} route
 * @param {object} body
 * @param {Options<PostRoutes[Route]>} options
 */
export async function change(route, body, options) {
  const { place, message, errors = message, done = () => ["Saved."], kind = route } = options;
  if (place.classList.contains("waiting")) return false;
  const form = place instanceof HTMLFormElement ? place : null;
  const typed = () => JSON.stringify(form && [...new FormData(form)]);
  const [asked, before] = [JSON.stringify([route, body, options.subject]), typed()];
  /** @param {(typeof unanswered.value)[string]} request */
  const remember = (request) => (unanswered.value = { ...unanswered.value, [kind]: request });
  holdButtons();
  setWaiting(place, true);
  for (const shown of [message, errors]) tell(shown, []);
  let request = unanswered.value[kind]?.asked === asked ? unanswered.value[kind] : undefined;
  try {
    if (!request) {
      const chosen = options.ask ? await options.ask() : body;
      if (!chosen) return false;
      request = { asked, id: newRequestId(), body: chosen };
    }
    // What a mere button does is harmless or refused the second time.
    remember(form ? request : undefined);
    tell(message, done(await post(route, request.body, request.id)));
  } catch (error) {
    if (!(error instanceof ApiError && error.status === ALREADY_MADE)) {
      if (!(form && showRefusal(form, error))) tell(errors, [failure(error, request)], "bad");
      return false;
    }
    tell(message, [error.message]);
  } finally {
    setWaiting(place, false);
    if (request) dispatchEvent(new Event("logchange"));
  }
  remember(undefined);
  // What was typed while the answer was on its way has not been saved.
  if (typed() === before) form?.reset();
  return true;
}

/**
 * @param {unknown} error
 * @param {unknown} sent
 */
function failure(error, sent) {
  if (error instanceof ApiError || !sent) return `Not saved. ${errorMessage(error)}`;
  return "The server did not answer, so this may not be saved. Try again: it is never saved twice.";
}

/**
 * @param {HTMLElement} place
 * @param {boolean} waiting
 */
function setWaiting(place, waiting) {
  place.classList.toggle("waiting", waiting);
  place.ariaDisabled = waiting ? "true" : null;
}

/** @type {WeakMap<HTMLElement, ReturnType<typeof setTimeout>>} */
const timers = new WeakMap();

/**
 * Show an outcome. News of a success goes after a while, since others may change the log too.
 * @param {HTMLElement} message
 * @param {(string | Node)[]} parts
 */
export function tell(message, parts, tone = "") {
  clearTimeout(timers.get(message));
  message.className = `message ${tone}`;
  message.replaceChildren(...parts);
  if (tone || !parts.length) return;
  timers.set(
    message,
    setTimeout(() => setText(message, ""), MESSAGE_MS),
  );
}

/**
 * Make a change that reaches back over stored data, once the user has seen what it will do.
 * @param {CorrectionRoute} route
 * @param {string} question
 * @param {Choice[]} choices
 * @param {Options<Correction> & { undo?: (id: string) => Node }} options
 */
export function correct(route, question, choices, options) {
  return change(route, choices[choices.length - 1].body(), {
    kind: "correction",
    ask: () => choose(route, question, choices),
    done: ({ done, id }) => {
      const more = done.length > 2 && `${done[0]} The same for ${done.length - 1} more channels.`;
      return [more || done.join("\n"), (id && options.undo?.(id)) ?? ""];
    },
    ...options,
  });
}
