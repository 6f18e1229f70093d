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
  element.append(...children);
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

export function setChildren(element, children) {
  const same =
    children.length === element.childNodes.length &&
    children.every((child, at) => child.isEqualNode(element.childNodes[at]));
  if (!same) element.replaceChildren(...children);
}

/** Gives `parent` one child for each item. Children are kept by `id`, and so is the focus. */
export function reconcile(parent, items, create, update) {
  const focused = document.activeElement;
  const wanted = new Set(items.map((item) => item.id));
  const kept = new Map();
  for (const child of [...parent.children]) {
    if (wanted.has(child.item.id)) kept.set(child.item.id, child);
    else child.remove();
  }
  let next = parent.firstElementChild;
  for (const item of items) {
    const child = kept.get(item.id) ?? create(item);
    if (child === next) next = next.nextElementSibling;
    else parent.insertBefore(child, next);
    child.item = item;
    update(child, item);
  }
  if (focused !== document.activeElement && focused.isConnected) {
    focused.focus({ preventScroll: true });
  }
}

export const classes = (flags) =>
  Object.keys(flags)
    .filter((name) => flags[name])
    .join(" ");
