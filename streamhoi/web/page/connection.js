// The server: its stream of events, which is opened again whenever it breaks, and its routes.

import { queryOf } from "./address.js";
import { html } from "./dom.js";

const FIRST_PAUSE = 500;
const LONGEST_PAUSE = 4_000;
// The server speaks every second, so a stream that is silent for this long has died unnoticed.
const DEAD_AFTER = 15_000;
const UNREACHED = { error: "The detector cannot be reached.", passing: true };

/** Whether the stream is open. While it is not, what is known stays on view. */
let connected = false;

/** JSON, with integers too large for JavaScript, such as account ids, kept as their digits. */
function parse(text) {
  if (!/[[ ]-?\d{16}/.test(text)) return JSON.parse(text);
  const exact = (_, value, { source = "" } = {}) => (/^-?\d{16,}$/.test(source) ? source : value);
  return JSON.parse(text, exact);
}

const address = (route, parameters) => `api/${route}?${queryOf(parameters)}`;

/** A route's answer. One that failed holds `error`, and `passing` if it is worth asking again. */
async function ask(url) {
  try {
    const response = await fetch(url, { signal: AbortSignal.timeout(DEAD_AFTER) });
    const answer = parse(await response.text());
    return response.ok
      ? answer
      : { ...answer, status: response.status, passing: response.status >= 500 };
  } catch {
    return UNREACHED;
  }
}

/** Saves a route's answer as a file, once all of it has come. Gives the error, if there is one. */
export async function download(route, parameters, name) {
  try {
    const response = await fetch(address(route, parameters));
    if (!response.ok) return (await response.json()).error;
    const href = URL.createObjectURL(await response.blob());
    html("a", { href, download: name }).click();
    setTimeout(() => URL.revokeObjectURL(href), DEAD_AFTER);
    return null;
  } catch {
    return UNREACHED.error;
  }
}

/** Keeps a route's answer fresh, with one request at a time. `heard()` is told of each answer. */
export class Inquiry {
  #last = {};
  #pending = false;

  /** The same is asked again after `pause` ms, or `factor` times as long as it took, if later. */
  constructor(route, heard, { pause = 1_000, factor = 20 } = {}) {
    Object.assign(this, { route, heard, pause, factor });
  }

  /** The answer, or null until there is one. `edition` changes whenever the answer may have. */
  about(parameters, edition) {
    const [url, last] = [address(this.route, parameters), this.#last];
    const stale = edition !== last.edition && performance.now() >= last.due;
    if (connected && !this.#pending && (url !== last.url || stale)) this.#ask(url, edition);
    return url === last.url ? last.answer : null;
  }

  async #ask(url, edition) {
    this.#pending = true;
    const began = performance.now();
    const answer = await ask(url);
    const took = answer.passing ? 0 : performance.now() - began;
    const due = began + Math.max(this.pause, this.factor * took);
    const kept = answer.passing && url === this.#last.url ? this.#last.answer : answer;
    this.#last = { url, due, answer: kept, edition: answer.passing ? NaN : edition };
    this.#pending = false;
    this.heard();
  }
}

export class Connection {
  #stream = null;
  #timer = null;
  #key = null;
  #pause = FIRST_PAUSE;
  #attempts = 0;

  /** `hear(name, data)` gets each of the server's events, "open", and "lost" with its answer. */
  constructor(hear) {
    this.hear = hear;
    // A browser allows only six connections to a server, so tabs out of sight give theirs up.
    document.addEventListener("visibilitychange", () => {
      if (document.hidden) this.#close();
      else this.#open();
    });
  }

  /** Starts afresh, on one key or (null) on all. */
  follow(key) {
    this.#key = key;
    this.#open();
  }

  async #open() {
    this.#close();
    const [attempt, key] = [this.#attempts, this.#key];
    // A run that is starting has not yet opened its history. The stream starts at that one's end.
    const status = await ask(address("status", {}));
    const answer = status.settings ? await ask(address("history", { key, limit: 1 })) : status;
    if (attempt !== this.#attempts) return;
    if (!answer.cursor) return this.#lose(answer);
    connected = true;
    this.#stream = new EventSource(address("events", { key, cursor: answer.cursor }));
    this.#stream.onerror = () => this.#lose(UNREACHED);
    for (const name of ["open", "change", "hypergraph", "status", "reset"]) {
      this.#stream.addEventListener(name, ({ data }) => {
        this.#pause = FIRST_PAUSE;
        this.#after(DEAD_AFTER, () => this.#lose(UNREACHED));
        this.hear(name, data && parse(data));
      });
    }
    this.#after(DEAD_AFTER, () => this.#lose(UNREACHED));
  }

  #lose(failure) {
    this.#close();
    this.#after(this.#pause, () => this.#open());
    if (failure.error) this.#pause = Math.min(2 * this.#pause, LONGEST_PAUSE);
    this.hear("lost", failure);
  }

  #close() {
    connected = false;
    this.#attempts++;
    clearTimeout(this.#timer);
    this.#stream?.close();
    this.#stream = null;
  }

  #after(milliseconds, act) {
    clearTimeout(this.#timer);
    this.#timer = setTimeout(act, milliseconds);
  }
}
