// What a result says, in the service's own words and figures.

import { el, table } from "../dom.js";
import { DECISIONS, decisionBadge, outcomeOf, significant, withSigma } from "../words.js";

const SHOWN_APART = ["verdict", "next", "unit", "limit", "failing", "error budget", "defocus", ""];

/** `rows` are the labels and texts of the result's summary. */
export function verdictCard(job, rows) {
  const { report } = job;
  const { lead, tone, word } = outcomeOf(job);
  const row = ([label, text]) => [el("dt", {}, label[0].toUpperCase() + label.slice(1)), el("dd", {}, text)];
  return el(
    `section.card.stack.tight.${job.decision && job.verdict === "solved" ? "" : tone}`,
    { "aria-label": "Verdict" },
    el("h2.lead", { role: "status" }, lead ?? word),
    el("p", {}, report.explanation),
    report.advice && el("p", {}, el("strong", {}, "What to do next: "), report.advice),
    el("dl.rows", {}, rows.filter(([label]) => !SHOWN_APART.includes(label)).map(row)),
  );
}

export function conformanceCard({ report: { conformance } }) {
  if (!conformance) return null;
  const { decision, explanation, elements, limits } = conformance;
  const row = (limit) => [limit.name, withSigma(limit) ?? "not known", significant(limit.lower, 4), significant(limit.upper, 4), significant(limit.margin, 3), decisionBadge(limit)];
  return el(
    `section.card.stack.tight.${DECISIONS[decision].tone}`,
    { "aria-label": "Decision" },
    el("h2.lead", {}, DECISIONS[decision].lead),
    el("p", {}, explanation),
    elements.length > 0 && el("p", {}, el("strong", {}, "Failing elements: "), elements.slice(0, 200).join(", ")),
    table(["Limit", "Measured", "At least", "At most", "Margin", "Decision"], limits.map(row)),
  );
}
