// What a result says, in words and figures.

import { el, facts } from "../dom.js";
import { exponent, fixed, outcomeOf, significant } from "../words.js";

const ASSUMED = { smooth_source: "a smooth source", smooth_illumination: "a smooth illumination", few_faults: "few faults" };

function retrievalNotes(report) {
  const behind = report.patterns.reduce((sum, pattern) => sum + pattern.samples.behind, 0);
  return [
    report.twin_fits_equally && "The twin fits equally: power cannot tell this source from the same one turned by 180°, with all its phases negated.",
    report.design && !report.design.used_as_prior && "The design is too far from this antenna to have guided the search.",
    report.solutions?.returned > 1 && `The first of ${report.solutions.returned} candidates is shown; the NPZ and JSON downloads hold them all.`,
    ...report.assumptions.map(({ name, held }) => `The search tried assuming ${ASSUMED[name] ?? name}; the data ${held ? "bear that out" : "refute that"}.`),
    ...report.effects.map((effect) => `Fitted: ${effect.description}`),
    behind > 0 && `${behind.toLocaleString()} samples behind the antenna were left out.`,
    ...new Set(report.readings.map((reading) => reading.note)),
  ];
}

function retrievalFacts(report) {
  const { beam, elements, surface } = report;
  const sigma = report.uncertainty ?? {};
  const within = (text, deviation, unit) => text && `${text}${deviation == null ? "" : ` ± ${significant(deviation, 1)}`}${unit}`;
  const width = (axis) => within(significant(beam[`beamwidth_${axis}_deg`], 3), sigma[`beamwidth_${axis}_deg`], "°") ?? "?";
  // An empty list says that there are none only if the result is solved, and every element is determined.
  const count = (list) => (list?.length === 0 && (elements.undetermined.length || report.verdict !== "solved") ? "not known" : list?.length);
  return [
    ["Estimated error (NSE)", report.estimated_nse < 1 ? `${exponent(report.estimated_nse)}, like a stray signal at ${fixed(10 * Math.log10(report.estimated_nse), 0, " dB")}` : "unknown"],
    ["Upper bound of the error", report.nse_bound < 1 ? exponent(report.nse_bound) : null],
    ["Error against the file's phase", exponent(report.file_phase?.nse)],
    ["SNR", fixed(report.estimated_snr_db, 1, " dB")],
    ["Sets with this power", report.solutions?.count.toLocaleString()],
    ["Dead elements", count(elements?.dead)],
    ["Weak elements", count(elements?.weak)],
    ["Misphased elements", count(elements?.misphased)],
    ["Undetermined elements", elements?.undetermined.length || null],
    ["Surface error", within(significant(surface?.rms_mm, 2), sigma.surface_rms_mm, " mm RMS")],
    ["Beam", `θ ${significant(beam.theta_deg, beam.theta_deg < 1 ? 2 : 3, "°")}, φ ${fixed(beam.phi_deg, 0, "°")}${report.uncertainty ? `, to within ${significant(sigma.direction_deg, 1, "°")}` : ""}`],
    ["Beamwidths", `${width("u")} × ${width("v")}`],
    ["Peak sidelobe", within(fixed(beam.peak_sidelobe_db, 1), sigma.peak_sidelobe_db, " dB")],
    ["Directivity", fixed(beam.directivity_dbi, 1, " dBi")],
  ];
}

const synthesisFacts = (report) => [
  ["Margin", fixed(report.margin_db, 2, " dB")],
  ["Best possible margin", fixed(report.best_margin_db, 2, " dB")],
  ["At the target", fixed(report.target_db, 2, " dB")],
  ["With one component", fixed(report.single_component_db, 2, " dB")],
  ["Ripple", fixed(report.ripple_db, 2, " dB")],
  ["Peak sidelobe", fixed(report.peak_sidelobe_db, 1, " dB")],
  ["Dynamic range", fixed(report.dynamic_range_db, 1, " dB")],
  ["Directivity", fixed(report.directivity_db, 1, " dBi")],
  ["Sets with this power", report.equivalent_sets?.toLocaleString()],
  ["Peak power lost, at the same largest command", fixed(report.cost?.peak_loss_db, 1, " dB")],
  ["Squint", fixed(report.cost?.squint_deg, 1, "°")],
  ["Beam wider by", report.cost?.widening == null ? null : fixed(100 * report.cost.widening, 0, " %")],
  ["Elements off", report.off.length || null],
];

const synthesisNotes = (report) => [
  report.equivalent_sets > 1 && "The set with the least dynamic range is shown; the NPZ and JSON downloads hold the others.",
  report.points_left_out > 0 && `${report.points_left_out.toLocaleString()} bounds behind the antenna, or beyond its element patterns, were left out.`,
];

export function verdictCard(job) {
  const { report } = job;
  const { lead, tone, word } = outcomeOf(job);
  const [factsOf, notesOf] = job.job.kind === "synthesis" ? [synthesisFacts, synthesisNotes] : [retrievalFacts, retrievalNotes];
  const notes = [...notesOf(report), report.budget_spent && "The time budget ended the search."];
  return el(
    `section.card.stack.tight.${tone}`,
    { "aria-label": "Verdict" },
    el("h2.lead", { role: "status" }, lead ?? word),
    el("p", {}, report.explanation),
    report.advice && el("p", {}, el("strong", {}, "What to do next: "), report.advice),
    facts([...factsOf(report), ["Solve", `${fixed(report.seconds, 1, " s")} on the ${report.device === "cuda" ? "GPU" : "CPU"}`]]),
    notes.filter(Boolean).map((note) => el("p.muted.small", {}, note)),
  );
}
