// What a result says, in the service's own words and figures.

import { el } from "../dom.js";
import { outcomeOf } from "../words.js";

const SHOWN_APART = ["verdict", "next", "error budget", "defocus", ""];

/** `rows` are the labels and texts of the result's summary. */
export function verdictCard(job, rows) {
  const { report } = job;
  const { lead, tone, word } = outcomeOf(job);
  const row = ([label, text]) => [el("dt", {}, label[0].toUpperCase() + label.slice(1)), el("dd", {}, text)];
  return el(
    `section.card.stack.tight.${tone}`,
    { "aria-label": "Verdict" },
    el("h2.lead", { role: "status" }, lead ?? word),
    el("p", {}, report.explanation),
    report.advice && el("p", {}, el("strong", {}, "What to do next: "), report.advice),
    el("dl.rows", {}, rows.filter(([label]) => !SHOWN_APART.includes(label)).map(row)),
  );
}
