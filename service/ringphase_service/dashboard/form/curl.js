// The command that does what the form does, for a POSIX shell.

const shell = (text) => (/^[\w@%+=:,./-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`);

/** In `-F`, curl reads a bare name's commas and semicolons as its own syntax, and `-` as standard input. */
const fileName = (name) => (/^\w[\w.+-]*$/.test(name) ? name : `"./${name.replace(/["\\]/g, "\\$&")}"`);

/** `parts` are `[field, {name, file}]` or `[field, {reuse}]`. */
export function curlCommand(path, job, parts, needsKey) {
  const lines = [
    `curl ${shell(new URL(`v1/${path}`, document.baseURI).href)}`,
    needsKey && '-H "Authorization: Bearer $RINGPHASE_KEY"',
    `--form-string ${shell(`job=${JSON.stringify(job)}`)}`,
    ...parts.map(([role, { name, reuse }]) => `-F ${shell(reuse ? `reuse=${reuse}` : `${role}=@${fileName(name)}`)}`),
  ];
  return lines.filter(Boolean).join(" \\\n  ");
}
