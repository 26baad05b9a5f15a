// The form for a synthesis: a new one, an earlier one with changes, or the repair of a retrieved array.

import { card, el, fill } from "../dom.js";
import { antennaFields, queueOptions, shown } from "../form/antenna-fields.js";
import { checkbox, grid, indices, number, select, tableOptions } from "../form/fields.js";
import { fileField } from "../form/files.js";
import { regionsField } from "../form/regions.js";
import { partsOf, sendingForm, storedFiles } from "../form/sending.js";

const OBJECTIVES = [["", "meet the mask"], ["ripple", "least ripple"], ["dynamic_range", "least dynamic range"]];
const METHODS = [["", "auto"], ...["local", "enumeration", "global"].map((name) => [name, name])];

export function synthesizePage(page, earlier, designMask = null) {
  const repair = earlier && earlier.job.kind !== "synthesis";
  const title = repair ? "Repair the beam" : earlier ? "Run again with changes" : "New synthesis";
  const onChange = () => changed();
  const [antenna, regions] = [antennaFields(onChange), regionsField(onChange)];
  const mask = fileField("mask", "Choose mask file", "Optional: lower_db and upper_db at each direction, in place of regions", false, onChange);
  const retrieval = fileField("retrieval", "Choose a retrieval's result", "Optional: it gives the dead elements and the gains", false, onChange);
  const levels = [
    number("mask.ripple_db", "Ripple, peak to trough (dB)", { required: true }),
    number("mask.sidelobe_db", "Sidelobe level (dB)", { required: true }),
    number("mask.transition", "Transition (direction cosine)", { placeholder: "2λ over the size" }),
  ];
  const ofFile = [...tableOptions("mask.", "u,lower_db,upper_db"), number("target.u", "Target u, if it has no lower bound"), number("target.v", "Target v"), number("target.index", "Or the target point's index")];
  const unsolved = checkbox("accept_unsolved", "Use its faults even if it is not solved");
  const aims = [select("objective", "Objective", OBJECTIVES), indices("off", "Elements switched off", "3,17")];
  const limits = [number("limits.peak_loss_db", "Most peak power lost (dB)"), number("limits.squint_deg", "Most squint (°)"), number("limits.widening", "Most widening (0.1 is a tenth)")];
  const limitGrid = grid(limits);
  const options = [select("method", "Method", METHODS), ...queueOptions()];
  const [byRegions, byFile] = [el("div.stack", {}, regions.element, grid(levels)), grid(ofFile)];
  const [own, files] = [[regions, ...levels, ...ofFile, unsolved, ...aims, ...limits, ...options], [mask, ...antenna.files, retrieval]];

  function arrange() {
    [byRegions.hidden, byFile.hidden, unsolved.element.hidden] = [mask.sources.length > 0, !mask.sources.length, !retrieval.sources.length];
    limitGrid.hidden = !retrieval.sources.length;
    antenna.arrange();
    regions.arrange();
  }

  const request = () => ({ path: "syntheses", job: antenna.job(own), parts: partsOf(files.filter(shown)) });
  const { form, changed } = sendingForm(
    page,
    "Synthesize",
    { request, arrange },
    el("h1", {}, title),
    card("1. Mask", el("p.muted.small", {}, `Directions are the cosines u and v.${designMask ? " This mask is one that the design meets." : ""}`), byRegions, mask.element, byFile),
    card("2. Antenna", antenna.element, retrieval.element, grid([unsolved, ...aims]), limitGrid),
    el("details.card", {}, el("summary", {}, "Options"), grid(options)),
  );
  const { frequency_hz, antenna: described, elements, objective } = earlier?.job ?? {};
  antenna.load(repair ? { frequency_hz, antenna: described, elements, mask: designMask ?? undefined } : { ...earlier?.job, objective: objective === "mask" ? null : objective }, own);
  const stored = [...storedFiles(earlier), ...(repair ? [{ role: "retrieval", name: earlier.title, reuse: `${earlier.id}/result` }] : [])];
  for (const field of files) field.hold(stored.filter(({ role }) => role === field.role));
  page.setTitle(title);
  fill(page.root, el("div.narrow", {}, form));
  changed();
}
