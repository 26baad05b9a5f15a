// Maps over the same axes. They zoom together, and a zoom fetches the detail that the whole map left out.

import { action, alertLine, button, el, fill } from "../dom.js";
import { axis, draw } from "./plotly.js";

const stops = (text) => text.split(" ").map((shade, at, all) => [at / (all.length - 1), `#${shade}`]);
// Matplotlib's magma, twilight_shifted (which is cyclic) and RdBu, as in the product's pictures.
export const SCALES = {
  power: "Viridis",
  amplitude: stops("000004 2c115f 721f81 b73779 f1605d feb078 fcfdbf"),
  phase: stops("2f1436 4e186f 5e43a5 6276ba 7ba1c2 b3c6ce e2d9e2 d4bcac c68a6d b25652 8e2c50 581647 2f1436"),
  signed: stops("053061 3783bb a7d0e4 f7f6f6 f7b799 c94741 67001f"),
};

function figure(maps, image, window) {
  const { x, y, x_label, y_label } = maps;
  const range = (name) => (`${name}_min` in window ? { range: [window[`${name}_min`], window[`${name}_max`]] } : {});
  const readOut = (value) => `${x_label}: %{x:.4~g}<br>${y_label}: %{y:.4~g}<br>%{${value}:.4~g} ${image.unit}<extra></extra>`;
  const flat = (values) => values.every((value) => value === values[0]);
  if (x.length && flat(x) !== flat(y) && !("x_min" in window)) {
    const [position, label] = flat(y) ? [x, x_label] : [y, y_label];
    const dots = { x: position, y: image.values.flat(), mode: "markers", hovertemplate: `%{x:.4~g}: %{y:.4~g} ${image.unit}<extra></extra>` };
    return [[dots], { xaxis: axis(label), yaxis: axis(image.unit, { range: image.span.map((end, at) => end + (at - 0.5) * 4) }) }];
  }
  const ticks = image.scale === "phase" ? { dtick: 90 } : { nticks: 7 };
  const colorbar = { title: { text: image.unit === "degrees" ? "°" : image.unit, side: "top" }, thickness: 12, len: 0.95, xpad: 4, outlinewidth: 0, ...ticks };
  const [colorscale, [low, high]] = [SCALES[image.scale], image.span];
  const size = Math.min(Math.max(170 / Math.sqrt(x.length), 4), 22);
  const trace = maps.gridded
    ? { type: "heatmap", z: image.values, zmin: low, zmax: high, colorscale, colorbar, hoverongaps: false, hovertemplate: readOut("z") }
    : {
        mode: "markers",
        marker: { color: image.values[0], cmin: low, cmax: high, colorscale, colorbar, size: image.values[0].map((v) => (v == null ? 0 : size)), opacity: 1 },
        hovertemplate: readOut("marker.color"),
      };
  const shared = { showgrid: false, constrain: "domain", nticks: 5, tickangle: 0, exponentformat: "e" };
  const equal = maps.equal_axes ? { scaleanchor: "x" } : {};
  return [[{ x, y, ...trace }], { xaxis: axis(x_label, { ...shared, ...range("x") }), yaxis: axis(y_label, { ...shared, ...equal, ...range("y") }) }];
}

export class MapGroup {
  #plots = [];
  #error = alertLine();
  #grid = el("div.plots");
  #latest;
  #whole;

  /** `fetchWindow({x_min, …})` gives the maps; `onPoint({x, y})` hears of a click. */
  constructor(fetchWindow, signal, onPoint) {
    Object.assign(this, { fetchWindow, signal, onPoint, element: el("div", {}, this.#grid, this.#error) });
  }

  async zoomTo(window) {
    this.#latest = window;
    const whole = (this.#whole ??= await this.fetchWindow({}));
    const maps = whole.reduced && "x_min" in window ? await this.fetchWindow(window) : whole;
    if (this.#latest !== window) return;
    const first = !this.#plots.length;
    if (first) {
      this.#plots = maps.images.map(({ title }) => el("div.plot", { role: "img", "aria-label": title }));
      this.#grid.classList.add(["one", "two", "three", "four"][maps.images.length - 1] ?? "many");
      fill(this.#grid, this.#plots.map((plot, at) => el("figure", {}, el("figcaption", {}, maps.images[at].title), plot)));
    }
    for (const [at, plot] of this.#plots.entries()) {
      await draw(plot, () => figure(maps, maps.images[at], window), this.signal);
      if (first && !this.signal.aborted) this.#listen(plot);
    }
  }

  #zoom(window) {
    action(this.#error, () => this.zoomTo(window))();
  }

  #windowOf({ layout: { xaxis, yaxis } }) {
    return { x_min: xaxis.range[0], x_max: xaxis.range[1], y_min: yaxis.range[0], y_max: yaxis.range[1] };
  }

  #isMap(plot) {
    return Boolean(plot?.data && (plot.data[0].z ?? plot.data[0].marker?.colorscale));
  }

  #listen(plot) {
    if (!this.#isMap(plot)) return;
    plot.on("plotly_click", ({ points }) => this.onPoint?.(points[0]));
    plot.on("plotly_relayout", (change) => {
      const names = Object.keys(change).join();
      if (names.includes("autorange")) this.#zoom({});
      else if (names.includes("range")) this.#zoom(this.#windowOf(plot));
    });
  }

  /** For the keyboard and for fingers. */
  zoomButtons(name) {
    const move = (factor, across = 0, up = 0) => () => {
      if (!this.#isMap(this.#plots[0])) return;
      const window = "x_min" in this.#latest ? { ...this.#latest } : this.#windowOf(this.#plots[0]);
      for (const [low, high, shift] of [["x_min", "x_max", across], ["y_min", "y_max", up]]) {
        const width = window[high] - window[low];
        const middle = window[low] + width * (0.5 + shift / 3);
        [window[low], window[high]] = [middle - (factor * width) / 2, middle + (factor * width) / 2];
      }
      this.#zoom(window);
    };
    const moves = [
      ["+", "Zoom in", move(0.5)],
      ["−", "Zoom out", move(2)],
      ["←", "Move left", move(1, -1)],
      ["→", "Move right", move(1, 1)],
      ["↑", "Move up", move(1, 0, 1)],
      ["↓", "Move down", move(1, 0, -1)],
      ["All", "Show all", () => this.#zoom({})],
    ];
    const buttons = moves.map(([sign, title, click]) => Object.assign(button(sign, click, "quiet"), { title, ariaLabel: title }));
    return el("div.row", { role: "group", "aria-label": `${name}: zoom` }, buttons);
  }
}
