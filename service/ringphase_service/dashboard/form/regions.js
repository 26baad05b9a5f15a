// A mask's regions, as one control with a row of fields for each.

import { button, el } from "../dom.js";
import { collect, grid, number, records, select, spread } from "./fields.js";

const SHAPES = [["interval", "Interval"], ["cosecant", "Cosecant"], ["ellipse", "Ellipse"], ["polygon", "Polygon"]];
const required = { required: true };
const zero = { placeholder: "0" };

function region(given, onRemove) {
  const shape = select("shape", "Shape", SHAPES);
  const across = [number("across.0", "Across, from", zero), number("across.1", "Across, to", zero)];
  const interval = [select("axis", "Along", [["", "u"], ["v", "v"]]), number("start", "From", required), number("stop", "To", required), ...across];
  const ellipse = [number("u", "Centre u", zero), number("v", "Centre v", zero), number("radius_u", "Radius along u", required), number("radius_v", "Radius along v", required), number("angle_deg", "Turned by (°)", zero)];
  const [polygon, level] = [[records("corners", "Corners", ["u", "v"], 0)], number("level_db", "Level (dB)", zero)];
  const [all, byShape] = [[shape, ...interval, ...ellipse, ...polygon, level], { interval, cosecant: interval, ellipse, polygon }];
  const used = () => [shape, ...byShape[shape.get()], level];
  spread(all, { ...given, axis: given.axis === "v" ? "v" : null, corners: given.corners?.map(([u, v]) => ({ u, v })) });
  const self = {
    element: el("div.card.stack.tight", {}, grid(all), el("div", {}, button("Remove region", () => onRemove(self), "quiet"))),
    arrange(at) {
      for (const control of all) [control.element.hidden, control.element.dataset.field] = [!used().includes(control), `mask.regions.${at}.${control.path}`];
      shape.element.dataset.field = `mask.regions.${at}`;
    },
    get() {
      const { across, corners, ...rest } = collect(used());
      return { ...rest, across: across && [across[0] ?? 0, across[1] ?? 0], corners: corners?.map(({ u, v }) => [u, v]) };
    },
  };
  return self;
}

export function regionsField(onChange) {
  const [listed, regions] = [el("div.stack"), []];
  const remove = (one) => (regions.splice(regions.indexOf(one), 1), one.element.remove(), onChange());
  const add = (given) => (regions.push(region(given, remove)), listed.append(regions.at(-1).element));
  return {
    path: "mask.regions",
    element: el("div.stack", {}, listed, el("div", {}, button("Add region", () => (add({}), onChange())))),
    arrange: () => regions.forEach((one, at) => one.arrange(at)),
    get: () => (regions.length ? regions.map((one) => one.get()) : undefined),
    set: (value) => (value ?? [{}]).forEach(add),
  };
}
