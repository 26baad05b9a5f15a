// A result's maps, cuts, tables and downloads.

import { download, get } from "../api.js";
import { action, alertLine, button, card, el, facts, fill, table } from "../dom.js";
import { drawCut, drawHistory, drawOwnCut } from "../plots/lines.js";
import { MapGroup } from "../plots/maps.js";
import { defocusSign, exponent, fixed, significant } from "../words.js";
import { compareCard, panelsCard } from "./analysis.js";

const FORMATS = { html: "Report", npz: "NPZ", json: "JSON", mat: "MAT", csv: "Source table (CSV)", png: "Picture", pdf: "Picture (PDF)", svg: "Picture (SVG)", grd: "GRASP .grd", cut: "GRASP .cut", ffs: "CST .ffs", ffd: "HFSS .ffd", sph: "TICRA .sph", fits: "Surface (FITS)" };
const ZERNIKE = { "2,2": "astigmatism", "3,1": "coma", "3,3": "trefoil", "4,0": "spherical", "1,1": "tilt", "2,0": "defocus", "0,0": "piston" };
const TERMS = { noise: "Noise", unseen: "The part of the source that the scan does not see", mismatch: "Residual that is not noise", unfitted_effects: "Effects of the range that could be hidden", disagreement: "Disagreement between starts", probe: "The model of the probe", cross_polarisation: "The other polarisation" };
const TERMS_SHOWN = 8;

/** A card that fills itself, and states its own error. */
function loading(title, load, ...children) {
  const error = alertLine();
  queueMicrotask(action(error, load));
  return card(title, ...children, error);
}

function mapsCard(job, title, query, signal, hint, onPoint) {
  const group = new MapGroup((window) => get(`jobs/${job.id}/maps`, { query: { ...query, size: 240, ...window }, signal }), signal, onPoint);
  const top = el("div.row.spread", {}, el("p.muted.small", {}, hint), group.zoomButtons(title));
  return loading(title, () => group.zoomTo({}), top, group.element);
}

function cutCard(job, signal, pattern = 0) {
  const [inputs, names] = [[el("input", { id: "cut-x", size: 9 }), el("input", { id: "cut-y", size: 9 })], [el("span"), el("span")]];
  const plots = [el("div.plot"), el("div.plot")];
  const [captions, error] = [[el("figcaption"), el("figcaption")], alertLine()];
  async function through(x, y) {
    const { along_x, along_y } = await get(`jobs/${job.id}/cuts`, { query: { x, y, pattern }, signal });
    for (const [at, [cut, other]] of [[along_x, along_y], [along_y, along_x]].entries()) {
      [names[at].textContent, inputs[at].value] = [cut.label, +other.at.toPrecision(5)];
      captions[at].textContent = `At ${other.label} = ${significant(cut.at, 4)}`;
      plots[at].parentElement.hidden = cut.position.length < 2;
      if (cut.position.length > 1) await drawCut(plots[at], cut, signal);
    }
  }
  const typed = action(error, () => {
    const point = inputs.map((input) => Number(input.value.replace(",", ".").replace("−", "-")));
    if (!point.every(Number.isFinite)) throw new Error("Both coordinates must be numbers.");
    return through(...point);
  });
  const fields = inputs.map((input, at) => el("div.field", {}, el("label", { for: input.id }, names[at]), input));
  const form = el("form.row.bottom", { onsubmit: (event) => (event.preventDefault(), typed()) }, fields, el("button", {}, "Cut here"));
  const figures = el("div.plots", {}, plots.map((plot, at) => el("figure", {}, captions[at], plot)));
  const element = loading("Cuts", () => through(), form, error, figures);
  return { element, at: action(error, ({ x, y }) => through(x, y).then(() => element.scrollIntoView({ block: "nearest" }))) };
}

const doubt = (job) => job.verdict !== "solved" && el("p.error", {}, "Unconfirmed: this diagnosis is only as good as the verdict.");

