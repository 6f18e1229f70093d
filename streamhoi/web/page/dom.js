// Making elements. Text only ever enters as text nodes, so a symbol can never become markup.

export const byId = (id) => document.getElementById(id);

export function html(tag, attributes = {}, ...children) {
  return fill(document.createElement(tag), attributes, children);
}

export function svg(tag, attributes = {}, ...children) {
  return fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

function fill(element, { style, ...attributes }, children) {
  setAttributes(element, attributes);
  Object.assign(element.style, style);
  element.append(...children.filter((child) => child !== ""));
  return element;
}

/** Touches only what differs: with thousands of elements, most of a redraw is then free. */
export function setAttributes(element, attributes) {
  for (const [name, value] of Object.entries(attributes)) {
    if (element.getAttribute(name) !== String(value)) element.setAttribute(name, value);
  }
}

/** Leaves equal text alone, so that it stays selected and is not read out again. */
export function setText(element, text) {
  if (element.textContent !== text) element.textContent = text;
}

/**
 * Makes an element's children like `children`. Those of the same kind and id are edited in place,
 * so that they keep the focus and the selection, and stay unfolded.
 */
export function setChildren(element, children) {
  const wanted = children.filter((child) => child !== "");
  const kind = (node) => `${node.nodeName} ${node.id} ${node.dataset?.group}`;
  const spare = Map.groupBy([...element.childNodes], kind);
  const kept = wanted.map((child) => {
    const model = typeof child === "string" ? new Text(child) : child;
    const old = spare.get(kind(model))?.shift();
    if (old && !old.isEqualNode(model)) imitate(old, model);
    return old ?? model;
  });
  for (const child of [...spare.values()].flat()) child.remove();
  arrange(element, kept);
}

function imitate(node, model) {
  if (node instanceof Text) return setText(node, model.data);
  for (const name of new Set([...node.getAttributeNames(), ...model.getAttributeNames()])) {
    // The page's policy forbids a style that is set as an attribute.
    if (name === "style") node.style.cssText = model.style.cssText;
    else if (model.hasAttribute(name)) setAttributes(node, { [name]: model.getAttribute(name) });
    else if (name !== "open") node.removeAttribute(name);
  }
  setChildren(node, [...model.childNodes]);
}

function arrange(parent, children) {
  let next = parent.firstChild;
  for (const child of children) {
    if (child === next) next = next.nextSibling;
    else parent.insertBefore(child, next);
  }
}

/** Gives `parent` one child for each item. Children are kept by `id`. */
export function reconcile(parent, items, create, update) {
  const wanted = new Set(items.map((item) => item.id));
  const kept = new Map();
  for (const child of [...parent.children]) {
    if (wanted.has(child.item.id)) kept.set(child.item.id, child);
    else child.remove();
  }
  const children = items.map((item) => Object.assign(kept.get(item.id) ?? create(item), { item }));
  arrange(parent, children);
  for (const child of children) update(child, child.item);
}

/** Finds a control again after a redraw: itself, else that of the same edge, else its panel. */
export function placeOf(element) {
  const edgeOf = (button) => (button.item ?? button.parentElement?.item)?.edge?.id;
  const [panel, edge] = [element.closest(".panel"), edgeOf(element)];
  return () => {
    if (element.checkVisibility()) return element;
    const buttons = edge ? [...panel.querySelectorAll("button")] : [];
    return buttons.find((button) => edgeOf(button) === edge) ?? panel;
  };
}

/** A section with its heading. One with nothing in it is hidden. */
export function section(id, title, ...children) {
  const heading = title && children.length ? html("h3", {}, title) : "";
  return html("section", { id }, heading, ...children);
}

export const aside = (words) => (words ? html("p", { class: "aside" }, words) : "");

/** The `first` few rows in a `list`, and the others in one that unfolds from the words `more`. */
export function folded(rows, first, list, more) {
  if (rows.length <= first) return [list(rows)];
  const rest = html("details", {}, html("summary", {}, more), list(rows.slice(first)));
  return [list(rows.slice(0, first)), rest];
}

export const remSize = () => parseFloat(getComputedStyle(document.documentElement).fontSize);

/** The evidence's width in fourteenths of a rem. In a picture that wide, type keeps its size. */
export const pictureWidth = () =>
  Math.floor(14 * (byId("evidence-body").clientWidth / remSize() - 2));

export const classes = (flags) =>
  Object.keys(flags)
    .filter((name) => flags[name])
    .join(" ");
