// Users' text, made safe to read; and long names, cut so that no two look the same.

const SHORTEST = 8;
const SCHEME = /^https?:\/\/(www\.)?/;

const ruler = new OffscreenCanvas(1, 1).getContext("2d");

let family = null;
let known = new Set();
/** For each length that was asked for, the cut of each known name. */
const cuts = new Map();

/** A symbol with its control and direction codes spelled out, cut to `length` characters. */
export function symbol(text, length = 2_000) {
  const spell = (code) => `\\u${code.codePointAt(0).toString(16).padStart(4, "0")}`;
  const letters = [...text.replace(/[\p{Cc}\p{Bidi_Control}]/gu, spell)];
  return letters.length > length ? `${letters.slice(0, length - 1).join("")}…` : letters.join("");
}

/** Sets the names that `short` must tell apart. */
export function tellApart(names) {
  if (names.every((name) => known.has(name))) return;
  known = new Set(names);
  cuts.clear();
}

/** A name in about `length` characters, which keep what sets it apart from those like it. */
export function short(name, length) {
  const whole = symbol(name, Infinity);
  if (whole.length <= length) return whole;
  if (!cuts.has(length)) {
    const spelled = new Set([...known].map((each) => symbol(each, Infinity)));
    const long = [...spelled].filter((each) => each.length > length);
    const bare = long.map((each) => each.replace(SCHEME, ""));
    const apart =
      new Set([...bare, ...[...spelled].filter((each) => each.length <= length)]).size ===
      spelled.size;
    const cut = distinct(apart ? bare : long, length);
    cuts.set(length, new Map(long.map((each, at) => [each, cut[at]])));
  }
  return cuts.get(length).get(whole) ?? symbol(whole, length);
}

/** Texts that would be cut to the same keep their start, and lose the rest of what they share. */
function distinct(texts, length) {
  const [cut, head] = [texts.map((text) => symbol(text, length)), Math.floor(length / 2)];
  const letters = texts.map((text) => [...text]);
  const starts = Map.groupBy(texts.keys(), (at) => letters[at].slice(0, head).join(""));
  for (const [start, places] of starts) {
    if (new Set(places.map((at) => cut[at])).size === places.length) continue;
    const first = letters[places[0]];
    let fork = head;
    while (fork < first.length && places.every((at) => letters[at][fork] === first[fork])) fork++;
    // A few letters of the word in which they part are kept with it.
    const dropped = [
      ...first
        .slice(head, fork)
        .join("")
        .replace(/[\p{L}\p{N}]{1,4}$/u, ""),
    ].length;
    const rests = places.map((at) => letters[at].slice(head + dropped).join(""));
    distinct(rests, Math.max(SHORTEST, length - head - 1)).forEach((rest, at) => {
      cut[places[at]] = start + (dropped ? "…" : "") + rest;
    });
  }
  return cut;
}

export function textWidth(text, size, weight = 400) {
  ruler.font = `${weight} ${size}px ${(family ??= getComputedStyle(document.body).fontFamily)}`;
  return ruler.measureText(text).width;
}

/** Names in type of a `size`, cut as little as `room` allows, and the width of the widest. */
export function fitted(names, size, room) {
  for (let length = 4 * SHORTEST; ; length -= SHORTEST / 2) {
    const texts = names.map((name) => short(name, length));
    const width = Math.max(0, ...texts.map((text) => textWidth(text, size)));
    if (width <= room || length <= SHORTEST) return { texts, width };
  }
}
