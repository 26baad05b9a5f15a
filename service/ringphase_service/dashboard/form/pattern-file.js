// One pattern file in the form: what was recognised in it, a preview, and the choices that it leaves open.

import { post } from "../api.js";
import { button, el, facts, fill } from "../dom.js";
import { MapGroup } from "../plots/maps.js";
import { defocusSign, significant } from "../words.js";
import { ColumnChooser } from "./column-chooser.js";
import { inFormWords } from "./errors.js";
import { fileField } from "./files.js";
import { LENGTH, checkbox, collect, grid, names, number, select, spread, tableOptions, withError } from "./fields.js";

const describeSet = ({ frequency_hz, defocus_m, label }, at) =>
  [frequency_hz && significant(frequency_hz / 1e9, 9, " GHz"), defocus_m != null && `defocus ${significant(1e3 * defocus_m, 4, " mm")}`, label]
    .filter(Boolean)
    .join(", ") || `set ${at}`;

export class PatternFile {
  found = { sets: [] };
  #set = select("set", "Frequency or data set");
  #component = select("component", "Component");
  #table = [...tableOptions("", "theta_deg,phi_deg,power_db"), names("axes", "Axes that it lacks", "phi_deg=90")];
  #defocus = number("defocus_m", "Defocus", { units: LENGTH, unit: "mm" });
  #crossPolar = number("cross_polar_db", "Other polarisation (dB)", { placeholder: "such as -35" });
  #near = [
    number("z_m", "Distance from the antenna", { units: LENGTH, unit: "mm", placeholder: "the file's" }),
    select("length_unit", "Unit of x and y", [["", "the file's"], ...["m", "cm", "mm", "in"].map((unit) => [unit, unit])]),
    checkbox("near_field", "Use it as a near field"),
  ];
  #space = [
    number("radius_m", "Probe's distance", { units: LENGTH, unit: "mm", placeholder: "the file's, or far" }),
    select("quantity", "Levels are", [["", "as the file says"], ["eirp_w", "EIRP"], ["field_v2_m2", "field strength squared"]]),
    number("elevation_deg", "Telescope's elevation (°)"),
  ];
  #track = checkbox("track", "Each row has its own place: x, y and z, or a range");
  #chooser = new ColumnChooser(
    (names) => {
      this.#table[0].set(names);
      this.#titles = undefined;
      this.#look();
    },
    () => collect([...this.#table, ...this.#near.slice(1), this.#space[1], this.#track]),
  );
  #titles; // that a layout expects
  #chosen;
  #looking;

  /** `source` is `{name, file}`, or `{name, reuse}` for a stored one. */
  constructor(source, options, { signal, onChange, onRemove, code }) {
    this.code = fileField("code", "Choose its code file", "if the elements' phases were coded for this pattern, or its readings only number their codes", false, () => onChange(this));
    this.code.hold(code ? [code] : []);
    Object.assign(this, { source, signal, onChange });
    this.#chosen = { set: options.set ?? undefined, component: options.component ?? undefined };
    this.#titles = options.titles ?? undefined;
    spread([this.#defocus, this.#crossPolar, ...this.#table, ...this.#near, ...this.#space, this.#track], options);
    this.nearFields = Object.assign(grid(this.#near), { hidden: true });
    this.summary = el("div", { role: "status" });
    this.preview = el("div");
    this.sign = defocusSign();
    const showSign = () => (this.sign.hidden = !this.#defocus.element.querySelector("input").value && !this.#defocus.element.matches(":focus-within"));
    for (const event of ["input", "focusin"]) this.#defocus.element.addEventListener(event, showSign);
    showSign();
    this.fault = el("p.error", { role: "alert" });
    this.tableFields = el("details", { hidden: true }, el("summary", {}, "How to read the table"), this.#chooser.element, grid([...this.#table, this.#track]));
    const remove = Object.assign(button("Remove", () => onRemove(this), "quiet"), { ariaLabel: `Remove ${source.name}` });
    const about = el("div.stack", {}, this.summary, this.fault, grid([this.#set, this.#component, this.#crossPolar, this.#defocus, ...this.#space]), this.sign, this.code.element, this.nearFields);
    const top = el("div.row.spread", {}, el("h3", {}, source.name), remove);
    this.element = withError(el("div.card.stack.tight", { role: "group", "aria-label": source.name, tabindex: -1 }, top, el("div.columns", {}, about, this.preview), this.tableFields), "");
    for (const control of [this.#set, this.#component, ...this.#table, ...this.#near, this.#track]) {
      control.element.addEventListener("change", () => {
        if (control.path in this.#chosen) this.#chosen[control.path] = control === this.#set ? this.#index() : control.get();
        if (control === this.#table[0]) this.#titles = undefined;
        this.#look();
      });
    }
    this.#set.element.hidden = this.#component.element.hidden = this.#crossPolar.element.hidden = true;
    this.#look();
  }

  use(layout) {
    spread([...this.#table, ...this.#near.slice(1), this.#space[1], this.#track], layout);
    this.#titles = layout.titles ?? undefined;
    this.#look();
  }

  #index() {
    return this.#set.get() === undefined ? undefined : Number(this.#set.get());
  }

  /** Tells it where it stands in the job's `patterns`. */
  placeAt(index) {
    this.element.dataset.field = `patterns.${index}`;
    this.code.element.dataset.field = `patterns.${index}.code`;
    for (const { element, path } of [this.#set, this.#component, this.#defocus, this.#crossPolar, ...this.#table, ...this.#near, ...this.#space]) element.dataset.field = `patterns.${index}.${path}`;
  }

  get frequency() {
    return this.found.sets[this.#chosen.set ?? this.found.set ?? 0]?.frequency_hz;
  }

  /** Of its probe from the origin, as typed or as the file has it. */
  get distance() {
    try {
      return this.#space[0].get() ?? this.found.radius_m;
    } catch {
      return undefined;
    }
  }

  get frequencies() {
    return new Set(this.found.sets.map((set) => set.frequency_hz).filter(Boolean)).size;
  }

  /** Moves to the set with this frequency, unless one has been chosen. Returns whether it did. */
  follow(frequency) {
    const at = this.found.sets.findIndex((set) => Math.abs(set.frequency_hz / frequency - 1) < 1e-6);
    if (this.#chosen.set !== undefined || this.frequencies < 2 || at < 0) return false;
    this.#chosen.set = at;
    this.#look();
    return true;
  }

  options(sweep) {
    const several = this.found.sets.length > 1 && !this.#allAtOnce();
    const set = sweep && this.frequencies > 1 ? undefined : (this.#chosen.set ?? (several ? (this.found.set ?? 0) : undefined));
    return collect([this.#defocus, this.#crossPolar, ...this.#table, ...this.#near, ...this.#space, this.#track], { set, titles: this.#titles, component: this.#chosen.component, code: this.code.sources[0]?.name });
  }

  /** A file of defocused maps, or of a near field's planes, is all of a job's patterns. */
  #allAtOnce() {
    return this.found.is_one_measurement;
  }

  async #look() {
    this.#looking?.abort();
    const signal = AbortSignal.any([this.signal, (this.#looking = new AbortController()).signal]);
    const body = new FormData();
    try {
      body.append("options", JSON.stringify(collect([...this.#table, ...this.#near, this.#track], { ...this.#chosen, titles: this.#titles })));
    } catch (problem) {
      return (this.fault.textContent = problem.message);
    }
    body.append(...(this.source.file ? ["pattern", this.source.file] : ["reuse", this.source.reuse]));
    fill(this.summary, el("p.muted", {}, "Reading…"));
    this.ready = post("inspections", { body, signal }).catch((error) => ({ sets: [], components: [], problem: error }));
    const found = await this.ready;
    if (signal.aborted) return;
    this.#show((this.found = found));
    this.onChange(this);
    if (!found.preview) return fill(this.preview);
    const maps = new MapGroup(async () => ({ ...found.preview, reduced: false }), signal);
    fill(this.preview, maps.element);
    await maps.zoomTo({});
  }

  #show({ problem, format, sets, set, components, component, has_phase, near_field, is_stepped, grid, levels, table, is_doubtful, notes = [] }) {
    const phase = has_phase ? "in the file, and used only to check the result" : null;
    fill(this.summary, facts([["Recognised as", format], ["Grid", grid], ["Levels", levels], ["Phase", phase]], "plain"), notes.map((note) => el("p.small.muted", {}, note)));
    this.fault.textContent = problem ? inFormWords(problem) : "";
    this.#set.offer([...(this.#allAtOnce() ? [["", "all its maps"]] : []), ...sets.map((each, at) => [at, describeSet(each, at)])]);
    this.#set.set(this.#allAtOnce() ? this.#chosen.set : set);
    this.#component.offer([...(component ? [] : [["", "Choose one…"]]), ...components.map((name) => [name, name])]);
    this.#component.set(component);
    [this.#set.element.hidden, this.#component.element.hidden] = [sets.length < 2, components.length < 2];
    this.#defocus.element.hidden = near_field || is_stepped || (Boolean(problem) && !format);
    this.#crossPolar.element.hidden = component !== "total" && !this.#crossPolar.element.querySelector("input").value;
    this.nearFields.hidden = !near_field;
    this.#space[0].element.hidden = near_field;
    this.#space[2].element.hidden = near_field || is_stepped;
    this.#chooser.show(table, this.#table[0].get());
    this.tableFields.hidden = format ? format !== "table" : !(table || this.#asksHowToRead(problem));
    this.tableFields.open ||= is_doubtful || this.#asksHowToRead(problem);
  }

  #asksHowToRead(problem) {
    return Boolean(problem) && (/--(scale|angles|columns|axes|track)/.test(problem.detail) || this.#table.some((control) => control.get()));
  }
}
