// The choice between the ways in which a file can be read.

import { button, byId, element, setChildren } from "./dom.js";

/** @import { Question } from "./routes.js" */

/**
 * @param {Question | null | undefined} question
 * @param {(options: [string, string][]) => void} choose Puts the answer into the form.
 */
export function showQuestion(question, choose = () => {}) {
  const place = byId("question");
  place.hidden = !question;
  if (!question) return;
  const choices = question.choices.map(({ label, options, samples }) => {
    const answer = button(label, () => {
      place.hidden = true;
      choose(options);
    });
    return element("li", answer, element("span.aside", samples.join(" · ")));
  });
  setChildren(
    place,
    element("p", `${question.problem} `, element("b", question.text)),
    element("ul", choices),
  );
}
