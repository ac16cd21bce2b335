// Every element is made here. Children are nodes or text, and never markup.

/** `el("p.note", {title: "…", onclick}, "text", node)`. False and null children and attributes are left out. */
export function el(selector, ...children) {
  const [tag, ...classes] = selector.split(".");
  const node = document.createElement(tag);
  if (classes.length) node.classList.add(...classes);
  const attributes = children[0]?.constructor === Object ? children.shift() : {};
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) node.addEventListener(name.slice(2), value);
    else if (value !== false && value != null) node.setAttribute(name, value);
  }
  return fill(node, children);
}

export function fill(node, ...children) {
  node.replaceChildren(...children.flat(Infinity).filter((child) => child || child === 0));
  return node;
}

export function card(name, title, ...children) {
  return el(`section.card.${name}`, { "aria-label": title }, el("h3", title), children);
}

/** A list of `[class of the sample, meaning]`. */
export function legend(entries) {
  const item = ([sample, meaning]) => el("li", el(`span.sample.${sample}`), meaning);
  return el("ul.legend", entries.filter(Boolean).map(item));
}

/** Calls `draw` whenever the node's size changes. Returns the function that ends this. */
export function onResize(node, draw) {
  const observer = new ResizeObserver(() => node.clientWidth && draw());
  observer.observe(node);
  return () => observer.disconnect();
}
