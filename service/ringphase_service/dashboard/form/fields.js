// The form's controls. Each has a `path` into the job, and a place for its error.

import { Problem } from "../api.js";
import { el, fill } from "../dom.js";

export const LENGTH = { mm: 1e-3, cm: 1e-2, m: 1 };
export const FREQUENCY = { GHz: 1e9, MHz: 1e6, THz: 1e12 };
let made = 0;

const tidy = (value) => +value.toPrecision(12);

/** Errors find their field by `data-field`. */
export function withError(element, path, input = element) {
  const error = el("p.error", { id: `error-${++made}`, role: "alert" });
  element.dataset.field = path;
  element.append(error);
  input.setAttribute("aria-describedby", error.id);
  return element;
}

function field(path, title, input, beside = null) {
  input.id = `field-${++made}`;
  return withError(el("div.field", {}, el("label", { for: input.id }, title), el("div.inputs", {}, input, beside)), path, input);
}

/** `units` holds each unit's size in SI, or a function that gives it. A decimal comma is read as a point. */
export function number(path, title, { units, unit, required, placeholder } = {}) {
  const input = el("input", { inputmode: "decimal", autocomplete: "off", placeholder: placeholder ?? (required ? null : "optional") });
  const choice = units && el("select", { "aria-label": `${title}: unit` }, Object.keys(units).map((name) => el("option", { selected: name === unit }, name)));
  const element = field(path, title, input, choice);
  let exact; // what was set, which the text shows rounded
  const refuse = (detail) => new Problem({ detail, field: element.dataset.field });
  const scale = () => (typeof units?.[choice?.value] === "function" ? units[choice.value](refuse) : (units?.[choice.value] ?? 1));
  return {
    path,
    element,
    get() {
      const text = input.value.trim().replace(",", ".").replace("−", "-");
      if (!text && required) throw refuse("This is required.");
      if (text && !Number.isFinite(Number(text))) throw refuse("This must be a number.");
      const value = text ? tidy(Number(text) * scale()) : undefined;
      return value && Math.abs(value / exact - 1) < 1e-11 ? exact : value;
    },
    set: (value) => (input.value = (exact = value) == null ? "" : tidy(value / scale())),
  };
}

/** Three numbers, for x, y and z. One that is left empty beside the others is zero. */
export function triple(path, title, options) {
  const parts = [..."xyz"].map((axis, at) => number(`${path}.${at}`, `${title} ${axis}`, options));
  const get = () => (parts.some((part) => part.get() !== undefined) ? parts.map((part) => part.get() ?? 0) : undefined);
  const element = withError(el("div.fields.wide", {}, parts.map((part) => part.element)), path);
  return { path, element, get, set: (value) => parts.forEach((part, at) => part.set(value?.[at])) };
}

export function select(path, title, options = []) {
  const input = el("select");
  const offer = (pairs) => fill(input, pairs.map(([value, text]) => el("option", { value }, text)));
  offer(options);
  return { path, offer, element: field(path, title, input), get: () => input.value || undefined, set: (value) => (input.value = value ?? input.options[0]?.value) };
}

/** Names with commas between them. */
export function names(path, title, placeholder) {
  const input = el("input", { placeholder, autocomplete: "off" });
  const get = () => (input.value.trim() ? input.value.split(",").map((name) => name.trim()) : undefined);
  return { path, get, element: field(path, title, input), set: (value) => (input.value = value?.join(",") ?? "") };
}

export function text(path, title, placeholder) {
  const input = el("input", { placeholder, autocomplete: "off" });
  return { path, element: field(path, title, input), get: () => input.value.trim() || undefined, set: (value) => (input.value = value ?? "") };
}

export function indices(path, title, placeholder) {
  const control = names(path, title, placeholder);
  const get = () => {
    if (control.get()?.some((text) => !/^\d+$/.test(text))) throw new Problem({ detail: "Write whole numbers, with commas between them.", field: path });
    return control.get()?.map(Number);
  };
  return { ...control, get };
}

