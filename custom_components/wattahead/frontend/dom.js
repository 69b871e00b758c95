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

/** @template {Element} T @param {T} element @param {Attributes} attributes @param {Child[]} children */
function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (value !== undefined) element.setAttribute(name, String(value));
  }
  for (const child of children) if (child) element.append(child);
  return element;
}
