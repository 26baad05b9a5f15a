// The best field so far, while a job runs.

import { el } from "../dom.js";
import { fixed } from "../words.js";
import { SCALES } from "./maps.js";
import { axis, draw } from "./plotly.js";

const VIEWS = [
  ["field", "level_db", "Field, level", "dB", "power", -50, 0],
  ["field", "phase_deg", "Field, phase", "°", "phase", -180, 180],
  ["source", "level_db", "Source, level", "dB", "power", -30, 0],
  ["source", "phase_deg", "Source, phase", "°", "phase", -180, 180],
];

export function preview(signal) {
  const plots = VIEWS.map(([, , title]) => el("div.plot.low", { role: "img", "aria-label": `${title}, so far` }));
  const caption = el("p.muted");
  const element = el("div.stack.tight", { hidden: true }, caption, el("div.columns", {}, ...plots));
  let shown;
  const show = (best) => {
    element.hidden = !best;
    if (!best || shown === JSON.stringify(best)) return;
    shown = JSON.stringify(best);
    caption.textContent = `The best field so far misses the data by ${fixed(best.residual_db, 1, " dB")}. It has no verdict yet, and may be wrong.`;
    VIEWS.forEach(([part, name, title, unit, scale, zmin, zmax], at) => {
      plots[at].hidden = !best[part];
      if (!best[part]) return;
      const [[dy, dx], colorbar] = [best[part].steps, { title: { text: unit, side: "top" }, thickness: 12, outlinewidth: 0 }];
      const trace = { type: "heatmap", z: best[part][name], dx, dy, zmin, zmax, colorscale: SCALES[scale], colorbar, hoverinfo: "skip" };
      draw(plots[at], () => [[trace], { xaxis: axis(`${title}, by column and row`), yaxis: axis("") }], signal);
    });
  };
  return { element, show };
}
