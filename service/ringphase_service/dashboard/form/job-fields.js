// A retrieval's controls, and the job that they make.

import { card, el } from "../dom.js";
import { antennaFields, queueOptions, shown } from "./antenna-fields.js";
import { checkbox, choices, grid, LENGTH, number, records, select, tableOptions, text } from "./fields.js";
import { fileField } from "./files.js";

const METHODS = ["flipping", "inflation", "lines", "concentric", "rings", "tree"];
const EFFECTS = [
  ["gain", "a gain"],
  ["drift", "a drift of the gain"],
  ["background", "a background"],
  ["pointing", "a pointing offset"],
  ["defocus", "an error of the defocus"],
  ["element_pattern", "a common element pattern"],
  ["scale", "the scale of spacing or frequency"],
  ["plane_offset", "a near-field plane's offset"],
  ["plane_distance", "a near-field plane's distance"],
  ["imbalance", "an imbalance of the probe's channels"],
  ["pose", "the antenna's shift and turn"],
  ["common_element", "a common element pattern, in space"],
];
const SPEC_DEFAULTS = { nominal_level_db: 0, aim_theta_deg: 0, aim_phi_deg: 0, calibration_db: 0, guard_band: 3 };
const DEFAULT_MODEL_ERRORS = [-25, -23]; // left out again, so that they follow a change of the patterns

/** Or else a spec whose limits have all been cleared would still be sent. */
const withoutDefaults = (spec) => Object.fromEntries(Object.entries(spec).filter(([name, value]) => value !== SPEC_DEFAULTS[name]));

/** The job's default is on, so the box says the opposite. */
function selfCalibration() {
  const box = checkbox("self_calibrate", "Fit no other effect of the range, even if the data show one");
  return { ...box, get: () => (box.get() ? false : undefined), set: (value) => box.set(value === false) };
}

/** An open waveguide. A probe that a loaded job gives as cuts is kept until these fields are filled in. */
function probe() {
  const sides = ["width", "height"].map((side) => number(`probe.${side}_m`, `Near-field waveguide probe: inner ${side}`, { units: LENGTH, unit: "mm" }));
  const axis = select("probe.polarisation", "Near-field waveguide probe: electric field", [["y", "along y"], ["x", "along x"]]);
  let cuts;
  return {
    path: "probe",
    element: el("div.fields.wide", {}, [...sides, axis].map((control) => control.element)),
    get() {
      const [width_m, height_m] = sides.map((side) => side.get());
      return (width_m ?? height_m) === undefined ? cuts : { kind: "waveguide", width_m, height_m, polarisation: axis.get() };
    },
    set(value) {
      cuts = value?.kind === "cuts" ? value : undefined;
      sides[0].set(value?.width_m);
      sides[1].set(value?.height_m);
      axis.set(value?.polarisation);
    },
  };
}

/** A loaded job's mask is kept, although it has no control. */
function limits() {
  const between = (name, title) => [number(`spec.${name}.min`, `${title}: at least`), number(`spec.${name}.max`, `${title}: at most`)];
  const plain = (name, title, placeholder) => number(`spec.${name}`, title, { placeholder });
  return [
    plain("gain_db", "Each element's gain (± dB)"),
    plain("phase_deg", "Each element's phase (± °)"),
    plain("dead_elements", "Dead elements, at most"),
    plain("level_db", "Level against the golden unit (± dB)"),
    plain("pointing_deg", "Beam off its aim, at most (°)"),
    plain("aim_theta_deg", "Aim θ (°)", "0"),
    plain("aim_phi_deg", "Aim φ (°)", "0"),
    plain("sidelobe_db", "Peak sidelobe, at most (dB)"),
    ...between("beamwidth_u_deg", "Beamwidth in u (°)"),
    ...between("beamwidth_v_deg", "Beamwidth in v (°)"),
    ...between("eirp_dbm", "EIRP (dBm)"),
    plain("surface_rms_mm", "Surface error, at most (mm RMS)"),
    plain("guard_band", "Guard band (standard deviations)", "3"),
  ];
}

export function jobFields(onChange) {
  const sweep = checkbox("frequencies_hz", "Retrieve every frequency in the file, as one job each");
  const antenna = antennaFields(onChange, sweep);
  const design = fileField("design", "Choose design file", "Optional: the source as intended, or a golden unit's result. It guides the search, and is needed for a fault map", false, onChange);
  const designOptions = [...tableOptions("design.", "amplitude_db,phase_deg"), checkbox("design.amplitude_known", "The design's amplitude is right; only phase is unknown")];
  const options = [
    choices("fit", "Fit in any case", "checkbox", EFFECTS),
    selfCalibration(),
    probe(),
    select("method", "Method", [["", "auto"], ...METHODS.map((name) => [name, name])]),
    number("phase_bits", "Round the corrections to phase bits"),
    number("snr_db", "SNR (dB)", { placeholder: "estimated" }),
    number("model_error_db", "Allowed model error (dB)", { placeholder: "−25; −23 with defocus" }),
    checkbox("real_positive", "The source is real, and nowhere negative"),
    records("known_field", "Known field samples", ["u", "v", "real", "imag", "tolerance"]),
    records("known_excitations", "Known excitations", ["index", "real", "imag", "tolerance"]),
    number("zernike_order", "Highest Zernike order", { placeholder: "5" }),
    ...queueOptions(),
    text("callback_url", "Post to this address when it ends", "optional"),
  ];
  const spec = limits();
  const [designGrid, files, own] = [grid(designOptions), [...antenna.files, design], [...designOptions, ...options, ...spec]];
  return {
    frequency: antenna.frequency,
    sweep,
    files,
    cards: [card("2. Antenna", antenna.element, design.element, designGrid), el("details.card", {}, el("summary", {}, "Limits on the unit"), grid(spec)), el("details.card", {}, el("summary", {}, "Options"), grid(options))],
    shownFiles: () => files.filter(shown),
    load: (job) => antenna.load({ ...job, spec: job.spec && withoutDefaults(job.spec), model_error_db: DEFAULT_MODEL_ERRORS.includes(job.model_error_db) ? null : job.model_error_db }, own),
    job: () => antenna.job(own),

    /** Hides what does not apply. */
    arrange(canSweep, distances) {
      antenna.arrange(distances);
      designGrid.hidden = !design.sources.length;
      if (!canSweep) sweep.set(false);
      [sweep.element.hidden, antenna.frequency.element.hidden] = [!canSweep, Boolean(sweep.get())];
    },
  };
}
