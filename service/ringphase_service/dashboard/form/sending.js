// A form that posts a job: its button, its errors, and the same request for curl.

import { Problem, newIdempotencyKey, post } from "../api.js";
import { action, alertLine, card, el } from "../dom.js";
import { curlCommand } from "./curl.js";
import { clearErrors, showError } from "./errors.js";

/** `request()` gives `{path, job, parts}`. `arrange()` runs at each change, and `check()` before sending. */
export function sendingForm({ signal, service }, verb, { request, arrange, check }, ...cards) {
  const [curl, error, submit] = [el("pre", { tabindex: 0, "aria-label": "curl command" }), alertLine(), el("button.primary", {}, verb)];
  let idempotencyKey;

  function changed() {
    idempotencyKey = newIdempotencyKey(); // it stays while the form does, so that pressing again makes no second job
    arrange();
    try {
      const { path, job, parts } = request();
      curl.textContent = curlCommand(path, job, parts, service.needs_key);
    } catch (problem) {
      if (!(problem instanceof Problem)) throw problem;
      curl.textContent = "The command appears here once the antenna is described.";
    }
  }

  const send = action(error, async () => {
    clearErrors(form);
    submit.textContent = "Sending…";
    try {
      await check?.();
      const [{ path, job, parts }, body] = [request(), new FormData()];
      body.append("job", JSON.stringify(job));
      for (const [role, { file, reuse }] of parts) body.append(...(file ? [role, file] : ["reuse", reuse]));
      const { id } = await post(path, { body, headers: { "Idempotency-Key": idempotencyKey } });
      if (!signal.aborted) location.hash = path === "batches" ? `#/sweeps/${id}` : `#/jobs/${id}`;
    } catch (problem) {
      if (!showError(form, problem)) throw problem;
    } finally {
      submit.textContent = verb;
    }
  });

  const form = el(
    "form.stack",
    { novalidate: true, oninput: changed, onsubmit: (event) => (event.preventDefault(), send()) },
    cards,
    el("div.row", {}, submit, error),
    card("The same with curl", curl),
  );
  return { form, changed };
}

export const partsOf = (files) => files.flatMap(({ role, sources }) => sources.map((source) => [role, source]));

/** An earlier job's files, as sources that are not sent again. */
export const storedFiles = (job) => (job?.inputs ?? []).map(({ role, name }, at) => ({ role, name, reuse: `${job.id}/${at}` }));
