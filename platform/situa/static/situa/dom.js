// Builds elements. Children that are strings become text, so a name can never turn into markup.

function filled(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") node.addEventListener(name.replace(/^on/, ""), value);
    else if (name === "value" || name === "checked") continue;
    else if (value !== false && value != null) node.setAttribute(name, value === true ? "" : value);
  }
  node.append(...children.flat(Infinity).filter((child) => child !== false && child != null));
  // After the children, since a <select> needs its options first.
  for (const name of ["value", "checked"]) if (attributes[name] != null) node[name] = attributes[name];
  return node;
}

export const html = (tag, attributes = {}, ...children) => filled(document.createElement(tag), attributes, children);
export const svg = (tag, attributes = {}, ...children) =>
  filled(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

/** The value that the page's template put there with `json_script`. */
export const given = (id) => JSON.parse(document.getElementById(id).textContent);

/** A name as it stands in a sentence. */
export const spoken = (name) => name.replaceAll("_", " ");
