// The antenna and the options: which controls there are, and the job that they make.

import { card, el } from "../dom.js";
import { FREQUENCY, LENGTH, checkbox, choices, collect, grid, number, pairs, records, select, spread, tableOptions } from "./fields.js";
import { fileField } from "./files.js";

const METHODS = ["flipping", "inflation", "lines", "concentric", "rings"];
const DEFAULT_MODEL_ERRORS = [-35, -23]; // left out again, so that they follow a change of the patterns
const LIGHT = 299_792_458;

/** Without what is empty or at its default, so that the `curl` command stays short. */
function pruned(part) {
  const isEmpty = (value) => value == null || value === false || (typeof value === "object" && !Object.keys(value).length);
  const inner = (value) => (value?.constructor === Object ? pruned(value) : value);
  return Object.fromEntries(Object.entries(part).map(([name, value]) => [name, inner(value)]).filter(([, value]) => !isEmpty(value)));
}

export function jobFields(onChange) {
  const frequency = number("frequency_hz", "Frequency", { units: FREQUENCY, placeholder: "from the file" });
  const sweep = checkbox("frequencies_hz", "Retrieve every frequency in the file, as one job each");
  const wavelength = (refuse) => {
    if (!frequency.get() || sweep.get()) throw refuse("A length in λ needs one frequency.");
    return LIGHT / frequency.get();
  };
  const length = (name, title, unit, more) => number(`antenna.${name}`, title, { units: { ...LENGTH, λ: wavelength }, unit, ...more });
  const required = { required: true };
  const kind = choices("antenna.kind", "Kind", "radio", [["array", "Array on a lattice"], ["aperture", "Dish or aperture"], ["elements", "Free layout"]]);
  const byKind = {
    array: [
      number("antenna.nx", "Elements along x", required),
      number("antenna.ny", "Elements along y", required),
      length("dx_m", "Spacing along x", "mm", required),
      length("dy_m", "Spacing along y", "mm", { placeholder: "as along x" }),
      number("antenna.element_cos_power", "Element pattern: q of cos(θ)^q"),
    ],
    aperture: [
      length("diameter_m", "Diameter", "m", required),
      length("blockage_diameter_m", "Blockage diameter", "m"),
      length("focal_length_m", "Focal length", "m"),
      length("effective_focal_length_m", "Effective focal length", "m"),
    ],
    elements: [],
  };
  const files = [
    fileField("elements", "Choose elements file", "Positions, as a table or NPZ", false, onChange),
    fileField("element_pattern", "Choose element patterns", "Optional: one simulator file for all, or one for each", true, onChange),
    fileField("design", "Choose design file", "Optional: the source as intended. It guides the search, and is needed for a fault map", false, onChange),
  ];
  const reference = select("elements.phase_reference", "Element patterns' phase is about", [["", "as the format says"], ["origin", "the origin"], ["element", "each element"]]);
  const elementOptions = tableOptions("elements.", "x_mm,y_mm").slice(0, 1);
  const designOptions = [...tableOptions("design.", "amplitude_db,phase_deg"), checkbox("design.amplitude_known", "The design's amplitude is right; only phase is unknown")];
  const options = [
    choices("fit", "Also fit, for each pattern", "checkbox", [["gain", "a gain"], ["background", "a background"], ["pointing", "a pointing offset"]]),
    select("method", "Method", [["", "auto"], ...METHODS.map((name) => [name, name])]),
    number("snr_db", "SNR (dB)", { placeholder: "estimated" }),
    number("model_error_db", "Allowed model error (dB)", { placeholder: "−35; −23 with defocus" }),
    number("time_budget_s", "Time budget (s)", { placeholder: "120" }),
    number("seed", "Seed", { placeholder: "0" }),
    number("priority", "Priority (−100 to 100)", { placeholder: "0" }),
    checkbox("real_positive", "The source is real, and nowhere negative"),
    records("known_field", "Known field samples", ["u", "v", "real", "imag", "tolerance"]),
    records("known_excitations", "Known excitations", ["index", "real", "imag", "tolerance"]),
    pairs("labels", "Labels", "unit=7"),
  ];
  const kindGrids = Object.fromEntries(Object.entries(byKind).map(([name, controls]) => [name, grid(controls)]));
  const [elementGrid, referenceGrid, designGrid] = [elementOptions, [reference], designOptions].map(grid);
  const [elements, elementPatterns, design] = files;
  let base = {};

  const shown = (control) => !control.element.closest("[hidden]");
  const all = () => [frequency, kind, ...byKind[kind.get()], ...elementOptions, reference, ...designOptions, ...options];
  return {
    frequency,
    sweep,
    files,
    cards: [
      card("2. Antenna", grid([frequency, sweep, kind]), Object.values(kindGrids), elements.element, elementGrid, elementPatterns.element, referenceGrid, design.element, designGrid),
      el("details.card", {}, el("summary", {}, "Options"), grid(options)),
    ],
    shownFiles: () => files.filter(shown),

    /** Hides what does not apply. */
    arrange(canSweep) {
      for (const [name, element] of Object.entries(kindGrids)) element.hidden = name !== kind.get() || !byKind[name].length;
      elements.element.hidden = kind.get() === "aperture" || (kind.get() === "array" && !elements.sources.length);
      elementPatterns.element.hidden = kind.get() === "aperture";
      for (const [element, file] of [[elementGrid, elements], [referenceGrid, elementPatterns], [designGrid, design]]) {
        element.hidden = !shown(file) || !file.sources.length;
      }
      if (!canSweep) sweep.set(false);
      [sweep.element.hidden, frequency.element.hidden] = [!canSweep, Boolean(sweep.get())];
    },

    /** What the form has no control for, such as a mask, is kept. */
    load(job) {
      const model_error_db = DEFAULT_MODEL_ERRORS.includes(job.model_error_db) ? null : job.model_error_db;
      base = pruned({ ...job, model_error_db, method: job.method === "auto" ? null : job.method, seed: job.seed || null, priority: job.priority || null });
      kind.set(byKind[job.antenna?.kind] && job.antenna.kind);
      spread(all().filter((control) => control !== kind), base);
    },

    job() {
      const start = structuredClone(base.antenna?.kind === kind.get() ? base : { ...base, antenna: {} });
      const job = collect(all().map((control) => (shown(control) ? control : { ...control, get: () => undefined })), start);
      if (kind.get() === "array") job.antenna.dy_m ??= job.antenna.dx_m;
      return { ...pruned({ ...job, labels: null }), labels: job.labels };
    },
  };
}
