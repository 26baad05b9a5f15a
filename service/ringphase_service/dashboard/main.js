// The header, and which page is shown.

import { get, key, repeat } from "./api.js";
import { el, fill } from "./dom.js";
import { jobPage } from "./pages/job.js";
import { listPage } from "./pages/list.js";
import { lotPage } from "./pages/lot.js";
import { signInPage } from "./pages/sign-in.js";
import { submitPage } from "./pages/submit.js";
import { sweepPage } from "./pages/sweep.js";
import { synthesizePage } from "./pages/synthesize.js";

const main = document.querySelector("main");
const [status, signOut, themeButton] = ["service", "sign-out", "theme"].map((id) => document.getElementById(id));
const systemIsDark = matchMedia("(prefers-color-scheme: dark)");
let service = null;
let leaving = new AbortController();

function applyTheme() {
  const theme = localStorage.getItem("ringphase-theme") ?? (systemIsDark.matches ? "dark" : "light");
  document.documentElement.dataset.theme = theme;
  themeButton.textContent = theme === "dark" ? "Light" : "Dark";
  themeButton.setAttribute("aria-label", `${themeButton.textContent} theme`);
  dispatchEvent(new Event("themechange"));
}

function showStatus(text, tone = "") {
  if (status.textContent !== text) status.textContent = text;
  status.className = tone;
}

async function readService() {
  const before = service;
  service = await get("service");
  const { workers, caller } = service;
  const devices = [...new Set(workers.map((worker) => (worker.device === "cuda" ? "GPU" : "CPU")))].join(", ");
  if (caller === null) showStatus("");
  else if (workers.length) showStatus(`${workers.length} worker${workers.length > 1 ? "s" : ""} (${devices})`);
  else showStatus("No worker is running", "warn");
  signOut.hidden = !caller;
  signOut.textContent = `Sign out ${caller}`;
  if (before?.caller !== caller) showPage();
}

async function choosePage(page) {
  const path = location.hash.slice(1) || "/";
  const [, id, again] = path.match(/^\/jobs\/([0-9a-f]{32})(\/again|\/repair)?$/) ?? [];
  if (service.caller === null) return signInPage(page, readService);
  const earlier = again && (await get(`jobs/${id}`, { signal: page.signal }));
  if (again === "/repair") return synthesizePage(page, earlier, (await get(`jobs/${id}/contents`, { signal: page.signal })).design_mask);
  if (/^\/sweeps\/[0-9a-f]{32}$/.test(path)) return sweepPage(page, path.slice(-32));
  if (path === "/synthesis" || earlier?.job.kind === "synthesis") return synthesizePage(page, earlier);
  if (path === "/new" || again) return submitPage(page, earlier);
  if (path === "/lots" || path.startsWith("/lots?")) return lotPage(page, new URLSearchParams(path.slice(6)).getAll("label"));
  if (id) return jobPage(page, id);
  if (path === "/" || path.startsWith("/?")) return listPage(page, new URLSearchParams(path.slice(2)));
  throw new Error("There is no such page.");
}

/** A page fills `root`, and stops its work when `signal` says that it has been left. */
async function showPage() {
  leaving.abort();
  leaving = new AbortController();
  const root = el("div.stack");
  const page = { root, service, signal: leaving.signal, setTitle: (title) => (document.title = `${title} · ringphase`) };
  for (const link of document.querySelectorAll("nav a")) {
    link.ariaCurrent = link.getAttribute("href") === (location.hash.split("?")[0] || "#/") ? "page" : null;
  }
  fill(main, root);
  main.focus({ preventScroll: true });
  scrollTo(0, 0);
  try {
    await choosePage(page);
  } catch (error) {
    fill(root, el("p.card.bad", { role: "alert" }, error.message), el("a", { href: "#/" }, "All jobs"));
  }
}

themeButton.addEventListener("click", () => {
  localStorage.setItem("ringphase-theme", document.documentElement.dataset.theme === "dark" ? "light" : "dark");
  applyTheme();
});
signOut.addEventListener("click", () => {
  key.forget();
  readService();
});
systemIsDark.addEventListener("change", applyTheme);
addEventListener("hashchange", () => service && showPage());
addEventListener("keyrefused", readService);
applyTheme();
repeat(
  new AbortController().signal,
  () => readService().then(() => (service.workers.length ? 5000 : 1500)),
  (trouble) => trouble && showStatus(trouble, "bad"),
);
