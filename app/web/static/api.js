// Talking to /api/v1.

/** @import { Access, GetRoutes, PostRoutes, Query } from "./routes.js" */

const TIMEOUT_MS = 30_000;

/** The server's own reason for saying no. Any other error means that it was not reached. */
export class ApiError extends Error {
  /**
   * @param {string} message
   * @param {number} [status]
   * @param {string | null} [field] The name of the value at fault.
   */
  constructor(message, status, field) {
    super(message);
    this.field = field;
    this.status = status;
  }
}

/** What this viewer may do, and the server's limits, from /api/v1/access. */
export const access = /** @type {Access} */ ({});

/**
 * @param {string} route
 * @param {Query} parameters
 */
export function address(route, parameters = {}) {
  const query = new URLSearchParams();
  for (const [name, values] of Object.entries(parameters)) {
    for (const value of [values].flat()) {
      if (value != null) query.append(name, String(value));
    }
  }
  return String(query) ? `api/v1/${route}?${query}` : `api/v1/${route}`;
}

/**
 * @param {string} url
 * @param {RequestInit} [options]
 */
export async function request(url, options) {
  const response = await fetch(url, options);
  if (response.ok) return response;
  const { error, field } = await response.json().catch(() => ({}));
  const reason = error ?? `The server failed with status ${response.status}.`;
  throw new ApiError(reason, response.status, field);
}

/**
 * @param {string} url
 * @param {RequestInit} options
 * @param {number} timeout
 */
async function exchange(url, options, timeout) {
  // A phone that has walked out of range would otherwise wait for minutes.
  const abort = new AbortController();
  const timer = setTimeout(() => abort.abort(), timeout);
  try {
    return await (await request(url, { ...options, signal: abort.signal })).json();
  } finally {
    clearTimeout(timer);
  }
}

/**
 * @template {keyof GetRoutes} Route
 * @param {Route} route
 * @param {Query} [parameters]
 * @returns {Promise<GetRoutes[Route]>}
 */
export function get(route, parameters, timeout = TIMEOUT_MS) {
  return exchange(address(route, parameters), {}, timeout);
}

/**
 * @template {keyof PostRoutes} Route
 * @param {Route} route
 * @param {object} body
 * @param {string} [id] The server carries out a request only once for each id.
 * @returns {Promise<PostRoutes[Route]>}
 */
export function post(route, body = {}, id = undefined) {
  const headers = { "Content-Type": "application/json", ...(id && { "Idempotency-Key": id }) };
  return exchange(
    address(route),
    { method: "POST", headers, body: JSON.stringify(body) },
    TIMEOUT_MS,
  );
}

// Over plain HTTP a browser has no randomUUID.
export const newRequestId = () => crypto.getRandomValues(new Uint32Array(4)).join("-");

/**
 * Send something whose answer does not matter, even while the page is closing.
 * @param {string} route
 * @param {object} body
 */
export function postOnLeaving(route, body) {
  const headers = { "Content-Type": "application/json" };
  const options = { method: "POST", headers, body: JSON.stringify(body), keepalive: true };
  fetch(address(route), options).catch(() => {});
}

/** @param {unknown} error */
export function errorMessage(error) {
  return error instanceof ApiError ? error.message : "The server did not answer. Try again.";
}

/** What all answers are drawn from: the log's version, and this page's count of its own changes. */
export const drawnFrom = { version: "", changes: 0 };

/**
 * Keeps one route's answer up to date, with at most one request under way. One that draws a card
 * asks again whenever the log's version changes.
 * @template {keyof GetRoutes} Route
 */
export class Poller {
  #route;
  #show;
  #fail;
  #indicator;
  #card;
  #busy = false;
  /** @type {[Query, unknown, number] | null} */
  #waiting = null;
  /** @type {string | null} */
  #key = null;
  #askedAt = 0;

  /**
   * @param {Route} route
   * @param {(answer: GetRoutes[Route], parameters: Query) => unknown} show
   * @param {object} options
   * @param {(reason: string) => void} [options.fail]
   * @param {Element} [options.indicator] It is marked as busy until the answer is showing.
   * @param {Element} [options.card] The card around it says when it could not be brought up to date.
   */
  constructor(route, show, { fail = () => {}, indicator, card = indicator } = {}) {
    this.#indicator = indicator;
    this.#card = card?.closest(".card");
    this.#route = route;
    this.#show = show;
    this.#fail = fail;
  }

  /**
   * Ask again if the parameters or `version` have changed, or after `seconds`.
   * @param {Query} parameters
   * @param {unknown} version
   */
  async follow(parameters = {}, version = null, seconds = Infinity) {
    if (this.#busy) {
      this.#waiting = [parameters, version, seconds];
      return;
    }
    const key = JSON.stringify([parameters, version, this.#card && drawnFrom]);
    if (key === this.#key && performance.now() - this.#askedAt < 1000 * seconds) return;
    this.#key = key;
    this.#askedAt = performance.now();
    this.#busy = true;
    this.#indicator?.setAttribute("aria-busy", "true");
    const answer = await get(this.#route, parameters).catch((error) => {
      this.#fail(errorMessage(error));
      // Forgetting the request has it made again, though not at once.
      const forget = () => {
        if (this.#key === key) this.#key = null;
      };
      setTimeout(forget, error instanceof ApiError ? 10_000 : 1000);
    });
    const next = this.#waiting;
    this.#busy = false;
    this.#waiting = null;
    if (next) this.follow(...next);
    this.#card?.classList.toggle("out-of-date", !answer);
    if (answer) await this.#show(answer, parameters);
    this.#indicator?.setAttribute("aria-busy", String(this.#busy));
  }
}
