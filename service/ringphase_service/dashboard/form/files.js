// Choosing files: a drop zone for patterns, and plain pickers for the rest.

import { button, el, fill } from "../dom.js";
import { withError } from "./fields.js";

function picker(properties, take) {
  const onchange = ({ target }) => {
    take([...target.files]);
    target.value = ""; // so that the same file can be chosen again
  };
  return el("input", { type: "file", hidden: true, onchange, ...properties });
}

export function dropZone(take, signal) {
  const input = picker({ multiple: true, name: "pattern" }, take);
  const choose = button("Choose pattern files", () => input.click());
  const formats = "GRASP, TICRA .sph, CST, HFSS, FEKO, NEC-2, NSI, pyoof, tables (CSV, xlsx, MAT) or NPZ. Several patterns of one antenna make one job.";
  const zone = el("div.drop.stack.tight", {}, el("p", {}, "Drop measured patterns here"), choose, input, el("p.muted.small", {}, formats));
  // Anywhere on the page, since a near miss would otherwise open the file in place of the form.
  for (const kind of ["dragover", "dragleave", "drop"]) {
    const hear = (event) => {
      if (!event.dataTransfer.types.includes("Files")) return;
      event.preventDefault();
      zone.classList.toggle("over", kind === "dragover");
      if (kind === "drop") take([...event.dataTransfer.files]);
    };
    addEventListener(kind, hear, { signal });
  }
  return withError(zone, "pattern", choose);
}

/** The files of one role, as `sources`: `{name, file}`, or `{name, reuse}` for a stored one. */
export function fileField(role, title, hint, multiple, onChange) {
  const listed = el("span.small");
  const control = {
    role,
    sources: [],
    hold(sources) {
      control.sources = sources;
      fill(listed, sources.length > 3 ? `${sources.length} files` : sources.map((source) => source.name).join(", ") || el("span.muted", {}, hint));
      clear.hidden = !sources.length;
    },
  };
  const change = (sources) => (control.hold(sources), onChange());
  const input = picker({ multiple, name: role }, (files) => change(files.map((file) => ({ name: file.name, file }))));
  const [choose, clear] = [button(title, () => input.click()), button("Remove", () => change([]), "quiet")];
  control.element = withError(el("div.field.wide", {}, el("div.row", {}, choose, listed, clear, input)), role, choose);
  control.hold([]);
  return control;
}
