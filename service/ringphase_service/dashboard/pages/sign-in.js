import { get, key } from "../api.js";
import { action, alertLine, el, fill } from "../dom.js";

export function signInPage({ root, setTitle }, signedIn) {
  setTitle("Sign in");
  const input = el("input", { id: "key", type: "password", autocomplete: "off", required: true });
  const remember = el("input", { type: "checkbox" });
  const error = alertLine();
  const signIn = action(error, async () => {
    const given = input.value.trim();
    const valid = /^[!-~]+$/.test(given) && (await get("service", { headers: { Authorization: `Bearer ${given}` } })).caller;
    if (!valid) throw new Error("This key is not valid.");
    key.forget();
    key.set(given, remember.checked);
    await signedIn();
  });
  const form = el(
    "form.card.stack.narrow",
    { onsubmit: (event) => (event.preventDefault(), signIn()) },
    el("h1", {}, "Sign in"),
    el("p.muted", {}, "This service needs an API key. Whoever runs it makes one with ", el("code", {}, "ringphase keys add NAME"), "."),
    el("div.field", {}, el("label", { for: "key" }, "API key"), input, error),
    el("label.choice", {}, remember, "Remember it on this computer"),
    el("div", {}, el("button.primary", {}, "Sign in")),
  );
  fill(root, form);
  input.focus();
}
