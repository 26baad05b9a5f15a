// The front page: jobs, live.

import { get, post, repeat } from "../api.js";
import { action, alertLine, button, el, fill, table } from "../dom.js";
import { DECISIONS, OUTCOMES, badge, decisionBadge, exponent, isOpen, labels, moment } from "../words.js";

const PAGE = 25;

async function examples(signal) {
  const error = alertLine();
  const offer = ({ name, title, description }) => {
    const run = action(error, async () => (location.hash = `#/jobs/${(await post(`examples/${name}`)).id}`));
    return el("div.card.stack.tight", {}, el("h3", {}, title), el("p.muted", {}, description), el("div", {}, button(`Run ${title.toLowerCase()}`, run)));
  };
  return [el("h2", {}, "Simulated examples"), el("div.columns", {}, (await get("examples", { signal })).map(offer)), error];
}

/** Rows are kept and only their changing cells replaced, so that the keyboard's focus stays where it is. */
function showJobs(body, rows, jobs) {
  const ids = new Set(jobs.map((job) => job.id));
  for (const [id, row] of rows) if (!ids.has(id)) (row.remove(), rows.delete(id));
  jobs.forEach((job, at) => {
    if (!rows.has(job.id)) {
      const title = el("td.title", {}, el("a", { href: `#/jobs/${job.id}` }, job.title), el("div", {}, labels(job)));
      rows.set(job.id, el("tr", {}, title, el("td"), el("td"), el("td"), el("td.muted", {}, moment(job.created_at))));
    }
    const row = rows.get(job.id);
    const bar = job.state === "running" && el("progress", { value: job.progress.fraction, "aria-label": "Progress" });
    fill(row.cells[1], badge(job), bar);
    fill(row.cells[2], decisionBadge(job));
    fill(row.cells[3], exponent(job.estimated_nse));
    if (body.children[at] !== row) body.insertBefore(row, body.children[at] ?? null);
  });
}

export function listPage({ root, signal, setTitle }, given) {
  setTitle("Jobs");
  const choices = Object.entries({ ...OUTCOMES, ...DECISIONS }).map(([value, { word }]) => el("option", { value }, word));
  const outcome = el("select", { "aria-label": "State" }, el("option", { value: "" }, "Any state"), choices);
  const label = el("input", { type: "search", "aria-label": "Label", placeholder: "label=value" });
  const listing = table(["Job", "Measurement", "Unit", "Estimated NSE", "Submitted"], []);
  const [trouble, empty, rows, cursors] = [alertLine(), el("div.stack"), new Map(), []];
  const newer = button("Newer", () => (cursors.pop(), restart()));
  const older = button("Older", () => (cursors.push(next), restart()));
  const offers = el("div.stack");
  let next, emptiness, polling;

  async function refresh(stop) {
    const text = label.value.trim();
    const query = { [outcome.value in DECISIONS ? "decision" : OUTCOMES[outcome.value]?.lead ? "verdict" : "state"]: outcome.value, batch: given.get("batch") };
    Object.assign(query, { label: text && !text.includes("=") ? `${text}=` : text, cursor: cursors.at(-1) });
    const { jobs, next_cursor } = await get("jobs", { query: { ...query, limit: PAGE }, signal: stop });
    showJobs(listing.querySelector("tbody"), rows, jobs);
    next = next_cursor;
    [listing.hidden, newer.hidden, older.hidden] = [!jobs.length, !cursors.length, !next];
    const now = jobs.length ? "" : Object.values(query).some(Boolean) ? "filtered" : "new";
    if (now !== emptiness) fill(empty, now === "new" ? el("p", {}, "There are no jobs yet. ", el("a", { href: "#/new" }, "Submit your own pattern"), ", or try an example.") : now && el("p.muted", {}, "No job matches."));
    if (!given.has("batch") && !offers.childElementCount) fill(offers, await examples(stop));
    emptiness = now;
    empty.hidden = !now;
    return jobs.some(isOpen) ? 700 : 2000;
  }

  function restart() {
    polling?.abort();
    polling = new AbortController();
    const stop = AbortSignal.any([signal, polling.signal]);
    repeat(stop, () => refresh(stop), (text) => (trouble.textContent = text));
  }

  for (const filter of [outcome, label]) filter.addEventListener("change", () => ((cursors.length = 0), restart()));
  listing.classList.add("card");
  listing.hidden = newer.hidden = older.hidden = true;
  const tools = el("div.row", {}, outcome, label, el("a.button.primary", { href: "#/new" }, "New job"));
  const heading = el("h1", {}, given.has("batch") ? "Jobs of one sweep" : "Jobs");
  fill(root, el("div.row.spread", {}, heading, tools), trouble, listing, empty, el("div.row", {}, newer, older), offers);
  restart();
}