function elementsCard(job, signal) {
  const { dead, weak, misphased, gain_error_rms_db, phase_error_rms_deg } = job.report.elements;
  const { rounding } = job.report;
  const [place, limit] = [el("div"), Math.min(dead.length + weak.length + (misphased?.length ?? 0) + 6, 200)];
  const within = (value, sigma, digits) => (value == null ? "" : `${fixed(value, digits)} ± ${fixed(sigma, digits) ?? "?"}`);
  const row = (e) => [
    e.index,
    el(`span.badge.${{ dead: "bad", misphased: "bad", weak: "warn" }[e.status] ?? ""}`, {}, e.status),
    fixed(1e3 * e.x_m, 1),
    fixed(1e3 * e.y_m, 1),
    e.status === "dead" ? fixed(e.gain_error_db, 0) : within(e.gain_error_db, e.gain_sigma_db, 2),
    ...(e.status === "dead" ? ["", "", ""] : [within(e.phase_error_deg, e.phase_sigma_deg, 1), fixed(e.correction_db, 2), fixed(e.correction_deg, 1)]),
    ...(rounding ? [e.correction_steps] : []),
  ];
  const titles = ["Element", "Status", "x (mm)", "y (mm)", "Gain error (dB)", "Phase error (°)", "Correct by (dB)", "Correct by (°)", ...(rounding ? [`Steps of ${rounding.step_deg}°`] : [])];
  const load = async () => fill(place, table(titles, (await get(`jobs/${job.id}/elements`, { query: { limit }, signal })).map(row), "numbers"));
  const spread = facts([["Gain error", fixed(gain_error_rms_db, 2, " dB RMS")], ["Phase error", fixed(phase_error_rms_deg, 1, "° RMS")], ["Left after rounding", fixed(rounding?.residual_rms_deg, 1, "° RMS")]]);
  const repair = job.report.format_version === 1 && el("div", {}, el("a.button", { href: `#/jobs/${job.id}/repair` }, "Repair the beam"));
  return loading("Elements", load, doubt(job), spread, place, el("p.muted.small", {}, "The worst first. The source table has them all."), repair);
}

function surfaceCard(job) {
  const { surface } = job.report;
  const terms = surface.zernike.toSorted((a, b) => Math.abs(b.rms_mm) - Math.abs(a.rms_mm)).slice(0, TERMS_SHOWN);
  const rows = terms.map(({ noll, n, m, rms_mm, sigma_mm }) => [noll, n, fixed(m, 0), ZERNIKE[[n, Math.abs(m)]] ?? "", fixed(rms_mm, 4), fixed(sigma_mm, 4)]);
  const figures = facts([
    ["Surface error", significant(surface.rms_mm, 2, " mm RMS")],
    ["Phase error", fixed(surface.phase_rms_deg, 1, "° RMS")],
    ["Ruze efficiency", fixed(surface.ruze_efficiency, 3)],
    ["Illumination at the rim", fixed(surface.illumination?.taper_db, 1, " dB")],
    ["Pointing (u, v), removed", [surface.pointing_u, surface.pointing_v].map((value) => significant(value, 2)).join(", ")],
    ["Defocus, removed", surface.defocus_m == null ? null : significant(1e3 * surface.defocus_m, 2, " mm")],
  ]);
  const largest = rows.length > 0 && table(["Largest Zernike terms (Noll)", "n", "m", "Name", "RMS (mm)", "± (mm)"], rows, "numbers");
  return card("Surface", doubt(job), figures, job.report.readings.some(({ defocus_m }) => defocus_m) && defocusSign(), largest);
}

function budgetCard({ report }) {
  const terms = report.error_budget.filter(({ nse }) => nse > 0).toSorted((a, b) => b.nse - a.nse);
  const total = terms.reduce((sum, { nse }) => sum + nse, 0);
  const rows = terms.map(({ name, nse }) => [TERMS[name] ?? `Fitted ${name.replaceAll("_", " ")}`, exponent(nse), fixed((100 * nse) / total, 0, " %")]);
  const limit = (check) => `${check.is_minimum ? "at least" : "at most"} ${significant(check.limit, 2)}`;
  const checks = report.checks.map((check) => [check.quantity, significant(check.value, 2), limit(check), check.passed ? "passed" : el("span.badge.bad", {}, "failed")]);
  const why = el("details", {}, el("summary", {}, "The checks behind the verdict"), table(["Check", "Measured", "Limit", "Outcome"], checks, "numbers"));
  return card("Error budget", table(["Source of error", "NSE", "Share"], rows, "numbers"), why);
}

