// A telescope's surface against its elevation, and the look-up table for its actuators.

import { download, get } from "../api.js";
import { action, alertLine, button, card, el, fill, table } from "../dom.js";
import { inFormWords } from "../form/errors.js";
import { checkbox } from "../form/fields.js";
import { fileField } from "../form/files.js";
import { fixed } from "../words.js";

export function gravityCard(label, signal) {
  const [error, answer, unsolved] = [alertLine(), el("div.stack"), checkbox("accept_unsolved", "Use results that are not solved too")];
  const query = () => ({ label, accept_unsolved: unsolved.get() });
  const inWords = (problem) => Promise.reject(new Error(inFormWords(problem)));
  const row = ({ name, n, m, a_mm, b_mm, c_mm, covariance_mm2 }) => [name, n, fixed(m, 0), ...[a_mm, b_mm, c_mm].map((size, at) => `${fixed(size, 4)} ± ${fixed(Math.sqrt(covariance_mm2[at][at]), 4)}`)];
  const actuators = fileField("actuators", "Choose the actuators' file", "a table of their x and y, for the look-up table", false, () => lookUp());
  const lookUp = action(error, async () => {
    if (!actuators.sources.length) return;
    const body = new FormData();
    body.append("actuators", actuators.sources[0].file);
    await download("lots/gravity", "look-up.csv", { ...query(), format: "csv" }, { method: "POST", body }).catch(inWords);
  });
  const fit = action(error, async () => {
    const { terms, cautions } = await get("lots/gravity", { query: query(), signal }).catch(inWords);
    fill(answer, cautions.map((caution) => el("p.error", {}, caution)), table(["Term", "n", "m", "a (mm)", "b (mm)", "c (mm)"], terms.map(row), "numbers"), actuators.element);
  });
  const hint = el("p.muted.small", {}, "For a telescope's maps at three elevations or more: each term as a + b·sin(elevation) + c·cos(elevation).");
  return card("Gravity model", hint, el("div.row", {}, button("Fit the model", fit), unsolved.element), error, answer);
}
