// What both lists share: which groups they hold, in which order, and how they name a member.

import { byId, classes, html, setText } from "./dom.js";
import { short, symbol } from "./names.js";
import { DAY, chanceOf, count, counted, log10p, moment, strength } from "./words.js";

const LISTED = 100;
export const NAME = 30;

const began = ({ spans }) => spans.at(-1).from;
const evidence = (story) => Math.min(...(story.lives ?? [story]).map(({ edge }) => log10p(edge)));
const size = ({ lives, nodes, edge }) => (lives ? nodes : edge.nodes).length;
/** Comparisons of two lives or stories. Ties keep an order, so that cards hold still. */
export const ORDERS = {
  size: (a, b) => size(b) - size(a) || began(a) - began(b) || 0,
  age: (a, b) => began(b) - began(a) || size(b) - size(a),
  strength: (a, b) => evidence(a) - evidence(b) || size(b) - size(a),
};

/** The stories to list. It notes under the list what is left out. */
export function listed(view) {
  const { feed, query, order } = view;
  const matching = feed.stories.filter((story) => !view.fades(story));
  const rank = ({ stands, edge }) => (!stands ? 2 : edge.ignored ? 1 : 0);
  const found = matching
    .filter(({ stands }) => stands || feed.moment === null)
    .map((story) => ({ story, rank: rank(story) - (query ? 3 * view.fit(story) : 0) }))
    .sort((a, b) => a.rank - b.rank || ORDERS[order](a.story, b.story))
    .map(({ story }) => story);
  const notes = [
    found.length === 0 && nothing(view),
    found.length > LISTED && `And ${count(found.length - LISTED)} more: search for a member.`,
    feed.moment === null ? unread(feed) : unreported(matching, feed.moment),
    feed.moment !== null &&
      query &&
      matching.length > found.length &&
      `The timeline has ${count(matching.length - found.length)} from other times.`,
  ];
  setText(byId("groups-note"), notes.filter(Boolean).join(" "));
  return found.slice(0, LISTED);
}

function nothing({ feed, query }) {
  if (!feed.history || (query && !feed.found)) return "";
  if (feed.moment !== null)
    return query ? `None that stood then matches “${query}”.` : "None stood then.";
  return query ? `No group in the history has a member or an id like “${query}”.` : "None so far.";
}

/** Says so if the page holds only some of the lives that the history has. */
export function unread({ found, history, whole }) {
  const { total = 0, lives = [] } = found ?? history ?? {};
  if (total <= lives.length) return "";
  const noun = whole ? "groups" : "times that an edge stood";
  return `Only the latest ${count(lives.length)} of ${count(total)} ${noun} are loaded. A search or a past moment reaches the others.`;
}

function unreported(stories, time) {
  const late = stories.filter((each) => began(each) <= time && time < each.appeared).length;
  return late ? `${counted(late, "group")} had begun, but had not yet been reported.` : "";
}

/** The figure that the list goes by. Unless it is the present window's, it says which it is. */
export function figure({ edge }, { feed, order }) {
  const { time = null } = edge;
  const words = order === "strength" ? chanceOf(edge) : strength(edge);
  const step = feed.dated && feed.now - time > DAY ? DAY : 1;
  const asOf = time === null ? "" : ` as of ${moment(time, feed.dated, step)}`;
  return html("span", { class: "strength" }, words + asOf);
}

/** A member's name. One that had to be cut is whole for the pointer. */
export function chip(name, match = false, length = NAME) {
  const text = short(name, length);
  const title = text === name ? {} : { title: symbol(name) };
  return html("bdi", { class: classes({ member: true, match }), ...title }, text);
}

/** What a spike sorter made of a unit, such as "good" or "mua". */
export function labelOf(name, { status }) {
  const labels = status?.labels ?? {};
  if (!Object.hasOwn(labels, name)) return "";
  return html(
    "small",
    { class: "sorted", title: "The sorter's label" },
    symbol(labels[name], NAME),
  );
}

export function keyNote(key) {
  return key === null ? [] : [html("span", { class: "name" }, `in ${short(key, NAME)}`)];
}

/** A group's id, which opens that group. */
export const groupLink = (group) =>
  html("button", { type: "button", "data-group": group }, html("code", {}, group));

/** A note or a warning, in which each group that is named by its id can be opened. */
export const withGroupLinks = (text) =>
  symbol(text)
    .split(/(?<=\bgroups? (?:[0-9a-f]{12}(?:,| and) )*)([0-9a-f]{12})\b/i)
    .map((part, at) => (at % 2 ? groupLink(part) : part));
