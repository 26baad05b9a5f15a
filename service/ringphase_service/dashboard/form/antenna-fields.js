// The antenna's controls, and the job that they make together with a page's own.

import { el } from "../dom.js";
import { FREQUENCY, LENGTH, checkbox, choices, collect, grid, number, pairs, select, spread, tableOptions, triple } from "./fields.js";
import { fileField } from "./files.js";
import { drawSetup } from "./setup-drawing.js";

const LIGHT = 299_792_458;

/** Without what is empty or at its default, so that the `curl` command stays short. */
function pruned(part) {
  const isEmpty = (value) => value == null || value === false || (typeof value === "object" && !Object.keys(value).length);
  const inner = (value) => (value?.constructor === Object ? pruned(value) : value);
  return Object.fromEntries(Object.entries(part).map(([name, value]) => [name, inner(value)]).filter(([, value]) => !isEmpty(value)));
}

export const shown = (control) => !control.element.closest("[hidden]");

/** Those that every kind of job has. */
export const queueOptions = () => [
  number("time_budget_s", "Time budget (s)", { placeholder: "120" }),
  number("seed", "Seed", { placeholder: "0" }),
  number("priority", "Priority (−100 to 100)", { placeholder: "0" }),
  pairs("labels", "Labels", "unit=7"),
];

/** `sweep` is a checkbox that takes the place of the frequency. */
export function antennaFields(onChange, sweep = null) {
  const frequency = number("frequency_hz", "Frequency", { units: FREQUENCY, placeholder: "from the file" });
  const wavelength = (refuse) => {
    if (!frequency.get() || sweep?.get()) throw refuse("A length in λ needs one frequency.");
    return LIGHT / frequency.get();
  };
  const length = (name, title, unit, more) => number(`antenna.${name}`, title, { units: { ...LENGTH, λ: wavelength }, unit, ...more });
  const required = { required: true };
  const kind = choices("antenna.kind", "Kind", "radio", [["array", "Array on a lattice"], ["aperture", "Dish or aperture"], ["elements", "Free layout"], ...(sweep ? [["enclosure", "Any antenna, by its size"]] : [])]);
  const lengths = { units: { ...LENGTH, λ: wavelength }, unit: "mm" };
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
      length("focal_length_m", "Focal length", "m", { placeholder: "for defocus and surface" }),
      length("effective_focal_length_m", "Effective focal length", "m", { placeholder: "of a dual reflector" }),
      ...(sweep ? [checkbox("smooth_illumination", "Its illumination is smooth")] : []),
    ],
    elements: [],
    enclosure: [triple("antenna.size_m", "Side along", lengths), length("radius_m", "Or the radius of a sphere", "mm")],
  };
  const polarisation = select("antenna.polarisation", "Polarisation", [["", "one component at a time"], ...["x", "y", "rhcp", "lhcp"].map((name) => [name, `${name}, and retrieve both`])]);
  const placing = sweep ? [polarisation, triple("antenna.offset_m", "Offset along", lengths), triple("antenna.rotation_deg", "Degrees turned about")] : [];
  const drawing = el("figure.setup");
  const files = [
    fileField("elements", "Choose elements file", "Positions as a table or NPZ, and patterns as NPZ", false, onChange),
    fileField("element_pattern", "Choose element patterns", "Optional: one simulator file for all, or one for each", true, onChange),
  ];
  const reference = select("elements.phase_reference", "Element patterns' phase is about", [["", "as the format says"], ["origin", "the origin"], ["element", "each element"]]);
  const elementOptions = tableOptions("elements.", "x_mm,y_mm").slice(0, 1);
  const kindGrids = Object.fromEntries(Object.entries(byKind).map(([name, controls]) => [name, grid(controls)]));
  const [elementGrid, referenceGrid] = [elementOptions, [reference]].map(grid);
  const [elements, elementPatterns] = files;
  const own = () => [frequency, ...byKind[kind.get()], ...placing, ...elementOptions, reference];
  let base = {};

  return {
    frequency,
    files,
    element: el("div.stack", {}, grid([frequency, sweep, kind].filter(Boolean)), Object.values(kindGrids), sweep && [grid(placing), drawing], elements.element, elementGrid, elementPatterns.element, referenceGrid),

    /** Hides what does not apply. */
    arrange(distances = []) {
      const hasElements = ["array", "elements"].includes(kind.get());
      polarisation.element.hidden = !hasElements;
      if (sweep) drawSetup(drawing, () => collect([kind, ...byKind[kind.get()], ...placing]).antenna, distances);
      for (const [name, element] of Object.entries(kindGrids)) element.hidden = name !== kind.get() || !byKind[name].length;
      elements.element.hidden = !hasElements || (kind.get() === "array" && !elements.sources.length && !polarisation.get());
      elementPatterns.element.hidden = !hasElements;
      for (const [element, file] of [[elementGrid, elements], [referenceGrid, elementPatterns]]) element.hidden = !shown(file) || !file.sources.length;
    },

    /** What the form has no control for, such as a mask, is kept. */
    load(job, others) {
      base = pruned({ ...job, method: job.method === "auto" ? null : job.method, seed: job.seed || null, priority: job.priority || null });
      kind.set(byKind[job.antenna?.kind] && job.antenna.kind);
      spread([...own(), ...others], base);
    },

    job(others) {
      const start = structuredClone(base.antenna?.kind === kind.get() ? base : { ...base, antenna: {} });
      const job = collect([kind, ...own(), ...others].map((control) => (shown(control) ? control : { ...control, get: () => undefined })), start);
      if (kind.get() === "array") job.antenna.dy_m ??= job.antenna.dx_m;
      return { ...pruned({ ...job, labels: null }), labels: job.labels };
    },
  };
}
