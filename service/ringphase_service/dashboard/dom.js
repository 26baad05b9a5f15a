// Building pages. Text only ever becomes a text node, never markup.

export function el(tag, properties = {}, ...children) {
  const [name, ...classes] = tag.split(".");
  const element = document.createElement(name);
  element.classList.add(...classes.filter(Boolean));
  for (const [key, value] of Object.entries(properties)) {
    if (value == null || value === false) continue;
    if (key.startsWith("on")) element.addEventListener(key.slice(2), value);
    else element.setAttribute(key, value === true ? "" : value);
  }
  return fill(element, ...children);
}

export function fill(element, ...children) {
  element.replaceChildren(...children.flat(Infinity).filter((child) => child != null && child !== false));
  return element;
}

export const card = (title, ...children) => el("section.card.stack", { "aria-label": title }, el("h2", {}, title), children);

export const button = (text, onclick, kind = "") => el(`button.${kind}`, { type: "button", onclick }, text);

export const alertLine = () => el("p.error", { role: "alert" });

/** Pairs whose value is missing are left out. */
export function facts(pairs, kind = "") {
  const given = pairs.filter(([, value]) => value != null && value !== false);
  return el(`dl.facts.${kind}`, {}, given.map(([name, value]) => el("div", {}, el("dt", {}, name), el("dd", {}, value))));
}

export function table(titles, rows, kind = "") {
  const head = el("thead", {}, el("tr", {}, titles.map((title) => el("th", { scope: "col" }, title))));
  const body = el("tbody", {}, rows.map((row) => el("tr", {}, row.map((cell) => el("td", {}, cell)))));
  return el("div.scroll", {}, el(`table.${kind}`, {}, head, body));
}

export function confirmed(question, verb) {
  return new Promise((resolve) => {
    const choices = el("div.row", {}, button("Keep it", () => dialog.close()), button(verb, () => dialog.close("yes"), "danger"));
    const dialog = el("dialog.card", { "aria-label": verb }, el("div.stack", {}, el("p", {}, question), choices));
    dialog.addEventListener("close", () => {
      dialog.remove();
      resolve(dialog.returnValue === "yes");
    });
    document.body.append(dialog);
    dialog.showModal();
  });
}

/** A button's handler that cannot run twice at once, and shows its error in `line`. */
export function action(line, work) {
  let busy = false;
  return async (event) => {
    if (busy) return;
    busy = true;
    line.textContent = "";
    try {
      await work(event);
    } catch (error) {
      if (error.name !== "AbortError") line.textContent = error.message;
    } finally {
      busy = false;
    }
  };
}
