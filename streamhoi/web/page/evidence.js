// The panel on one life: it looks the life up, asks for its evidence, and does what its buttons say.

import { naming, queryOf } from "./address.js";
import { Inquiry, download } from "./connection.js";
import { dossier, edgeDossier } from "./dossier.js";
import { byId, html, setChildren, setText } from "./dom.js";
import { clamp } from "./geometry.js";
import { symbol } from "./names.js";
import { edgeOf, lifeOf, stoodAt } from "./records.js";
import { fullMoment } from "./words.js";

// The occurrences that are drawn have about so many events; the download has all.
const [EVENTS_DRAWN, LEAST_DRAWN, MOST_DRAWN] = [20_000, 100, 5_000];
const LINKS_DRAWN = 24;
// The history is asked for lives that had so many of an edge's members.
const MEMBERS_SOUGHT = 8;

export class EvidencePanel {
  /** The life that is open, with the edge that is on view if it `stands`. */
  life = null;
  #inquiries;
  #shown = null;

  constructor(view) {
    this.view = view;
    const inquiry = (route, pace) => new Inquiry(route, () => view.redraw(), pace);
    this.#inquiries = {
      lives: inquiry("history"),
      life: inquiry("history"),
      edge: inquiry("edge"),
      occurrences: inquiry("occurrences", { pause: 2_000 }),
      // Links hold the detector up.
      structure: inquiry("structure", { pause: 15_000, factor: 30 }),
    };
    byId("close").onclick = () => view.choose(null);
    byId("evidence-body").onclick = ({ target }) => {
      const other = this.life?.others.find(({ number }) => String(number) === target.dataset.life);
      if (other) view.choose(other);
    };
    byId("download").onclick = () => this.#download();
    byId("copy-link").onclick = () => this.#copy(this.#link(), "The link is copied.");
    byId("copy").onclick = () => {
      const { key, members } = this.life.edge;
      const line = JSON.stringify(key === null ? members : { key, members });
      this.#copy(`${line}\n`, "The members are copied, as a line for the --ignore file.");
    };
  }

  draw() {
    const { feed, chosen } = this.view;
    byId("evidence").hidden = chosen === null;
    if (chosen !== this.#shown) {
      byId("evidence-body").replaceChildren();
      byId("evidence-body").scrollTop = 0;
      this.#say("");
    }
    this.#shown = chosen;
    const { life = null, error = "" } = chosen && feed.latest ? this.#lookUp() : {};
    this.life = life;
    byId("actions").hidden = life === null;
    if (life === null) {
      const words = html("p", { class: error ? "caution" : "aside" }, error || "Looking it up…");
      return setChildren(byId("evidence-body"), [words]);
    }
    const answers = this.#ask(life);
    byId("evidence").dataset.tint = life.stands ? feed.tintOf(life.edge) : "none";
    byId("download").hidden = !(answers.activity?.total > 0);
    const tell = life.edge.group ? dossier : edgeDossier;
    setChildren(byId("evidence-body"), tell(life, answers, this.view));
  }

  /** The chosen life: that of its number, else the one that stood at the moment, else the last. */
  #lookUp() {
    const { feed, chosen } = this.view;
    const { group, members, key = this.view.key } = chosen;
    const asked = group ? { group } : { member: members.slice(0, MEMBERS_SOUGHT), key };
    const answer = this.#inquiries.lives.about(asked, feed.news);
    if (!answer?.lives) return { error: answer?.error };
    const spelled = (names) => JSON.stringify(feed.settings.ordered ? names : names.toSorted());
    const lives = answer.lives
      .map((record) => lifeOf(record))
      .filter(({ edge }) => group || spelled(edge.members) === spelled(members));
    let life =
      lives.find(({ number }) => number === chosen.life) ??
      lives.findLast((each) => each.edge.key === key && stoodAt(each, feed.time)) ??
      lives.findLast((each) => each.edge.key === key) ??
      lives.at(-1);
    if (!life) return { error: unknown(chosen, answer, feed) };
    if (!life.changes) {
      const told = this.#inquiries.life.about({ life: life.number }, life.disappeared);
      life = {
        ...life,
        ...told?.lives?.map(({ changes, settings }) => ({ changes, settings }))[0],
      };
    }
    const edge = stoodAt(life, feed.moment ?? Infinity) && feed.edges.get(life.edge.id);
    life.others = lives.filter(({ id, number }) => id === life.id && number !== life.number);
    return { life: edge ? { ...life, ...lifeOf(life, edge), stands: true } : life };
  }

  /** The answers on a life, each null until it comes. Only one that goes on is asked about again. */
  #ask(life) {
    const { feed } = this.view;
    const { edge, number, nodes, disappeared, occurrences } = life;
    const about = (route, more) =>
      this.#inquiries[route].about(
        { group: edge.group, life: number, ...more },
        disappeared === null ? `${feed.latest.time} ${feed.news}` : `${edge.id} ${occurrences}`,
      );
    const scored = about("edge");
    const limit = clamp(
      2 ** Math.round(Math.log2(EVENTS_DRAWN / nodes.length)),
      LEAST_DRAWN,
      MOST_DRAWN,
    );
    const present = life.stands && feed.moment === null;
    return {
      scores: scored?.history ?? [],
      latest: present && scored?.history ? { ...edgeOf(scored), time: scored.as_of } : null,
      activity: edge.group && about("occurrences", { limit }),
      // The detector answers in turn, so the slow question comes after the quick one.
      structure: edge.group && present && scored && about("structure", { limit: LINKS_DRAWN }),
    };
  }

  #link() {
    const { edge, number } = this.life;
    const query = queryOf({ ...naming(edge), key: edge.key, life: edge.group ? null : number });
    return new URL(`?${query}`, location).href;
  }

  /** Plain HTTP has no clipboard API. */
  #copy(text, done) {
    const fill = (event) => {
      event.clipboardData.setData("text/plain", text);
      event.preventDefault();
    };
    document.addEventListener("copy", fill);
    const copied = document.execCommand("copy");
    document.removeEventListener("copy", fill);
    this.#say(copied ? done : `The browser would not copy this: ${text}`, !copied);
  }

  async #download() {
    const { group, number: life } = this.life;
    const name = `occurrences-${group}.csv`;
    this.#say("Downloading…");
    const error = await download("occurrences", { group, life, format: "csv" }, name);
    this.#say(error ? `The download failed, and no file was saved. ${error}` : "", Boolean(error));
  }

  #say(words, failed = false) {
    setText(byId("outcome"), words);
    byId("outcome").className = failed ? "caution" : "aside";
  }
}

function unknown({ group, members }, { start, kept_from: kept }, { dated }) {
  const what = group ? `group with the id “${group}”` : `edge of “${members.join("”, “")}”`;
  const since = kept ?? start;
  const cause = since === null ? "" : `It starts at ${fullMoment(since, dated)}. `;
  return symbol(
    `The history has no ${what}. ${cause}The link may be from another run, or from before a ` +
      "restart without --checkpoint or --history.",
  );
}
