// The finished retrievals that share some labels: their yield, a trend, their elements, and each unit.

import { download, get } from "../api.js";
import { action, alertLine, button, card, el, facts, fill, table } from "../dom.js";
import { drawTrend } from "../plots/lines.js";
import { MapGroup } from "../plots/maps.js";
import { DECISIONS, badge, decisionBadge, fixed, labels, lotAddress, moment, significant, withSigma } from "../words.js";
import { gravityCard } from "./gravity.js";

const PAGE = 25;
const MAPS = [
  ["gain_mean_db", "Mean gain error", "dB", "signed"],
  ["phase_mean_deg", "Mean phase error", "degrees", "signed"],
  ["gain_deviation_db", "Spread of the gain", "dB", "amplitude"],
  ["phase_deviation_deg", "Spread of the phase", "degrees", "amplitude"],
  ["failures", "Units in which it fails", "units", "amplitude"],
  ["dead", "Units in which it is dead", "units", "amplitude"],
];

function yieldCard({ units, solved, decisions, pass_yield, failures }) {
  const counts = pass_yield == null ? [] : Object.entries(decisions).map(([name, count]) => [DECISIONS[name].word, count]);
  const causes = Object.entries(failures).map(([name, count]) => [`Fail ${name}`, count]);
  const unjudged = pass_yield == null && el("p.muted.small", {}, "These jobs have no limits, so nothing has judged the units.");
  return card("Yield", facts([["Yield", pass_yield == null ? null : fixed(100 * pass_yield, 1, " %")], ["Units", units], ["Solved", solved], ...counts, ...causes]), unjudged);
}

function trendCard(first, label, signal, onFigure) {
  const [plot, error, spread] = [el("div.plot"), alertLine(), el("div")];
  const choice = el("select", { id: "trend-figure" }, Object.keys(first.figures).map((name) => el("option", { selected: name === first.figure }, name)));
  let points;
  async function show({ figure, figures, trend }) {
    const { mean, deviation, least, most } = figures[figure];
    fill(spread, facts([["Mean", mean], ["Standard deviation", deviation], ["Least", least], ["Most", most]].map(([name, value]) => [name, significant(value, 3)])));
    await drawTrend(plot, figure, trend, signal);
    if (!points && !signal.aborted) plot.on("plotly_click", (click) => (location.hash = `#/jobs/${points[click.points[0].pointIndex].id}`));
    points = trend;
  }
  choice.addEventListener("change", action(error, async () => (onFigure(choice.value), show(await get("lots", { query: { label, figure: choice.value }, signal })))));
  queueMicrotask(action(error, () => show(first)));
  const field = el("div.field", {}, el("label", { for: choice.id }, "Figure"), choice);
  return card("Trend", el("div.row.spread", {}, field, spread), plot, el("p.muted.small", {}, "Dashed lines are the limits. Click a point to open its unit."), error);
}

function elementsCard(elements, signal) {
  const image = ([field, title, unit, scale]) => {
    const most = elements[field].reduce((largest, value) => Math.max(largest, Math.abs(value)), unit === "units" ? 1 : 0.01);
    return { title, unit, scale, span: [scale === "signed" ? -most : 0, most], values: [elements[field]] };
  };
  const maps = new MapGroup(async () => ({ x: elements.x_m, y: elements.y_m, x_label: "x (m)", y_label: "y (m)", equal_axes: true, images: MAPS.map(image) }), signal);
  queueMicrotask(() => maps.zoomTo({}));
  const hint = `Over ${elements.units} solved units. An element whose mean is off is a fault of the design or the fixture, and not of one unit.`;
  return card("Elements", el("p.muted.small", {}, hint), maps.element);
}

function unitsCard(label, figure, signal) {
  const [listing, error, cursors] = [el("div"), alertLine(), []];
  const only = el("select", { "aria-label": "Decision" }, el("option", { value: "" }, "All units"), Object.entries(DECISIONS).map(([value, { word }]) => el("option", { value }, word)));
  let next;
  const load = action(error, async () => {
    const page = await get("lots/units", { query: { label, decision: only.value, cursor: cursors.at(-1), limit: PAGE }, signal });
    const row = (unit) => [[el("a", { href: `#/jobs/${unit.id}` }, unit.title), el("div", {}, labels(unit))], badge(unit), decisionBadge(unit), unit.failed.join(", "), withSigma(unit.figures[figure] ?? {}), moment(unit.created_at)];
    fill(listing, table(["Unit", "Measurement", "Decision", "Fails", figure, "Submitted"], page.units.map(row)));
    [next, newer.hidden, older.hidden] = [page.next_cursor, !cursors.length, !page.next_cursor];
  });
  const [newer, older] = [button("Newer", () => (cursors.pop(), load())), button("Older", () => (cursors.push(next), load()))];
  only.addEventListener("change", () => ((cursors.length = 0), load()));
  load();
  return { element: card("Units", el("div", {}, only), listing, error, el("div.row", {}, newer, older)), showFigure: (name) => ((figure = name), load()) };
}

export async function lotPage({ root, signal, setTitle }, label) {
  const [chosen, error, body] = [el("textarea", { id: "lot-labels", rows: 2, placeholder: "lot=2026-50" }, label.join("\n")), alertLine(), el("div.stack")];
  const onsubmit = (event) => (event.preventDefault(), (location.hash = lotAddress(chosen.value.split("\n").map((line) => line.trim()).filter(Boolean))));
  const form = el("form.card.row.bottom", { onsubmit }, el("div.field.grow", {}, el("label", { for: chosen.id }, "Labels, one a line as name=value"), chosen), el("button", {}, "Show the lot"));
  setTitle("Lot");
  fill(root, el("h1", {}, "Lot"), form, error, body);
  if (!label.length) return fill(body, el("p.muted", {}, "A lot is all the finished retrievals that have these labels. Any label in the list of jobs leads to its lot too."));
  await action(error, async () => {
    const lot = await get("lots", { query: { label }, signal });
    if (!lot.units) return fill(body, el("p.muted", {}, "No finished retrieval has these labels."));
    const units = unitsCard(label, lot.figure, signal);
    const save = (text, format, name) => button(text, action(error, () => download("lots", name, { label, format })));
    const downloads = el("div.row", {}, save("Units (CSV)", "csv", "units.csv"), lot.elements && save("Elements (CSV)", "elements_csv", "elements.csv"));
    const isTelescope = "elevation_deg" in lot.figures || !lot.solved;
    fill(body, yieldCard(lot), lot.figure && trendCard(lot, label, signal, units.showFigure), units.element, lot.elements && elementsCard(lot.elements, signal), isTelescope && gravityCard(label, signal), card("Downloads", downloads));
  })();
}
