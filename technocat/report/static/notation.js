import { element } from "./dom.js";

/** The engraved pages, whose notes light up as they sound. `notes` are [start, end, id], in order. */
export class Notation {
  notes = [];
  #marked = new Map();
  #drawn = new Map();

  constructor(parent, transport, onChoose) {
    this.parent = parent;
    parent.addEventListener("click", (event) => {
      const id = event.target.closest(".note")?.id;
      const note = this.notes.find((one) => one[2] === id);
      if (note) onChoose(note, event);
    });
    transport.addEventListener("tick", () => {
      const time = transport.time;
      const sounding = transport.playing ? this.notes.filter(([start, end]) => start <= time && time < end) : [];
      const ids = sounding.map((note) => note[2]);
      if (this.mark("sounding", ids)) this.reveal(ids[0]);
    });
  }

  /** The keys of the pages that are drawn. */
  get keys() {
    return [...this.#drawn.keys()];
  }

  /** A page whose key is known stays as it is, and may be null. */
  show({ pages, notes, page_keys: keys = [...pages.keys()] }) {
    this.notes = notes;
    for (const name of this.#marked.keys()) this.mark(name, []);
    const parsed = (page) => element("div", {}, new DOMParser().parseFromString(page, "image/svg+xml").documentElement);
    this.#drawn = new Map(keys.map((key, index) => [key, this.#drawn.get(key) ?? parsed(pages[index])]));
    const wanted = [...this.#drawn.values()];
    for (const old of [...this.parent.childNodes]) if (!wanted.includes(old)) old.remove();
    for (const [index, page] of wanted.entries()) {
      if (this.parent.children[index] !== page) this.parent.insertBefore(page, this.parent.children[index] ?? null);
    }
  }

  /** Give exactly these notes a class. Returns whether that changed anything. */
  mark(name, ids) {
    const before = this.#marked.get(name) ?? [];
    if (before.join() === ids.join()) return false;
    for (const id of before) document.getElementById(id)?.classList.remove(name);
    for (const id of ids) document.getElementById(id)?.classList.add(name);
    this.#marked.set(name, ids);
    return true;
  }

  reveal(id) {
    const note = document.getElementById(id);
    if (!note) return;
    const [box, frame] = [note.getBoundingClientRect(), this.parent.getBoundingClientRect()];
    if (box.top < frame.top || box.bottom > frame.bottom) {
      this.parent.scrollTop += note.closest(".system").getBoundingClientRect().top - frame.top - 10;
    }
  }
}
