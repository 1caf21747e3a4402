// The address holds the view and what it shows, as in #history?from=…&until=…

/** @import { Query } from "./routes.js" */

/** @returns {[string, URLSearchParams]} */
function parts() {
  const [view, query] = location.hash.slice(1).split("?");
  return [view, new URLSearchParams(query)];
}

export const viewInAddress = () => parts()[0];

/** @param {string} view */
export function parametersOf(view) {
  const [shown, parameters] = parts();
  return shown === view ? parameters : new URLSearchParams();
}

/**
 * Rewrite the address, without a step in the browser's history.
 * @param {string} view
 * @param {Query} parameters
 */
export function setAddress(view, parameters) {
  const given = new URLSearchParams();
  for (const [name, value] of Object.entries(parameters)) {
    if (value) for (const each of [value].flat()) given.append(name, String(each));
  }
  const query = String(given).replaceAll("%3A", ":");
  const hash = query ? `#${view}?${query}` : `#${view}`;
  if (hash !== location.hash) history.replaceState(null, "", hash);
}
