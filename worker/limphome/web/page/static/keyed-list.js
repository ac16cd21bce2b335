// A list that is shown again and again. An unchanged item keeps its element, and with it the focus and a
// click in progress.

export class KeyedList {
  #node;
  #itemOf;
  #itemsByJson = new Map();

  /** `itemOf(value)` makes an element. One that is replaced hands the focus on by its `data-key`. */
  constructor(node, itemOf) {
    this.#node = node;
    this.#itemOf = itemOf;
  }

  show(values) {
    const focusedKey = this.#node.contains(document.activeElement) && document.activeElement.dataset.key;
    const oldItems = this.#itemsByJson;
    const newItems = new Map();
    for (const value of values) {
      const json = JSON.stringify(value);
      newItems.set(json, oldItems.get(json) ?? this.#itemOf(value));
    }
    for (const [json, item] of oldItems) {
      if (!newItems.has(json)) item.remove();
    }
    [...newItems.values()].forEach((item, index) => {
      const itemInPlace = this.#node.children[index] ?? null;
      if (itemInPlace !== item) this.#node.insertBefore(item, itemInPlace);
    });
    this.#itemsByJson = newItems;
    if (focusedKey) this.find(focusedKey)?.focus({ preventScroll: true });
  }

  find(key) {
    return [...this.#node.querySelectorAll("[data-key]")].find((node) => node.dataset.key === key);
  }
}
