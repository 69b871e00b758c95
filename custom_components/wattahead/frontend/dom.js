/** Builds elements. Text only ever becomes a text node or an attribute's value, so a name cannot be markup. */

/**
 * @typedef {Node | string | false | null | undefined} Child
 * @typedef {Record<string, string | number | undefined>} Attributes
 */

/** @param {string} tag @param {Attributes} [attributes] @param {Child[]} children */
export function html(tag, attributes = {}, ...children) {
  return fill(document.createElement(tag), attributes, children);
}

/** @param {string} tag @param {Attributes} [attributes] @param {Child[]} children */
export function svg(tag, attributes = {}, ...children) {
  return fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

/** @param {string} name */
export function icon(name) {
  return html("ha-icon", { icon: `mdi:${name}`, "aria-hidden": "true" });
}

/**
 * Leaves alone the children that are as wanted already, so that a reader keeps their place.
 * @param {Element} parent @param {Child[]} children
 */
export function show(parent, ...children) {
  const wanted = fill(document.createElement("div"), {}, children);
  const [before, after] = [[...parent.childNodes], [...wanted.childNodes]];
  if (before.length !== after.length) return parent.replaceChildren(...after);
  for (const [index, node] of after.entries()) {
    if (!node.isEqualNode(before[index])) before[index].replaceWith(node);
  }
}

/**
 * Like `show`, but changes elements in place, so that focus and typing survive. An element is taken for the first with its
 * tag and `data-key`. The new ones may be thrown away, so listeners belong on `parent`.
 * @param {Element} parent @param {Child[]} children
 */
export function patch(parent, ...children) {
  const keyOf = (/** @type {Node} */ node) => `${node.nodeName} ${node instanceof HTMLElement && node.dataset.key}`;
  const spare = [...parent.childNodes];
  const nodes = [...fill(document.createElement("div"), {}, children).childNodes].map((node) => {
    const index = spare.findIndex((each) => keyOf(each) === keyOf(node));
    if (index < 0) return node;
    const [old] = spare.splice(index, 1);
    if (old instanceof Element && node instanceof Element) update(old, node);
    else if (old.nodeValue !== node.nodeValue) old.nodeValue = node.nodeValue;
    return old;
  });
  for (const node of spare) node.remove();
  for (const [index, node] of nodes.entries()) {
    if (parent.childNodes[index] !== node) parent.insertBefore(node, parent.childNodes[index] ?? null);
  }
}

/** @param {Element} old @param {Element} wanted */
function update(old, wanted) {
  if (old instanceof HTMLInputElement && old.matches(":focus")) return; // it is being typed in
  for (const name of old.getAttributeNames()) if (!wanted.hasAttribute(name)) old.removeAttribute(name);
  for (const { name, value } of wanted.attributes) if (old.getAttribute(name) !== value) old.setAttribute(name, value);
  if (old instanceof HTMLInputElement) old.value = old.defaultValue;
  patch(old, ...wanted.childNodes);
}

/** @template {Element} T @param {T} element @param {Attributes} attributes @param {Child[]} children */
function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (value !== undefined) element.setAttribute(name, String(value));
  }
  for (const child of children) if (child) element.append(child);
  return element;
}
