// What is happening, in a sentence; the feed's health; and the choice of key.

import { byId, html, reconcile, setAttributes, setText } from "./dom.js";
import { count, counted, duration, fullMoment, spaced, symbol } from "./words.js";

const STATUS = {
  starting: "Starting",
  running: "Live",
  waiting: "Busy or waiting",
  down: "Source down",
  ended: "Ended",
  offline: "Reconnecting",
};
const NOTICES = {
  offline: "The detector cannot be reached. This is the last that it sent; the page keeps trying.",
  down: "The source cannot be reached. The detector keeps trying.",
};

export class Header {
  constructor(view) {
    this.view = view;
    byId("key").onchange = ({ target }) => view.follow(target.selectedOptions[0].item.id);
  }

  draw() {
    const { feed, lost } = this.view;
    const { health, title = "", keys = null } = feed.status ?? {};
    const status = lost ? "offline" : (health?.status ?? "starting");
    const playing = status === "running" && health.progress !== null;
    setAttributes(byId("status"), { "data-status": status });
    setText(byId("status"), playing ? "Playing" : STATUS[status]);
    setText(byId("title"), title);
    const notice = lost?.reason ?? NOTICES[status] ?? "";
    setText(byId("notice"), notice);
    byId("notice").hidden = notice === "";
    document.body.classList.toggle("offline", status === "offline");
    this.#drawKeys(keys);
    if (!health) return;
    const time = Number.isFinite(feed.now) ? `at ${fullMoment(feed.now, feed.dated)}` : "";
    setText(
      byId("clock"),
      playing && time ? `${time} (${Math.floor(100 * health.progress)}%)` : time,
    );
    drawHealth(health);
    drawSummary(feed, this.view.key);
  }

  #drawKeys(keys) {
    const { key } = this.view;
    byId("keys").hidden = keys === null && key === null;
    const names = new Set([
      ...(keys ?? []).map((each) => String(each.key)),
      ...(key === null ? [] : [key]),
    ]);
    const options = [null, ...[...names].sort()].map((id) => ({ id }));
    reconcile(
      byId("key"),
      options,
      ({ id }) => html("option", {}, id === null ? "All keys" : symbol(id, 60)),
      (option, { id }) => {
        if (id === key && !option.selected) option.selected = true;
      },
    );
  }
}

function drawHealth({ status, rate, read, lag, behind, late, wild, skipped }) {
  setText(byId("rate"), status === "ended" ? "–" : count(rate));
  setText(byId("read"), count(read));
  setText(
    byId("lag"),
    lag !== null ? duration(lag) : behind !== null ? counted(behind, "record") : "–",
  );
  for (const [id, value] of [
    ["late", late + wild],
    ["skipped", skipped],
  ]) {
    setText(byId(id), count(value));
    byId(id).classList.toggle("worrying", value > 0);
  }
}

function drawSummary(feed, key) {
  const {
    groups,
    groupOf,
    edges,
    total,
    settings,
    status: { health },
  } = feed;
  const ended = health.status === "ended";
  const under = settings.scoring?.direction === "under";
  const acting = under ? "avoiding one another" : "acting together";
  const verb = [
    ["are", "were"],
    ["is", "was"],
  ][Number(groups.length <= 1)][Number(ended)];
  const subject = groups.length ? counted(groups.length, "group") : "No group";
  const partial = total > edges.size;
  let headline = `${partial ? "About " : ""}${subject} of sources ${verb} ${acting}${ended ? " at the end" : ""}`;
  if (health.read === 0)
    headline = ended ? "The source held no events" : "Waiting for the first events";
  setText(byId("headline"), headline);
  document.title = `${subject} · streamhoi`;
  if (!settings.dt) return;

  const memory = settings.window
    ? `over the last ${spaced(settings.window)}`
    : `with a half-life of ${spaced(settings.half_life)}`;
  const rule = `within ${spaced(settings.dt)} of each other ${under ? "less" : "more"} often than chance, ${memory}.`;
  // The count of symbols is that of all keys.
  const among =
    key === null && health.symbols >= groupOf.size ? ` of ${count(health.symbols)}` : "";
  const found = partial
    ? `These are the best ${count(edges.size)} of ${count(total)} edges: sources with events ${rule}`
    : `${count(groupOf.size)}${among} sources have events ${rule}`;
  setText(byId("subhead"), groups.length ? found : `Watching for sources with events ${rule}`);
  const empty = edges.size === 0 && feed.departed.length === 0;
  const hint = ended
    ? "The timeline below shows any that stood earlier."
    : "A group is drawn here as soon as it appears.";
  setText(byId("map-note"), empty ? hint : "");
}
