// The latest wind and river answers, which a village study can build on.

import { setText } from "./dom.js";
import { Draft } from "./drafts.js";
import { keepUploads } from "./uploads.js";

/** @import { Answer, AssessRequest, Field, OptionValue } from "./routes.js" */

/** @type {Draft<Record<string, { request: AssessRequest, text: string }>>} */
const results = new Draft("results", {});

/**
 * @param {OptionValue} value
 * @returns {string[]}
 */
function uploadsIn(value) {
  if (Array.isArray(value)) return value.flatMap(uploadsIn);
  return typeof value === "object" && value.upload ? [value.upload] : [];
}

/**
 * The study works a result out again, so its files are kept until the topic's next answer.
 * @param {AssessRequest} request
 * @param {Answer} answer
 */
export function keepResult(request, answer) {
  if (!answer.for_study) return;
  keepUploads(request.topic, uploadsIn([request, ...Object.values(request.options)]));
  const text = `${answer.name} (${answer.grade}): ${answer.answer}`;
  results.value = { ...results.value, [request.topic]: { request, text } };
}

/**
 * Put each result that is ticked in the place of its tick.
 * @param {Field[]} fields
 * @param {Record<string, OptionValue>} options
 */
export function withResults(fields, options) {
  for (const { name, result } of fields)
    if (result && options[name]) options[name] = results.value[result]?.request ?? true;
  return options;
}

/**
 * Whether one of the results in these options is of the open log, and so changes with it.
 * @param {Record<string, OptionValue>} options
 */
export const buildsOnLog = (options) =>
  Object.values(options).some((it) => typeof it === "object" && !Array.isArray(it) && !it.upload);

/**
 * Say below each tick box which result it stands for.
 * @param {HTMLElement} form
 * @param {Field[]} fields
 */
export function describeResults(form, fields) {
  for (const { name, result, help } of fields) {
    const box = result && form.querySelector(`[data-field="${name}"]`);
    const below = box && document.getElementById(`${box.id}-help`);
    if (below) setText(below, results.value[result]?.text ?? help);
  }
}
