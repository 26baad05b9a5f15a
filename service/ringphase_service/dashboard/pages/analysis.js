// What is worked out from a finished retrieval: a comparison with an earlier one, and the setting of a dish's panels.

import { download, get } from "../api.js";
import { action, alertLine, button, card, el, facts, fill, table } from "../dom.js";
import { inFormWords } from "../form/errors.js";
import { fixed, moment, significant } from "../words.js";

const OFFERED = 200; // of the latest jobs
const MOST_ROWS = 500;

/** A form whose answer is a table, which can also be downloaded. `query()` gives the route's parameters. */
function asking(job, route, verb, fields, query, show, signal) {
  const [error, answer] = [alertLine(), el("div.stack")];
  const ask = action(error, async () => {
    const [path, asked] = [`jobs/${job.id}/${route}`, query()];
    fill(answer);
    const found = await get(path, { query: asked, signal }).catch((problem) => Promise.reject(new Error(inFormWords(problem))));
    const save = action(error, () => download(path, `${route}-${job.id.slice(0, 8)}.csv`, { ...asked, format: "csv" }));
    fill(answer, found.cautions.map((caution) => el("p.error", {}, caution)), show(found), el("div", {}, button("Download the table", save)));
  });
  return [el("form.row.bottom", { onsubmit: (event) => (event.preventDefault(), ask()) }, fields, el("button", {}, verb)), error, answer];
}

const labelled = (title, input) => el("div.field.grow", {}, el("label", { for: input.id }, title), input);

function changes({ kind, threshold, elements, regions, pointing_deg }) {
  const [titles, rows] =
    kind === "elements"
      ? [["Element", "x (mm)", "y (mm)", "Gain change (dB)", "Phase change (°)"], elements.map((e) => [e.index, fixed(1e3 * e.x_m, 1), fixed(1e3 * e.y_m, 1), fixed(e.gain_db, 1), fixed(e.phase_deg, 0)])]
      : [["x (m)", "y (m)", "Area (m²)", "Towards the focus (mm)"], regions.map((r) => [fixed(r.x_m, 2), fixed(r.y_m, 2), significant(r.area_m2, 2), fixed(r.change_mm, 2)])];
  const count = `${kind === "elements" ? "Elements" : "Parts of the surface"} that changed by more than ${fixed(threshold, 1)} standard deviations`;
  return [facts([[count, rows.length], ["The whole pattern moved by", fixed(pointing_deg, 2, "°")]]), rows.length > 0 && table(titles, rows.slice(0, MOST_ROWS), "numbers")];
}

export function compareCard(job, signal) {
  const earlier = el("select", { id: "earlier-job" });
  const query = () => {
    if (!earlier.value) throw new Error("There is no earlier finished retrieval to compare with.");
    return { before: earlier.value };
  };
  const parts = asking(job, "comparison", "Compare", labelled("Earlier job", earlier), query, changes, signal);
  action(parts[1], async () => {
    const { jobs } = await get("jobs", { query: { state: "succeeded", created_before: job.created_at, limit: OFFERED }, signal });
    const others = jobs.filter((other) => other.id !== job.id && other.estimated_nse != null);
    fill(earlier, others.map((other) => el("option", { value: other.id }, `${moment(other.created_at)}: ${other.title}`)));
  })();
  return card("Compare", parts);
}

function moves({ panels, rms_before_mm, rms_after_mm, resolution_m }) {
  const moved = panels.filter(({ corners }) => corners.length);
  const titles = ["Ring", "Panel", ...(moved[0]?.corners ?? []).map(({ name }) => `${name} (mm)`), "± (mm)"];
  const row = ({ ring, panel, corners }) => [ring, panel, ...corners.map(({ move_mm }) => fixed(move_mm, 3)), significant(Math.max(...corners.map(({ sigma_mm }) => sigma_mm)), 1)];
  return [
    facts([["Surface error now", significant(rms_before_mm, 2, " mm RMS")], ["To expect afterwards", significant(rms_after_mm, 2, " mm RMS")], ["The map's resolution", significant(resolution_m, 2, " m")]]),
    el("p.muted.small", {}, "A positive move is towards the focus. Panels and their edges count from +x towards +y."),
    moved.length > 0 && table(titles, moved.slice(0, MOST_ROWS).map(row), "numbers"),
  ];
}

export function panelsCard(job, signal) {
  const rings = el("textarea", { id: "panel-rings", rows: 3, placeholder: "0.2 0.7 8\n0.7 1.2 16" });
  const query = () => {
    if (!rings.value.trim()) throw new Error("Give at least one ring.");
    return { ring: rings.value.trim().split(/\s*\n\s*/).map((line) => line.split(/[\s:;]+|,\s/).filter(Boolean).join(":").replaceAll(",", ".")) };
  };
  const title = "Rings of panels, one a line: inner radius (m), outer radius (m), count, and perhaps the first edge's angle (°)";
  return card("Panels", asking(job, "panels", "Set the panels", labelled(title, rings), query, moves, signal));
}
