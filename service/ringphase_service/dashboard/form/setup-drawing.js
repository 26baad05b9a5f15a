// The set-up from the side and to scale, so that a wrong unit or sign shows before the job is sent.

import { el, fill } from "../dom.js";
import { significant } from "../words.js";

const [WIDTH, HEIGHT, REACH] = [420, 250, 110]; // pixels; the last is that of the farthest thing drawn

function svg(name, attributes, ...children) {
  const element = document.createElementNS("http://www.w3.org/2000/svg", name);
  for (const [key, value] of Object.entries(attributes)) element.setAttribute(key, value);
  element.append(...children);
  return element;
}

/** Its width along x and its depth along z; a free layout's are not known here. */
function sizeOf({ kind, nx, dx_m, diameter_m, size_m, radius_m }) {
  if (kind === "enclosure") return size_m ? [size_m[0], size_m[2]] : [2 * radius_m, 2 * radius_m];
  return [kind === "array" ? nx * dx_m : diameter_m, 0];
}

/** `describe` gives the job's antenna, and throws while the form is incomplete. `distances` are the probe's. */
export function drawSetup(figure, describe, distances) {
  let antenna;
  try {
    antenna = describe();
  } catch {
    antenna = null;
  }
  const radii = [...new Set(distances.filter((each) => each > 0))];
  figure.hidden = !antenna || !radii.length;
  if (figure.hidden) return;
  const [[x, , z], [width, depth]] = [antenna.offset_m ?? [0, 0, 0], sizeOf(antenna).map((side) => Math.abs(side) || 0)];
  const scale = REACH / Math.max(...radii, Math.hypot(x, z) + Math.hypot(width, depth) / 2);
  const [across, deep] = [Math.max(width * scale, 4), Math.max(depth * scale, 4)];
  const label = (text, at, up, more) => svg("text", { x: at, y: -up, ...more }, text);
  const sphere = (radius, at) => {
    const [r, angle] = [radius * scale, 0.9 - 0.5 * at];
    const [right, up] = [r * Math.cos(angle), r * Math.sin(angle)];
    const probe = svg("circle", { class: "probe", cx: right, cy: -up, r: 4 });
    return [svg("circle", { class: "path", r }), probe, label(`probe at ${significant(1e3 * radius, 3, " mm")}`, right + 9, up)];
  };
  const place = `translate(${x * scale} ${-z * scale}) rotate(${antenna.rotation_deg?.[1] ?? 0})`;
  const picture = svg(
    "svg",
    { viewBox: `${-WIDTH / 2} ${-HEIGHT / 2} ${WIDTH} ${HEIGHT}`, role: "img", "aria-label": "The set-up from the side" },
    svg("path", { class: "axes", d: `M${-REACH} 0H${REACH + 8}M0 ${REACH}V${-REACH - 8}` }),
    label("x", REACH + 12, -4),
    label("z", 5, REACH + 4),
    ...radii.slice(0, 4).flatMap(sphere),
    svg("rect", { class: "antenna", x: -across / 2, y: -deep / 2, width: across, height: deep, transform: place }),
  );
  fill(figure, picture, el("figcaption", {}, "The antenna and the probe's path from the side, to scale. The axes cross at the turntable's centre."));
}
