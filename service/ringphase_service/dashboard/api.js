// The public API. Addresses are relative, so that the dashboard works under a proxy's prefix.

const KEY = "ringphase-key";

export const key = {
  get: () => sessionStorage.getItem(KEY) ?? localStorage.getItem(KEY),
  set: (value, remember) => (remember ? localStorage : sessionStorage).setItem(KEY, value),
  forget: () => [sessionStorage, localStorage].forEach((storage) => storage.removeItem(KEY)),
};

export class Problem extends Error {
  constructor({ detail, status = 0, field = null }) {
    super(detail);
    Object.assign(this, { status, field });
  }

  /** Whether the same request may work later. */
  get passing() {
    return this.status === 0 || this.status === 429 || this.status >= 500;
  }
}

export async function request(path, { query = {}, headers = {}, ...options } = {}) {
  const given = new URLSearchParams(Object.entries(query).flatMap(([name, values]) => [values].flat().map((value) => [name, value])).filter(([, value]) => value != null && value !== ""));
  const token = key.get() ? { Authorization: `Bearer ${key.get()}` } : {};
  let reply;
  try {
    reply = await fetch(`v1/${path}${given.size ? `?${given}` : ""}`, { headers: { ...token, ...headers }, ...options });
  } catch (error) {
    throw error.name === "AbortError" ? error : new Problem({ detail: "The service cannot be reached." });
  }
  if (reply.ok || reply.status === 304) return reply;
  if (reply.status === 401) dispatchEvent(new Event("keyrefused"));
  const stated = await reply.json().catch(() => ({}));
  throw new Problem({ detail: `The service answered ${reply.status}.`, ...stated, status: reply.status });
}

export const get = async (path, options) => (await request(path, options)).json();

export const post = (path, options) => get(path, { method: "POST", ...options });

/** `crypto.randomUUID` exists only on HTTPS and on loopback. */
export const newIdempotencyKey = () => crypto.getRandomValues(new Uint32Array(4)).join("-");

export function save(blob, name) {
  const link = Object.assign(document.createElement("a"), { href: URL.createObjectURL(blob), download: name });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

/** Through `fetch`, since a plain link cannot carry the key. */
export const download = async (path, name, query, options) => save(await (await request(path, { query, ...options })).blob(), name);

/** Calls `step` until it returns false or the page is left. It returns how many milliseconds to pause otherwise. */
export async function repeat(signal, step, showTrouble) {
  while (!signal.aborted) {
    let pause = 2000;
    try {
      if (document.hidden) pause = 300;
      else pause = await step();
      showTrouble("");
    } catch (error) {
      if (signal.aborted) return;
      const passing = error instanceof TypeError || error.passing; // a reply that broke off is a TypeError
      showTrouble(passing ? `${error.message} Trying again…` : error.message);
      if (!passing) return;
    }
    if (pause === false) return;
    await new Promise((resolve) => setTimeout(resolve, pause));
  }
}
