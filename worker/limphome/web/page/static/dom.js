// Helpers that build elements. Children are nodes or text, and never markup.

/**
 * Makes an element, as in `el("p.note", {title: "…", onclick}, "text", node)`.
 * False and null children and attributes are left out, so `condition && child` works.
 */
export function el(selector, ...children) {
  const [tag, ...classes] = selector.split(".");
  const node = document.createElement(tag);
  if (classes.length) node.classList.add(...classes);

  const hasAttributes = children[0]?.constructor === Object;
  const attributes = hasAttributes ? children.shift() : {};
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) {
      node.addEventListener(name.slice("on".length), value);
    } else if (value !== false && value != null) {
      node.setAttribute(name, value);
    }
  }
  setChildren(node, children);
  return node;
}

/** Replaces the node's children. Nested lists are flattened, and false, null and "" are left out. */
export function setChildren(node, ...children) {
  const present = children.flat(Infinity).filter((child) => child || child === 0);
  node.replaceChildren(...present);
}

export function byId(id) {
  return document.getElementById(id);
}

export function card({ className, title }, ...children) {
  return el(`section.card.${className}`, { "aria-label": title }, el("h3", title), children);
}

/** `kind` is "primary" for the step that is most likely next. */
export function button(label, onclick, kind) {
  return el(kind ? `button.${kind}` : "button", { type: "button", onclick }, label);
}

/** Each entry is `{sample, meaning}`, or false to leave it out. `sample` names the classes that draw it. */
export function legend(entries) {
  const item = ({ sample, meaning }) => el("li", el(`span.sample.${sample}`), meaning);
  return el("ul.legend", entries.filter(Boolean).map(item));
}

/** Calls `draw` whenever the node is visible and its size changes. Returns a function that stops this. */
export function onResize(node, draw) {
  const observer = new ResizeObserver(() => {
    if (node.clientWidth > 0) draw();
  });
  observer.observe(node);
  return () => observer.disconnect();
}
