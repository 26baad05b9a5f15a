// A problem, shown beside the field that it names.

export function clearErrors(form) {
  for (const line of form.querySelectorAll("[data-field] > .error")) line.textContent = "";
  for (const input of form.querySelectorAll("[aria-invalid]")) input.removeAttribute("aria-invalid");
}

/** `pattern[1].power` and `patterns.1.set` both belong to the second file; `pattern.power` to the only one. */
const pathOf = (field) => field.replace(/^pattern\[(\d+)\]/, "patterns.$1").replace(/^pattern\./, "patterns.0.");

/** The service's words name job fields and flags, which the form's user never sees. */
export const inFormWords = ({ message, detail = message, field }) => {
  const text = (field && detail.startsWith(`${field}: `) ? detail.slice(field.length + 2) : detail)
    .replace(/ \(job field [^)]*\)/g, "")
    .replaceAll("give --near-field", "tick “Use it as a near field”")
    .replaceAll("with --code", "with “Choose its code file”")
    .replaceAll("--component", "“Component”")
    .replaceAll("--set", "“Frequency or data set”")
    .replaceAll("--frequency", "“Frequency”")
    .replaceAll("--length-unit", "“Unit of x and y”")
    .replace(/--z\b/g, "“Distance from the antenna”")
    .replaceAll("--scale", "“Values are”")
    .replaceAll("--angles", "“Angles are”")
    .replace(/--columns=(\S*\w-?|\S*-)/g, "“Columns” as $1")
    .replace(/--axes=(\S+)/g, "“Axes that it lacks” as $1")
    .replaceAll("--axes", "“Axes that it lacks”")
    .replaceAll("--columns", "“Columns”");
  return /^(is|are|cannot|has|must|should|holds|needs|does|gives|looks) /.test(text) ? `This ${text}` : text;
};

/** Returns false if no field fits. */
export function showError(form, problem) {
  const path = `${pathOf(problem.field ?? "")}.`;
  const fitting = [...form.querySelectorAll("[data-field]")].filter((each) => !each.closest("[hidden]") && path.startsWith(`${each.dataset.field}.`));
  const place = fitting.sort((a, b) => b.dataset.field.length - a.dataset.field.length)[0];
  if (!place) return false;
  const line = place.querySelector(":scope > .error");
  const whole = `${place.dataset.field}.` === path || path.startsWith("patterns.");
  line.textContent = whole ? inFormWords(problem) : problem.message;
  place.closest("details")?.setAttribute("open", "");
  const input = form.querySelector(`[aria-describedby="${line.id}"]`);
  if (input.matches("input, select, textarea")) input.setAttribute("aria-invalid", "true");
  input.focus({ preventScroll: true });
  line.scrollIntoView({ block: "center" });
  return true;
}
