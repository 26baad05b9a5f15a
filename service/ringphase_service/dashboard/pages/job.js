// One job: its progress while it runs, and then its verdict and result.

import { download, get, post, repeat, request } from "../api.js";
import { action, alertLine, button, card, confirmed, el, facts, fill } from "../dom.js";
import { drawHistory } from "../plots/lines.js";
import { preview } from "../plots/preview.js";
import { badge, decisionBadge, fixed, isOpen, labels, moment, size } from "../words.js";
import { resultSections, synthesisSections } from "./result.js";
import { conformanceCard, verdictCard } from "./verdict.js";

const STAGES = {
  reading: "Reading the files",
  resampling: "Resampling the pattern",
  rings: "Solving the rings",
  crossword: "Filling in the crossword",
  flipping: "Flipping zeros",
  projections: "Searching",
  fit: "Fitting",
  repair: "Repairing the fit",
  convex: "Solving the convex problem",
  descent: "Moving the pattern into its mask",
  control_points: "Trying phases at the control points",
  proof: "Looking for a proof",
  objective: "Improving the objective",
  verdict: "Weighing the evidence",
};

function progressCard(signal) {
  const [stage, note] = [el("h2.lead", { role: "status" }), el("p.error")];
  const [bar, detail, plot] = [el("progress", { "aria-label": "Progress" }), el("p.muted"), el("div.plot.low", { hidden: true })];
  const [seen, best] = [new Map(), preview(signal)];
  const show = ({ state, progress }) => {
    stage.textContent = state === "queued" ? "Waiting for a worker" : (STAGES[progress.stage] ?? progress.stage);
    bar.value = progress.fraction;
    detail.textContent = progress.starts ? `Start ${progress.starts}, after ${fixed(progress.seconds, 0, " s")}` : "";
    note.textContent = progress.note ?? "";
    best.show(progress.best);
    if (state === "queued") seen.clear();
    if (progress.misfit_db != null) seen.set(progress.steps, progress);
    plot.hidden = seen.size < 2;
    const column = (name) => [...seen.values()].map((each) => each[name]);
    if (!plot.hidden) drawHistory(plot, { step: column("steps"), misfit_db: column("misfit_db"), start: column("starts") }, signal);
  };
  return { element: el("section.card.stack.tight", {}, stage, bar, detail, note, plot, best.element), show };
}

function inputsCard(job) {
  const error = alertLine();
  const file = ({ role, name, size_bytes }, at) => {
    const save = button(name, action(error, () => download(`jobs/${job.id}/inputs/${at}`, name)), "quiet");
    return el("div.row", {}, save, el("span.muted.small", {}, `${role.replace("_", " ")}, ${size(size_bytes)}`));
  };
  const sweep = job.batch && el("a", { href: `#/sweeps/${job.batch}` }, "All its frequencies");
  return card(
    "Inputs",
    facts([["Job", job.id], ["Submitted", moment(job.created_at)], ["Key", job.owner || null], ["Sweep", sweep]]),
    el("div.row", {}, job.inputs.map(file)),
    job.inputs.flatMap(({ name, notes }) => notes.map((note) => el("p.muted.small", {}, `${name}: ${note}`))),
    error,
    el("details", {}, el("summary", {}, "The job, with its defaults"), el("pre", {}, JSON.stringify(job.job, null, 2))),
  );
}

async function ending(job, signal) {
  if (job.report) {
    const sections = job.job.kind === "synthesis" ? synthesisSections : resultSections;
    return get(`jobs/${job.id}/contents`, { signal }).then(
      (contents) => [conformanceCard(job), verdictCard(job, contents.summary), sections(job, contents, signal)],
      (problem) => [conformanceCard(job), verdictCard(job, []), el("p.card.bad", { role: "alert" }, problem.message)],
    );
  }
  const [lead, text] = job.state === "failed" ? ["The job failed", job.error] : ["The job was cancelled", "Its inputs are kept, so it can be run again."];
  return el(`section.card.stack.tight.${job.error ? "bad" : ""}`, { role: "status" }, el("h2.lead", {}, lead), el("p", {}, text));
}

export function jobPage({ root, signal, setTitle }, id) {
  const [title, marks, body, inputs] = [el("h1"), el("div.row"), el("div.stack"), el("div")];
  const [trouble, error, progress] = [alertLine(), alertLine(), progressCard(signal)];
  const leaving = new AbortController();
  const cancel = button("Cancel job", action(error, () => post(`jobs/${id}/cancel`)));
  const remove = action(error, async () => {
    if (!(await confirmed("Delete this job, with its files and its result?", "Delete"))) return;
    leaving.abort();
    await request(`jobs/${id}`, { method: "DELETE" });
    location.hash = "#/";
  });
  const again = el("a.button", { href: `#/jobs/${id}/again` }, "Run again with changes");
  const tools = el("div.row", { hidden: true }, cancel, again, button("Delete", remove, "danger"));
  fill(root, el("div.row.spread", {}, el("div.stack.tight", {}, title, marks), tools), trouble, error, body, inputs);

  const stop = AbortSignal.any([signal, leaving.signal]);
  let etag = '""';
  async function follow() {
    const options = { query: { wait: 25 }, headers: { "If-None-Match": etag }, cache: "no-store", signal: stop };
    const reply = await request(`jobs/${id}`, options);
    if (reply.status === 304) return 100;
    const job = await reply.json();
    if (tools.hidden) {
      fill(title, job.title);
      fill(inputs, inputsCard(job));
      fill(body, progress.element);
      setTitle(job.title);
    }
    etag = reply.headers.get("ETag");
    [tools.hidden, cancel.hidden] = [false, !isOpen(job)];
    fill(marks, badge(job), decisionBadge(job), labels(job));
    if (isOpen(job)) progress.show(job);
    else fill(body, await ending(job, signal));
    return isOpen(job) && 100;
  }
  repeat(stop, follow, (text) => (trouble.textContent = text));
}
