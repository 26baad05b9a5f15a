// One antenna across frequency.

import { download, get, repeat } from "../api.js";
import { action, alertLine, button, card, el, fill, table } from "../dom.js";
import { drawSeries } from "../plots/lines.js";
import { MapGroup } from "../plots/maps.js";
import { badge, exponent, fixed, isOpen, significant } from "../words.js";

const FORMATS = { html: "Report", csv: "Table (CSV)", json: "JSON", pdf: "Picture (PDF)" };
const TITLES = ["Frequency", "Verdict", "Estimated NSE", "Beam θ (°)", "Beam φ (°)", "Width along u (°)", "Width along v (°)", "Peak sidelobe (dB)", "Directivity (dBi)"];

function row({ job_id, frequency_hz, estimated_nse, beam, ...job }) {
  const figures = beam ? [fixed(beam.theta_deg, 2), fixed(beam.phi_deg, 0), significant(beam.beamwidth_u_deg, 3), significant(beam.beamwidth_v_deg, 3), fixed(beam.peak_sidelobe_db, 1), fixed(beam.directivity_dbi, 1)] : Array(6).fill("");
  return [el("a", { href: `#/jobs/${job_id}` }, significant(frequency_hz / 1e9, 9, " GHz")), badge(job), exponent(estimated_nse), ...figures];
}

function plots(rows, signal) {
  const [x, solved] = [rows.map((each) => each.frequency_hz / 1e9), rows.map((each) => (each.verdict === "solved" ? each : null))];
  const beams = [["Beam θ (°)", { θ: "theta_deg" }], ["Beamwidth (°)", { "along u": "beamwidth_u_deg", "along v": "beamwidth_v_deg" }], ["Peak sidelobe (dB)", { sidelobe: "peak_sidelobe_db" }]];
  const lines = beams.map(([title, names]) => {
    const plot = el("div.plot");
    const series = Object.entries(names).map(([name, field]) => [name, solved.map((each) => each?.beam[field] ?? null)]);
    queueMicrotask(() => drawSeries(plot, "frequency (GHz)", x, title, series, signal));
    return el("figure", {}, el("figcaption", {}, title), plot);
  });
  const y = [...(solved.find(Boolean)?.gain_db.keys() ?? [])];
  const image = (field, title, unit, scale, end) => ({ title, unit, scale, span: [-end, end], values: y.map((at) => solved.map((each) => each?.[field][at] ?? null)) });
  const images = [image("gain_db", "Gain of each element", "dB", "signed", 6), image("phase_deg", "Phase of each element", "degrees", "phase", 180)];
  const maps = new MapGroup(async () => ({ x, y, x_label: "frequency (GHz)", y_label: "element", gridded: true, images }), signal);
  if (y.length) queueMicrotask(() => maps.zoomTo({}));
  const hint = el("p.muted.small", {}, "Only solved frequencies are drawn. The twin and the constant phase are the same throughout.");
  return [card("Beam", hint, el("div.plots.three", {}, lines)), y.length > 0 && card("Elements", maps.element)];
}

export function sweepPage({ root, signal, setTitle }, id) {
  const [trouble, error, listing, drawn] = [alertLine(), alertLine(), el("div.stack"), el("div.stack")];
  const save = ([format, name]) => button(name, action(error, () => download(`batches/${id}`, `sweep-${id.slice(0, 8)}.${format}`, { format })));
  let ended = -1;
  async function refresh() {
    const { jobs } = await get("jobs", { query: { batch: id, limit: 500 }, signal });
    const open = jobs.filter(isOpen).length;
    if (ended !== (ended = jobs.length - open)) {
      const { rows, twin_fits_equally } = await get(`batches/${id}`, { signal });
      const twin = twin_fits_equally && el("p.muted.small", {}, "The twin fits equally at every frequency, so the whole sweep may be mirrored and conjugated.");
      fill(listing, card("Frequencies", table(TITLES, rows.map(row), "numbers"), twin));
      if (!open) fill(drawn, plots(rows, signal), card("Downloads", el("div.row", {}, Object.entries(FORMATS).map(save)), error));
    }
    return open > 0 && 1000;
  }
  setTitle("Frequency sweep");
  fill(root, el("div.row.spread", {}, el("h1", {}, "Frequency sweep"), el("a.button", { href: `#/?batch=${id}` }, "Its jobs")), trouble, listing, drawn);
  repeat(signal, refresh, (text) => (trouble.textContent = text));
}
