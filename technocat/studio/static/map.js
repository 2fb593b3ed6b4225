import { byId, shape } from "../../report/static/dom.js";
import { json } from "./api.js";
import { fillSelect } from "./fields.js";

const HEIGHT = 75;

/** The corpus's sounds as points. Dragging from the chosen note's point to another swaps it. */
export class TimbreMap {
  points = [];
  circles = [];
  path = [];
  chosen = null;
  #pointed = -1;

  constructor({ hear, swap, guarded }) {
    this.svg = byId("map");
    const numberOf = (event) => this.circles.indexOf(document.elementFromPoint(event.clientX, event.clientY));
    const point = (number) => {
      if (number < 0 || number === this.#pointed) return;
      this.#pointed = number;
      byId("pointed").textContent = this.points[number].label;
      hear(number);
    };
    this.svg.onpointermove = (event) => point(numberOf(event));
    this.svg.onpointerleave = () => {
      this.#pointed = -1;
    };
    this.svg.onpointerdown = (event) => {
      this.dragging = this.chosen !== null && numberOf(event) === this.chosen;
    };
    this.svg.onpointerup = (event) => {
      const number = numberOf(event);
      if (this.dragging && number >= 0 && number !== this.chosen) swap(number);
      this.dragging = false;
    };
    this.svg.onkeydown = (event) => {
      const step = { ArrowRight: 1, ArrowDown: 1, ArrowLeft: -1, ArrowUp: -1 }[event.key];
      if (step) point((this.#pointed + step + this.points.length) % this.points.length);
      else if (event.key === "Enter" && this.#pointed >= 0) swap(this.#pointed);
      else return;
      event.preventDefault();
      event.stopPropagation();
    };
    for (const id of ["method", "x", "y"]) byId(id).onchange = () => guarded(() => this.#fetch());
  }

  async show({ ensemble, axes, piece, controls, players }) {
    fillSelect(byId("x"), axes);
    fillSelect(byId("y"), axes, byId("y").value || axes[1]);
    this.path = (piece?.events ?? [])
      .filter((event) => !event.muted && event.sound !== null)
      .map((event) => event.sound);
    const layout = JSON.stringify([ensemble, players, controls?.weights]);
    const stale = layout !== this.layout;
    this.layout = layout;
    stale ? await this.#fetch() : this.#draw();
  }

  mark(name, numbers) {
    for (const [number, circle] of this.circles.entries()) circle.classList.toggle(name, numbers.includes(number));
  }

  choose(number) {
    this.chosen = number;
    this.mark("chosen", [number]);
    if (this.circles[number]) this.svg.append(this.circles[number]);
  }

  async #fetch() {
    const [method, x, y] = ["method", "x", "y"].map((id) => byId(id).value);
    byId("axes").hidden = method !== "descriptors";
    this.points = await json(`map?${new URLSearchParams({ method, x, y })}`);
    this.#draw();
  }

  #draw() {
    const instruments = [...new Set(this.points.map((point) => point.instrument))];
    const place = ({ x, y }) => [100 * x, HEIGHT * (1 - y)];
    const used = new Set(this.path);
    this.circles = this.points.map((point, number) => {
      const [cx, cy] = place(point);
      const fill = `oklch(0.66 0.14 ${(instruments.indexOf(point.instrument) * 137.5) % 360})`;
      return shape("circle", { cx, cy, fill, r: used.has(number) ? 2.6 : 1.6, "data-instrument": point.instrument });
    });
    const path = shape("polyline", { points: this.path.map((number) => place(this.points[number])).join(" ") });
    this.svg.replaceChildren(path, ...this.circles);
    this.choose(this.chosen);
  }
}
