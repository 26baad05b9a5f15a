// States, verdicts and numbers, as people read them.

import { el } from "./dom.js";

export const OUTCOMES = {
  queued: { word: "Queued", tone: "" },
  running: { word: "Running", tone: "" },
  cancelled: { word: "Cancelled", tone: "" },
  failed: { word: "Failed", tone: "bad" },
  solved: { word: "Solved", tone: "good", lead: "Solved: the field can be trusted" },
  ambiguous: { word: "Ambiguous", tone: "warn", lead: "Ambiguous: this field fits, but it may not be the true one" },
  poor_fit: { word: "Poor fit", tone: "bad", lead: "Poor fit: no field was found that explains the data" },
  met: { word: "Met", tone: "good", lead: "Met: the pattern lies within its mask" },
  not_met: { word: "Not met", tone: "warn", lead: "Not met: this is the nearest pattern that was found" },
  infeasible: { word: "Infeasible", tone: "bad", lead: "Infeasible: this antenna cannot meet the mask" },
};

export const DECISIONS = {
  pass: { word: "Pass", tone: "good", lead: "Pass: the unit is within its limits" },
  fail: { word: "Fail", tone: "bad", lead: "Fail: the unit is outside its limits" },
  inconclusive: { word: "Inconclusive", tone: "warn", lead: "Inconclusive: this measurement cannot judge the unit" },
};

export const decisionBadge = ({ decision }) => decision && el(`span.badge.${DECISIONS[decision].tone}`, {}, DECISIONS[decision].word);

export const lotAddress = (pairs) => `#/lots?${new URLSearchParams(pairs.map((pair) => ["label", pair]))}`;

export const outcomeOf = (job) => OUTCOMES[job.verdict ?? job.state] ?? { word: job.verdict ?? job.state, tone: "" };

export const isOpen = (job) => job.state === "queued" || job.state === "running";

/** Beside a decision, only that one is green, so that a good measurement is never taken for a good unit. */
export const badge = (job) => el(`span.badge.${job.decision && job.verdict === "solved" ? "" : outcomeOf(job).tone}`, {}, outcomeOf(job).word);

export const labels = (job) => Object.entries(job.labels).map(([name, value]) => el("a.label", { href: lotAddress([`${name}=${value}`]), title: "All units with this label" }, `${name}=${value}`));

const minus = (text) => text.replaceAll("-", "−");

export const fixed = (value, digits, unit = "") => (value == null ? null : minus((+value.toFixed(digits)).toFixed(digits)) + unit);

export const significant = (value, digits, unit = "") => (value == null ? null : minus(String(+value.toPrecision(digits))) + unit);

export const withSigma = ({ value, sigma }) => (value == null ? null : significant(value, 3) + (sigma ? ` ± ${significant(sigma, 1)}` : ""));

export const exponent = (value) => (value == null ? null : minus(value.toExponential(1)));

export const moment = (text) => new Date(text).toLocaleString(undefined, { dateStyle: "medium", timeStyle: "short" });

export function size(bytes) {
  return bytes < 1e3 ? `${bytes} bytes` : significant(bytes / (bytes < 1e6 ? 1e3 : 1e6), 3, bytes < 1e6 ? " kB" : " MB");
}

export function defocusSign() {
  const words = "A positive defocus moves the feed or subreflector away from the main reflector. With the wrong sign, the surface comes out mirrored and inverted, and the data cannot tell.";
  return el("div.row", {}, el("img", { src: "static/defocus.svg", alt: "The sign of a defocus", width: 330, height: 104 }), el("p.muted.small.grow", {}, words));
}
