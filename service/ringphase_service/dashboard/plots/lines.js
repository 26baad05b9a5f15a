// Cuts, and the fit's progress.

import { axis, colour, draw } from "./plotly.js";

const DEPTH_DB = 70;

const LEGEND = { showlegend: true, legend: { orientation: "h", x: 0.5, xanchor: "center", y: 1, yanchor: "bottom" }, hovermode: "x" };

function inMask(cut, trace) {
  const [bounds, known] = [cut.upper_db.concat(cut.lower_db), (values) => values.filter((value) => value != null)];
  const top = Math.max(...known(bounds.concat(cut.fitted_db)));
  const range = [Math.min(...known(bounds), top - 5) - 15, top + 2];
  const bound = { mode: "lines+markers", marker: { size: 1 }, line: { width: 1, shape: "hvh", color: colour("bad") } };
  const pattern = trace("pattern", cut.fitted_db, " dB", { mode: "lines", line: { width: 1.5, color: colour("accent") } });
  const traces = [trace("upper bound", cut.upper_db, " dB", bound), trace("lower bound", cut.lower_db, " dB", bound), pattern];
  return [traces, { xaxis: axis(cut.label), yaxis: axis("power (dB)", { range }), ...LEGEND }];
}

function asMeasured(cut, trace) {
  const dots = (shade) => ({ mode: "markers", marker: { size: 4, color: colour(shade) } });
  const levels = cut.measured_db.filter((value) => value != null);
  const top = Math.max(...levels, -DEPTH_DB);
  const range = [Math.max(Math.min(...levels, top), top - DEPTH_DB) - 3, top + 3];
  return [
    [
      trace("measured", cut.measured_db, " dB", dots("muted")),
      trace("fitted", cut.fitted_db, " dB", { mode: "lines", line: { width: 1.5, color: colour("accent") } }),
      trace("phase", cut.phase_deg, "°", { yaxis: "y2", ...dots("good") }),
    ],
    {
      xaxis: axis(cut.label, { anchor: "y2" }),
      yaxis: axis("power (dB)", { domain: [0.42, 1], range }),
      yaxis2: axis("phase (°)", { domain: [0, 0.34], range: [-200, 200], dtick: 180 }),
      ...LEGEND,
    },
  ];
}

export function drawCut(element, cut, signal) {
  const trace = (name, y, unit, style) => ({ name, x: cut.position, y, hovertemplate: `%{y:.1f}${unit}`, ...style });
  const hasMask = cut.upper_db.length > 0;
  element.ariaLabel = `${hasMask ? "Pattern and mask" : "Power and phase"} along ${cut.label}`;
  element.role = "img";
  return draw(element, () => (hasMask ? inMask : asMeasured)(cut, trace), signal);
}

/** The antenna's own field, which has no measured points. */
export function drawOwnCut(element, cut, signal) {
  const trace = (name, y, unit, style) => ({ name, x: cut.position, y, hovertemplate: `%{y:.1f}${unit}`, ...style });
  const figure = () => {
    const [[, power, phase], layout] = asMeasured({ ...cut, measured_db: cut.fitted_db }, trace);
    return [[{ ...power, name: "power" }, phase], layout];
  };
  Object.assign(element, { ariaLabel: "The far field along θ", role: "img" });
  return draw(element, figure, signal);
}

/** `series` are pairs of a name and its values. */
export function drawSeries(element, across, x, title, series, signal) {
  const traces = () => series.map(([name, y], at) => ({ name, x, y, mode: "lines+markers", line: { color: colour(at ? "good" : "accent") } }));
  Object.assign(element, { ariaLabel: title, role: "img" });
  return draw(element, () => [traces(), { xaxis: axis(across), yaxis: axis(""), ...(series.length > 1 ? LEGEND : {}) }], signal);
}

/** One figure over the units of a lot, with its limits. */
export function drawTrend(element, name, points, signal) {
  const [x, column] = [points.map((_, at) => at + 1), (field) => points.map((point) => point[field])];
  const figure = () => {
    const shades = { pass: colour("good"), fail: colour("bad"), inconclusive: colour("warn"), null: colour("accent") };
    const limit = (field) => ({ x, y: column(field), mode: "lines", hoverinfo: "skip", line: { color: colour("bad"), dash: "dash", width: 1, shape: "hvh" } });
    const marker = { size: points.length > 500 ? 4 : 8, color: column("decision").map((each) => shades[each]), symbol: column("decision").map((each) => (each === "fail" ? "x" : "circle")) };
    const error_y = { array: column("sigma"), visible: points.length <= 500, color: colour("field"), thickness: 1, width: 0 };
    const units = { x, y: column("value"), mode: "markers", marker, error_y, hovertemplate: "unit %{x}: %{y:.4~g}<extra></extra>" };
    return [[units, limit("lower"), limit("upper")], { xaxis: axis("solved unit, oldest first", points.length < 12 ? { dtick: 1 } : {}), yaxis: axis(name) }];
  };
  Object.assign(element, { ariaLabel: "The trend", role: "img" });
  return draw(element, figure, signal);
}

/** One line for each start. */
export function drawHistory(element, { step, misfit_db, start }, signal) {
  const [x, y, starts] = [[], [], []];
  misfit_db.forEach((misfit, at) => {
    if (at && start[at] !== start[at - 1]) [x, y, starts].forEach((list) => list.push(null));
    x.push(step?.[at] ?? at + 1);
    y.push(misfit);
    starts.push(start[at]);
  });
  const hovertemplate = "start %{customdata}: %{y:.1f} dB<extra></extra>";
  const figure = () => [
    [{ x, y, customdata: starts, hovertemplate, mode: "lines+markers", marker: { size: 4 }, line: { color: colour("accent") } }],
    { xaxis: axis("step"), yaxis: axis("misfit (dB)") },
  ];
  element.ariaLabel = "The misfit at each step of the search";
  element.role = "img";
  return draw(element, figure, signal);
}