function historyCard(job, signal) {
  const plot = el("div.plot.low");
  const load = async () => drawHistory(plot, await get(`jobs/${job.id}/history`, { signal }), signal);
  const { starts, agreeing_starts } = job.report;
  const short = job.report.checks.find(({ cause, passed }) => cause === "unconfirmed" && !passed);
  const counted = short && short.value < agreeing_starts ? ` Only ${short.value} of them count as independent, and ${short.limit} are needed.` : "";
  const text = agreeing_starts > 0 ? `${agreeing_starts} of ${starts} starts reached this field.${counted}` : "";
  return loading("The fit's progress", load, el("p.muted.small", {}, `${text} Method: ${job.report.method}.`), plot);
}

function downloadsCard(job, { formats }) {
  const error = alertLine();
  const save = (format) => action(error, () => download(`jobs/${job.id}/result`, `ringphase-${job.id.slice(0, 8)}.${format}`, { format }));
  return card("Downloads", el("div.row", {}, Object.entries(FORMATS).filter(([format]) => formats.includes(format)).map(([format, name]) => button(name, save(format)))), error);
}

function thetaCard(job, signal) {
  const [phi, plot, error] = [el("input", { id: "cut-phi", size: 9, value: "0" }), el("div.plot"), alertLine()];
  const angle = () => {
    const degrees = Number(phi.value.replace(",", ".").replace("−", "-"));
    if (!(Math.abs(degrees) <= 360)) throw new Error("φ must be a number from −360 to 360.");
    return degrees;
  };
  const show = async () => drawOwnCut(plot, await get(`jobs/${job.id}/theta-cut`, { query: { phi: angle() }, signal }), signal);
  const save = action(error, () => download(`jobs/${job.id}/result`, `cut-${job.id.slice(0, 8)}.csv`, { format: "csv", phi: angle() }));
  const typed = action(error, show);
  const field = el("div.field", {}, el("label", { for: phi.id }, "Cut at φ (°)"), phi);
  const form = el("form.row.bottom", { onsubmit: (event) => (event.preventDefault(), typed()) }, field, el("button", {}, "Show the cut"), button("Download the cut", save));
  return loading("Cut along θ", show, form, error, plot);
}

/** One measured pattern at a time, against its fit. */
function measuredCards(job, { patterns }, signal) {
  const shown = el("div.stack");
  const choice = el("select", { id: "shown-pattern", onchange: () => show() }, patterns.map((label, at) => el("option", { value: at }, label)));
  function show() {
    const [pattern, stepped] = [Number(choice.value), job.report.method === "stepped"];
    const cuts = !stepped && cutCard(job, signal, pattern);
    const maps = mapsCard(job, "Measured and fitted", { of: "pattern", pattern }, signal, stepped ? "" : "Drag to zoom. Click a point to cut through it.", cuts.at);
    maps.firstChild.after(el("div.field", {}, el("label", { for: choice.id }, "Measurement shown"), choice));
    const focused = shown.childElementCount > 0;
    fill(shown, maps, cuts.element);
    if (focused) choice.focus({ preventScroll: true });
  }
  show();
  return shown;
}

export function synthesisSections(job, contents, signal) {
  const cuts = cutCard(job, signal);
  return [
    cuts.element,
    mapsCard(job, "Pattern and mask", { of: "pattern" }, signal, "Drag to zoom. Click a point to cut through it.", cuts.at),
    mapsCard(job, "Excitations", { of: "source" }, signal, "Drag to zoom."),
    downloadsCard(job, contents),
  ];
}

export function resultSections(job, contents, signal) {
  const own = job.report.method === "stepped" ? "As the excitations predict it; the probe has not scanned it." : "The antenna's own, without any code or defocus.";
  const whose = contents.has_far_field ? own : "That of the first pattern, with its code or defocus.";
  return [
    contents.beams.length > 0 && card("Beams", table(contents.beams[0], contents.beams.slice(1), "numbers")),
    mapsCard(job, "Far field", { of: "far" }, signal, `${whose} Drag to zoom.`),
    mapsCard(job, "Source", { of: "source" }, signal, "Drag to zoom."),
    job.report.elements && elementsCard(job, signal),
    job.report.surface && surfaceCard(job),
    job.report.surface?.rms_mm != null && panelsCard(job, signal),
    contents.has_far_field && thetaCard(job, signal),
    measuredCards(job, contents, signal),
    job.report.error_budget.length > 0 && budgetCard(job),
    historyCard(job, signal),
    job.job.antenna.kind !== "enclosure" && compareCard(job, signal),
    downloadsCard(job, contents),
  ];
}
