// Who is at the page, and whether they may act. With no named token, the browser keeps their name.
import { byId, el, setChildren } from "./dom.js";
import { getJson } from "./gateway.js";

const NAME_KEY = "limphome.name";

class Caller {
  mayAct = false;
  #tokenName = null;
  #ownName = storedName();
  #isKnown = false;

  get name() {
    return this.#tokenName ?? this.#ownName;
  }

  async load() {
    if (this.#isKnown) return;
    const known = await getJson("page/caller");
    this.#tokenName = known.name;
    this.mayAct = known.may_act;
    this.#isKnown = true;
    byId("to-raise").hidden = !this.mayAct;
    this.#show();
  }

  /** Null has the next action ask for it again. */
  setOwnName(name) {
    this.#ownName = name;
    try {
      localStorage.setItem(NAME_KEY, name ?? "");
    } catch {
      // The browser keeps nothing for this site, so the name lasts until the page is closed.
    }
    this.#show();
  }

  #show() {
    const isOwnName = !this.#tokenName && this.#ownName;
    setChildren(
      byId("caller"),
      this.name && el("bdi", this.name),
      isOwnName && el("button.link", { type: "button", onclick: () => this.setOwnName(null) }, "Not you?"),
      !this.mayAct && el("span.tag", "View only"),
    );
  }
}

function storedName() {
  try {
    return localStorage.getItem(NAME_KEY) || null;
  } catch {
    return null;
  }
}

export const caller = new Caller();
