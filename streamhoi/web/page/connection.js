// The server: its stream of events, which is opened again whenever it breaks, and its routes.

const FIRST_PAUSE = 500;
const LONGEST_PAUSE = 4_000;
// The server speaks every second, so a stream that is silent for this long has died unnoticed.
const DEAD_AFTER = 15_000;

/** JSON, with integers too large for JavaScript, such as account ids, kept as their digits. */
function parse(text) {
  if (!/[[ ]-?\d{16}/.test(text)) return JSON.parse(text);
  const exact = (_, value, { source = "" } = {}) => (/^-?\d{16,}$/.test(source) ? source : value);
  return JSON.parse(text, exact);
}

export function address(route, parameters) {
  return `api/${route}?${new URLSearchParams(parameters.filter(([, value]) => value !== null))}`;
}

/** A route's answer, which holds `error` if it was refused; null if the server is out of reach. */
export async function ask(route, parameters) {
  try {
    const signal = AbortSignal.timeout(DEAD_AFTER);
    return parse(await (await fetch(address(route, parameters), { signal })).text());
  } catch {
    return null;
  }
}

export class Connection {
  #stream = null;
  #timer = null;
  #cursor = null;
  #key = null;
  #pause = FIRST_PAUSE;

  /** `hear(name, data)` gets each of the server's events, and "lost" with the reason, if known. */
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
    this.#cursor = null;
    this.#open();
  }

  #open() {
    this.#close();
    this.#stream = new EventSource(
      address("events", [
        ["key", this.#key],
        ["cursor", this.#cursor],
      ]),
    );
    this.#stream.onerror = () => this.#lose(this.#stream.readyState === EventSource.CLOSED);
    for (const name of ["change", "hypergraph", "status", "reset"]) {
      this.#stream.addEventListener(name, (event) => {
        this.#cursor = name === "reset" ? null : event.lastEventId || this.#cursor;
        this.#pause = FIRST_PAUSE;
        this.#after(DEAD_AFTER, () => this.#lose(false));
        this.hear(name, parse(event.data));
      });
    }
    this.#after(DEAD_AFTER, () => this.#lose(false));
  }

  async #lose(refused) {
    this.#close();
    this.#after(this.#pause, () => this.#open());
    this.#pause = Math.min(2 * this.#pause, LONGEST_PAUSE);
    // A stream does not say why it was refused, but a plain request does.
    const answer = refused ? await ask("status", [["key", this.#key]]) : null;
    if (this.#stream === null) this.hear("lost", answer?.error ?? null);
  }

  #close() {
    clearTimeout(this.#timer);
    this.#stream?.close();
    this.#stream = null;
  }

  #after(milliseconds, act) {
    clearTimeout(this.#timer);
    this.#timer = setTimeout(act, milliseconds);
  }
}
