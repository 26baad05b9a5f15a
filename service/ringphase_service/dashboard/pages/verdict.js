// What a result says, in words and figures.

import { el, facts } from "../dom.js";
import { exponent, fixed, outcomeOf, significant } from "../words.js";

function notes(report) {
  const behind = report.patterns.reduce((sum, pattern) => sum + pattern.samples.behind, 0);
  return [
    report.twin_fits_equally && "The twin fits equally: power cannot tell this source from its mirrored and conjugated image.",
    report.design && !report.design.used_as_prior && "The design is too far from this antenna to have guided the search.",
    report.solutions?.returned > 1 && `The first of ${report.solutions.returned} candidates is shown; the NPZ and JSON downloads hold them all.`,
    report.budget_spent && "The time budget ended the search.",
    behind > 0 && `${behind.toLocaleString()} samples behind the antenna were left out.`,
    ...new Set(report.readings.map((reading) => reading.note)),
  ].filter(Boolean);
}

export function verdictCard(job) {
  const { report } = job;
  const { beam, elements, surface } = report;
  const { lead, tone, word } = outcomeOf(job);
  const width = (degrees) => significant(degrees, 3, "°") ?? "?";
  return el(
    `section.card.stack.tight.${tone}`,
    { "aria-label": "Verdict" },
    el("h2.lead", { role: "status" }, lead ?? word),
    el("p", {}, report.explanation),
    report.advice && el("p", {}, el("strong", {}, "What to do next: "), report.advice),
    facts([
      ["Estimated error (NSE)", report.estimated_nse < 1 ? exponent(report.estimated_nse) : "unknown"],
      ["Error against the file's phase", exponent(report.file_phase?.nse)],
      ["SNR", fixed(report.estimated_snr_db, 1, " dB")],
      ["Sets with this power", report.solutions?.count.toLocaleString()],
      ["Dead elements", elements?.dead.length],
      ["Weak elements", elements?.weak.length],
      ["Surface error", significant(surface?.rms_mm, 2, " mm RMS")],
      ["Beam", `θ ${significant(beam.theta_deg, beam.theta_deg < 1 ? 2 : 3, "°")}, φ ${fixed(beam.phi_deg, 0, "°")}`],
      ["Beamwidths", `${width(beam.beamwidth_u_deg)} × ${width(beam.beamwidth_v_deg)}`],
      ["Peak sidelobe", fixed(beam.peak_sidelobe_db, 1, " dB")],
      ["Solve", `${fixed(report.seconds, 1, " s")} on the ${report.device === "cuda" ? "GPU" : "CPU"}`],
    ]),
    notes(report).map((note) => el("p.muted.small", {}, note)),
  );
}
