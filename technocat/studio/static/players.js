import { byId, element, shape } from "../../report/static/dom.js";

const HEADS = { normal: "●", x: "✕", "circle-x": "⊗", triangle: "▼", diamond: "◆", slash: "╱", square: "■" };
const STEP = 3.5;

function sign({ label, line, head }, lines) {
  const staff = shape("svg", { viewBox: "0 -34 30 64", height: 48, "aria-hidden": true });
  const rule = (at, from, to) =>
    staff.append(shape("path", { d: `M${from} ${-at * STEP}H${to}`, stroke: "#26232e", "stroke-width": 0.6 }));
  for (let at = 1 - lines; at < lines; at += 2) rule(at, 0, 30);
  for (let at = 6; at <= Math.abs(line); at += 2) rule(at * Math.sign(line), 7, 23);
  const drawn = shape("text", {
    x: 15,
    y: -line * STEP,
    "font-size": 10,
    "text-anchor": "middle",
    "dominant-baseline": "central",
  });
  drawn.append(HEADS[head]);
  staff.append(drawn);
  return element("span", { className: "sign" }, staff, label);
}

export function showLegend(legend) {
  byId("legend").hidden = !legend.length;
  const row = ({ player, lines, signs }) =>
    element("div", {}, element("b", {}, player), ...signs.map((one) => sign(one, lines)));
  byId("legend").lastChild.replaceChildren(...legend.map(row));
}

/** Who is heard in the preview. It changes nothing in the piece. */
export class Mixer {
  #names = [];
  #pressed = { Solo: new Set(), Mute: new Set() };

  constructor(onChange) {
    this.onChange = onChange;
  }

  /** The players' numbers. */
  get silent() {
    const { Solo, Mute } = this.#pressed;
    return this.#names.flatMap((name, index) => ((Solo.size ? !Solo.has(name) : Mute.has(name)) ? [index + 1] : []));
  }

  show(players) {
    const names = players.map(({ name }) => name);
    if (names.join() === this.#names.join()) return;
    this.#names = names;
    this.#pressed = { Solo: new Set(), Mute: new Set() };
    const toggle = (name, word) => {
      const made = element("button", { type: "button", ariaPressed: false, ariaLabel: `${word} ${name}` }, word[0]);
      made.onclick = () => {
        this.#pressed[word].delete(name) || this.#pressed[word].add(name);
        made.ariaPressed = this.#pressed[word].has(name);
        this.onChange();
      };
      return made;
    };
    const row = (name) => element("div", {}, element("span", {}, name), toggle(name, "Solo"), toggle(name, "Mute"));
    byId("players").replaceChildren(...names.map(row));
  }
}
