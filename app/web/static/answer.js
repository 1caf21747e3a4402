// An assessment's answer, laid out as the server's report gives it.

import { element, required, setChildren, table, tile } from "./dom.js";
import { sentence } from "./format.js";
import { fileAddress } from "./jobs.js";

/** @import { Children } from "./page.js" */
/** @import { Answer, Block, Finding, Job, Table } from "./routes.js" */

const TONES = { sound: "good", indicative: "warn", insufficient: "bad" };
const NUMBER = /^([-+−±<>]? ?[\d.,]+(e[-+]?\d+)?( ?(±|to) ?\S+)?( ?[%°])?|-|)$/;

/** @param {Finding} finding */
export function findingItem({ severity, text, remedy, count = 1 }) {
  const repeats = count > 1 ? ` (${count - 1} more like it.)` : "";
  return element(
    `li.${severity}`,
    element("b", `${sentence(severity)}. `),
    `${text}${repeats} `,
    element("em", remedy),
  );
}

/**
 * The grade, the answer, its tiles and the findings that limit it.
 * @param {Answer} answer
 */
export function headline(answer) {
  const serious = answer.shown_findings.filter(({ severity }) => severity !== "note");
  return [
    element(
      "p.grade",
      element(`span.pill.${TONES[answer.grade]}`, sentence(answer.grade)),
      answer.simulated && element("span.pill.warn", "Simulated data"),
      element("span.aside", answer.meaning),
    ),
    element("p.answer", answer.answer),
    element("div.tiles.fitted", answer.tiles.map(tile)),
    element(
      "div.reading",
      answer.reading.map(([label, text]) => element("p.aside", element("b", `${label}: `), text)),
    ),
    element("ul.findings", serious.map(findingItem)),
  ];
}

/** @param {Answer} answer */
export function sections(answer) {
  const notes = answer.shown_findings
    .filter(({ severity }) => severity === "note")
    .map(findingItem);
  /**
   * @param {string} title
   * @param {...Children} blocks
   */
  const folded = (title, ...blocks) =>
    element("details.group", element("summary", title), ...blocks);
  const parts = answer.sections.map(({ title, blocks }) => folded(title, blocks.map(block)));
  if (notes.length || answer.notes.length)
    parts.push(folded("Notes", element("ul.findings", notes), bullets(answer.notes)));
  const firstWithPlots = parts.find((part) => part.querySelector(".plot"));
  if (firstWithPlots) firstWithPlots.open = true;
  return parts;
}

/**
 * Put in the plots that the job has drawn so far.
 * @param {HTMLElement} parent
 * @param {Job} job
 */
export function showPlots(parent, job) {
  /** @type {NodeListOf<HTMLAnchorElement>} */
  const places = parent.querySelectorAll(".plot:not([href])");
  for (const place of places) {
    const name = Object.keys(job.files).find((file) =>
      file.startsWith(required(place.dataset.file)),
    );
    if (!name) continue;
    place.href = fileAddress(job, name);
    setChildren(
      place,
      Object.assign(element("img"), { src: place.href, alt: place.dataset.caption }),
    );
  }
}

/** @param {string[]} items */
const bullets = (items) =>
  element(
    "ul.bullets",
    items.map((item) => element("li", item)),
  );

/** @param {Table} table */
export function reportTable({ title, headings, rows, note, highlight }) {
  const grid = table(headings, rows);
  headings.forEach((_, index) => {
    if (index && rows.every((row) => NUMBER.test(row[index])))
      for (const line of grid.rows) line.cells[index].classList.add("number");
  });
  grid.tBodies[0].rows[highlight ?? -1]?.classList.add("highlight");
  const scroller = Object.assign(element("div.scroller", grid), { tabIndex: 0 });
  return element(
    "div.report-table",
    title && element("h3", title),
    scroller,
    note && element("p.aside", note),
  );
}

/** @param {Block} content */
function block(content) {
  switch (content.kind) {
    case "table":
      return reportTable(content);
    case "bullets":
      return bullets(content.items);
    case "facts":
      return element(
        "dl.terms",
        content.items.flatMap(([term, text]) => [element("dt", term), element("dd", text)]),
      );
    case "plot": {
      const place = Object.assign(element("a.plot", "Not drawn yet"), { target: "_blank" });
      Object.assign(place.dataset, { file: content.file, caption: content.caption });
      return element("figure", place, element("figcaption.aside", content.caption));
    }
    default:
      return element("p", content.text);
  }
}
