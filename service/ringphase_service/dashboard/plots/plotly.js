// Plotly, loaded when first needed, in the page's colours. It reads titles as markup: give it no user's text.

const CONFIG = { responsive: true, displayModeBar: false, showTips: false, doubleClick: "autosize" };
const redraws = new Map();
let loading;

/** The content security policy forbids style attributes and style text, but not the style object. */
function keepWithinPolicy() {
  SVGElement.prototype.setAttribute = function (name, value) {
    if (name === "style") this.style.cssText = value;
    else Element.prototype.setAttribute.call(this, name, value);
  };
  // The only style text that Plotly brings is for geographic maps.
  document.head.appendChild = (node) => (node.tagName === "STYLE" && node.textContent ? node : Node.prototype.appendChild.call(document.head, node));
}

function load() {
  loading ??= new Promise((resolve, reject) => {
    keepWithinPolicy();
    const script = Object.assign(document.createElement("script"), { src: "static/plotly.js", onload: resolve });
    script.onerror = () => ((loading = null), reject(new Error("The plotting library could not be loaded.")));
    document.head.append(script);
  });
  return loading;
}

export const colour = (name) => getComputedStyle(document.documentElement).getPropertyValue(`--${name}`);

export const axis = (text, more = {}) => ({
  title: { text, standoff: 6 },
  automargin: true,
  zeroline: false,
  showline: true,
  ticks: "outside",
  exponentformat: "power",
  gridcolor: colour("line"),
  linecolor: colour("field"),
  tickcolor: colour("field"),
  ...more,
});

/** `figure` gives the traces and the layout, and is called again when the theme changes. */
export async function draw(element, figure, signal) {
  await load();
  if (signal.aborted) return;
  const redraw = () => {
    const [traces, layout] = figure();
    const font = { color: colour("text"), family: "system-ui, sans-serif", size: 12 };
    const page = { font, paper_bgcolor: colour("card"), plot_bgcolor: colour("card"), margin: { l: 10, r: 10, t: 10, b: 10 } };
    return Plotly.react(element, traces, { ...page, showlegend: false, ...layout }, CONFIG);
  };
  if (!redraws.has(element)) signal.addEventListener("abort", () => (redraws.delete(element), Plotly.purge(element)));
  redraws.set(element, redraw);
  await redraw();
}

addEventListener("themechange", () => redraws.forEach((redraw, element) => element.isConnected && redraw()));
