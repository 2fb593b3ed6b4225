import { element } from "./dom.js";

/** The engraved pages, whose notes light up as they sound. `notes` are [start, end, id], in order. */
export class Notation {
  notes = [];
  #marked = new Map();

  constructor(parent, transport, onChoose) {
    this.parent = parent;
    parent.addEventListener("click", (event) => {
      const id = event.target.closest(".note")?.id;
      const note = this.notes.find((one) => one[2] === id);
      if (note) onChoose(note);
    });
    transport.addEventListener("tick", () => {
      const time = transport.time;
      const sounding = transport.playing ? this.notes.filter(([start, end]) => start <= time && time < end) : [];
      const ids = sounding.map((note) => note[2]);
      if (this.mark("sounding", ids)) this.reveal(ids[0]);
    });
  }

  show({ pages, notes }) {
    this.notes = notes;
    this.#marked.clear();
    const parsed = pages.map((page) => new DOMParser().parseFromString(page, "image/svg+xml").documentElement);
    this.parent.replaceChildren(...parsed.map((page) => element("div", {}, page)));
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
