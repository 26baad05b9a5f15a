// The form for a new job, or for an earlier one with changes.

import { Problem } from "../api.js";
import { card, el, fill } from "../dom.js";
import { clearErrors, showError } from "../form/errors.js";
import { dropZone } from "../form/files.js";
import { jobFields } from "../form/job-fields.js";
import { PatternFile } from "../form/pattern-file.js";
import { partsOf, sendingForm, storedFiles } from "../form/sending.js";
import { size } from "../words.js";

const LARGEST_JOB_FILE = 4e6;

/** A dropped file may be a job, such as the one that `ringphase simulate` writes, or a table's layout. */
async function asDocument(file) {
  if (!file.name.toLowerCase().endsWith(".json") || file.size > LARGEST_JOB_FILE) return null;
  const parsed = await file.text().then(JSON.parse).catch(() => null);
  return parsed?.antenna || parsed?.layout_version ? parsed : null;
}

export function submitPage(page, earlier) {
  const { root, signal, service, setTitle } = page;
  const title = earlier ? "Run again with changes" : "New job";
  const [listed, fields, patterns] = [el("div.stack"), jobFields(() => changed()), []];
  let wanted, layout, described = [];

  function request() {
    const sweep = Boolean(fields.sweep.get());
    const options = patterns.map((pattern) => pattern.options(sweep));
    const job = { ...fields.job(), patterns: options.some((each) => JSON.stringify(each) !== "{}") ? options : undefined };
    return { path: sweep ? "batches" : "jobs", job, parts: [...patterns.map(({ source }) => ["pattern", source]), ...partsOf([...fields.shownFiles(), ...patterns.map(({ code }) => code)])] };
  }

  function arrange() {
    patterns.forEach((pattern, at) => pattern.placeAt(at));
    fields.arrange(patterns[0]?.frequencies > 1, patterns.map((pattern) => pattern.distance));
  }

  function addPattern(source) {
    const onRemove = (pattern) => (patterns.splice(patterns.indexOf(pattern), 1), pattern.element.remove(), changed());
    const onChange = (pattern) => {
      if (pattern.follow(wanted)) return;
      if (pattern === patterns[0] && pattern.frequency) fields.frequency.set(pattern.frequency);
      for (const other of patterns.slice(1)) other.follow(patterns[0].frequency);
      changed();
    };
    const options = { ...layout, ...described[patterns.length] };
    const code = stored.find(({ role, name }) => role === "code" && name === options.code);
    patterns.push(new PatternFile(source, options, { signal, onChange, onRemove, code }));
    listed.append(patterns.at(-1).element);
  }

  function load(job) {
    [described, wanted] = [job.patterns ?? [], job.frequency_hz];
    fields.load(job);
  }

  async function take(files) {
    clearErrors(form);
    const documents = await Promise.all(files.map(asDocument));
    const [job, earlier] = [documents.findLast((each) => each?.antenna), patterns.map(({ source }) => source)];
    const dropped = documents.findLast((each) => each?.layout_version);
    if (dropped && dropped.layout_version !== 1) showError(form, new Problem({ detail: "That layout is from a later version of ringphase.", field: "pattern" }));
    else if (dropped) patterns.forEach((pattern) => pattern.use(dropped)), (layout = dropped);
    if (job) {
      load(job);
      for (const pattern of patterns.splice(0)) pattern.element.remove();
      earlier.forEach(addPattern);
    }
    for (const file of files.filter((_, at) => !documents[at]).sort((a, b) => a.name.localeCompare(b.name, "en", { numeric: true }))) {
      const detail = `${file.name} has ${size(file.size)}, past this service's limit of ${service.max_upload_mb} MB.`;
      if (file.size > service.max_upload_mb * 2 ** 20) showError(form, new Problem({ detail, field: "pattern" }));
      else addPattern({ name: file.name, file });
    }
    changed();
  }

  async function check() {
    if (!patterns.length) throw new Problem({ detail: "Add at least one pattern file.", field: "pattern" });
    await Promise.all(patterns.map((pattern) => pattern.ready));
    const { antenna, patterns: options = [] } = request().job;
    if (antenna.kind === "aperture" && !antenna.focal_length_m && options.some(({ defocus_m }) => defocus_m)) {
      throw new Problem({ detail: "This is required, since a pattern is defocused.", field: "antenna.focal_length_m" });
    }
    const unread = patterns.findIndex(({ found }) => found.problem && !found.problem.passing);
    if (unread >= 0) throw new Problem({ detail: "This file cannot be used as it is.", field: `patterns.${unread}` });
  }

  const cards = [el("h1", {}, title), card("1. Patterns", listed, dropZone(take, signal)), fields.cards];
  const { form, changed } = sendingForm(page, "Retrieve", { request, arrange, check }, cards);
  const stored = storedFiles(earlier);
  load(earlier?.job ?? {});
  stored.filter(({ role }) => role === "pattern").forEach(addPattern);
  for (const field of fields.files) field.hold(stored.filter(({ role }) => role === field.role));
  setTitle(title);
  fill(root, el("div.narrow", {}, form));
  changed();
}
