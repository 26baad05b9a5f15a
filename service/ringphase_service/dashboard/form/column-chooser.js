// A table's first rows, with a choice of meaning for each column, and the layout file that keeps that choice.

import { save } from "../api.js";
import { button, el, fill } from "../dom.js";

const ANGLES = { theta: "θ", phi: "φ", az: "Azimuth", el: "Elevation" };
const COMPONENTS = { co: "co-polar", cross: "cross-polar", theta: "θ component", phi: "φ component", l3x: "x (Ludwig 3)", l3y: "y (Ludwig 3)", rhcp: "RHCP", lhcp: "LHCP", total: "total" };
const VALUES = { power_db: "Level in dB", power: "Linear power", amplitude_linear: "Linear amplitude", phase_deg: "Phase in degrees", phase_rad: "Phase in radians", real: "Real part", imag: "Imaginary part" };

const each = (names, units) => Object.entries(names).flatMap(([name, text]) => Object.entries(units).map(([unit, words]) => [`${name}_${unit}`, `${text} in ${words}`]));
const GROUPS = [
  ["Direction", [...each(ANGLES, { deg: "degrees", rad: "radians" }), ...each({ az: ANGLES.az, el: ANGLES.el }, { arcmin: "arcminutes", arcsec: "arcseconds" }), ["u", "u"], ["v", "v"]]],
  ["Value", Object.entries(VALUES)],
  ["Position", each({ x: "x", y: "y", z: "z" }, { mm: "mm", m: "m" })],
  ["Data sets", [...each({ frequency: "Frequency" }, { ghz: "GHz", mhz: "MHz", hz: "Hz" }), ["chi_deg", "Probe's angle in degrees"], ["state", "Beam or other setting"]]],
  ...Object.entries(COMPONENTS).map(([name, words]) => [`Value, ${words}`, Object.entries(VALUES).map(([value, text]) => [`${name}_${value}`, `${text}, ${words}`])]),
];
const OFFERED = new Set(GROUPS.flatMap(([, options]) => options.map(([value]) => value)));

function meaningOf(label, meaning) {
  const option = ([value, text]) => el("option", { value, selected: value === meaning }, text);
  const own = meaning === "-" || OFFERED.has(meaning) ? [] : [[meaning, meaning.replaceAll("_", " ")]];
  return el("select", { "aria-label": label }, [["-", "Not used"], ...own].map(option), GROUPS.map(([name, options]) => el("optgroup", { label: name }, options.map(option))));
}

export class ColumnChooser {
  element = el("div.stack.tight");
  #shown;

  /** `choose` takes the columns' names, and `options` gives all that a layout holds. */
  constructor(choose, options) {
    Object.assign(this, { choose, options });
  }

  show(head, chosen) {
    if (!head) return fill(this.element);
    const { titles, rows, leading } = head;
    const meanings = chosen?.length === head.meanings.length ? chosen : head.meanings;
    const state = JSON.stringify([rows, leading, meanings]);
    if (state === this.#shown) return; // so that the list in use keeps the focus
    this.#shown = state;
    const label = (at) => (leading == null || at < leading ? `Column ${at + 1}` : at === leading ? "The first row" : "The values");
    const lists = meanings.map((meaning, at) => meaningOf(`${label(at)} is`, meaning));
    const onchange = () => {
      const names = lists.map((list) => list.value);
      this.#shown = JSON.stringify([rows, leading, names]);
      this.choose(names);
    };
    const cells = (kind, row) => el("tr", {}, row.map((cell) => el(kind, {}, cell)));
    const table = el("table", {}, el("thead", {}, leading == null && cells("td", lists), cells("th", titles)), el("tbody", {}, rows.map((row) => cells("td", row))));
    const ofMatrix = leading != null && el("div.fields", {}, lists.map((list, at) => el("label.field", {}, label(at), list)));
    const keep = () => {
      const layout = { layout_version: 1, ...this.options(), titles: leading == null ? titles : undefined };
      save(new Blob([JSON.stringify(layout, null, 2)], { type: "application/json" }), "layout.json");
    };
    const hint = el("span.small.muted", {}, "Drop that file here with the next table of this kind, or give it to the command as --layout.");
    fill(this.element, el("div.stack.tight", { onchange }, ofMatrix, el("div.scroll.chooser", {}, table)), el("div.row", {}, button("Save this layout", keep), hint));
  }
}