export function pairs(path, title, placeholder) {
  const input = el("textarea", { rows: 2, placeholder });
  const element = field(path, title, input);
  element.classList.add("wide");
  const get = () => {
    const lines = input.value.split("\n").filter((line) => line.trim());
    if (lines.some((line) => !line.includes("="))) throw new Problem({ detail: "Write each as name=value, on a line of its own.", field: path });
    return lines.length ? Object.fromEntries(lines.map((line) => line.match(/([^=]*)=(.*)/s).slice(1).map((part) => part.trim()))) : undefined;
  };
  return { path, element, get, set: (value) => (input.value = Object.entries(value ?? {}).map((pair) => pair.join("=")).join("\n")) };
}

/** Objects of numbers, one a line. The last `optional` columns may be left out. */
export function records(path, title, columns, optional = 1) {
  const needed = columns.slice(0, columns.length - optional);
  const input = el("textarea", { rows: 2, placeholder: `One a line: ${needed.join(" ")}${optional ? `, and perhaps ${columns.at(-1)}` : ""}` });
  const element = field(path, title, input);
  element.classList.add("wide");
  const read = (line, at) => {
    const numbers = line.replaceAll("−", "-").split(/[\s;]+|,\s/).filter(Boolean).map((text) => Number(text.replace(",", ".")));
    const fits = numbers.every(Number.isFinite) && numbers.length >= needed.length && numbers.length <= columns.length;
    if (!fits) throw new Problem({ detail: `Line ${at + 1} needs ${needed.join(", ")}, with spaces between.`, field: path });
    return Object.fromEntries(numbers.map((value, column) => [columns[column], value]));
  };
  const get = () => (input.value.trim() ? input.value.trim().split(/\s*\n\s*/).map(read) : undefined);
  const set = (value) => (input.value = (value ?? []).map((each) => columns.map((name) => each[name] ?? 0).join(" ")).join("\n"));
  return { path, element, get, set };
}

export function checkbox(path, title) {
  const input = el("input", { type: "checkbox" });
  const element = withError(el("div.field.wide", {}, el("label.choice", {}, input, title)), path, input);
  return { path, element, get: () => input.checked || undefined, set: (value) => (input.checked = Boolean(value)) };
}

/** `type` is radio for one of the options, or checkbox for a list of them. */
export function choices(path, title, type, options) {
  const name = `group-${++made}`;
  const inputs = options.map(([value]) => el("input", { type, name, value }));
  const listed = el("div", {}, inputs.map((input, at) => el("label.choice", {}, input, options[at][1])));
  const chosen = () => inputs.filter((input) => input.checked).map((input) => input.value);
  return {
    path,
    element: withError(el("fieldset.field.wide", {}, el("legend", {}, title), listed), path),
    get: () => (type === "radio" ? chosen()[0] : chosen().length ? chosen() : undefined),
    set: (value) => inputs.forEach((input) => (input.checked = [value ?? (type === "radio" && options[0][0])].flat().includes(input.value))),
  };
}

export const tableOptions = (prefix, example) => [
  names(`${prefix}columns`, "Columns", example),
  select(`${prefix}scale`, "Values are", [["", "as the titles say"], ["db", "dB"], ["power", "linear power"], ["amplitude", "linear amplitude"]]),
  select(`${prefix}angles`, "Angles are", [["", "as the titles say"], ["deg", "degrees"], ["rad", "radians"]]),
];

export const grid = (controls) => el("div.fields", {}, controls.map((control) => control.element));

/** The controls' values, written into `job`. An empty control takes its field out. */
export function collect(controls, job = {}) {
  for (const { path, get } of controls) {
    const [steps, value] = [path.split("."), get()];
    const parent = steps.slice(0, -1).reduce((part, step) => (value === undefined ? part?.[step] : (part[step] ??= {})), job);
    if (value === undefined) delete parent?.[steps.at(-1)];
    else parent[steps.at(-1)] = value;
  }
  return job;
}

export function spread(controls, job) {
  for (const { path, set } of controls) set(path.split(".").reduce((part, step) => part?.[step], job));
}
