import { bytesOf, element, sharpContext } from "./dom.js";
import { drawScene } from "./scene.js";

const STRIP = 84;
const PICTURE = 132;
const RULER = 18;
const USUAL_SPAN = 12;

/** The waveform with its onsets, attacks and decays, over any spectrograms. It draws only what is in view. */
export class Timeline {
  start = 0;
  span = USUAL_SPAN;
  duration = 0;
  segments = [];
  pictures = [];
  beats = [];
  bars = [];
  peaks = [];
  chosen = -1;
  box = null;

  constructor(parent, tools, transport) {
    this.transport = transport;
    this.canvas = element("canvas", { ariaLabel: "The waveform, with onsets, attacks and decays", role: "img" });
    this.position = element("input", { type: "range", min: 0, step: 0.1, ariaLabel: "Position" });
    this.position.oninput = () => transport.seek(Number(this.position.value));
    this.canvas.onclick = (event) => transport.seek(this.timeAt(event));
    parent.append(this.canvas, this.position);
    tools.append(
      element("button", { ariaLabel: "Zoom out", onclick: () => this.zoom(2) }, "−"),
      element("button", { ariaLabel: "Zoom in", onclick: () => this.zoom(0.5) }, "+"),
    );
    transport.addEventListener("tick", () => this.reveal(transport.time));
    new ResizeObserver(() => this.draw()).observe(parent);
  }

  show({ duration, segments, beats = [], bars = [] }, waveform, pictures = []) {
    if (duration !== this.duration) Object.assign(this, { start: 0, span: Math.min(USUAL_SPAN, duration) });
    Object.assign(this, {
      duration,
      segments,
      beats,
      bars,
      peaks: bytesOf(waveform?.peaks ?? ""),
      step: waveform?.step ?? 1,
    });
    this.position.max = duration;
    this.pictures = pictures.map((one) => ({
      ...one,
      image:
        this.pictures.find(({ picture }) => picture === one.picture)?.image ??
        element("img", { src: one.picture, onload: () => this.draw() }),
    }));
    this.draw();
  }

  timeAt(event) {
    return (
      this.start + ((event.clientX - this.canvas.getBoundingClientRect().left) / this.canvas.clientWidth) * this.span
    );
  }

  /** Which row the pointer is in, and on a picture, how high from 0 to 1. */
  placeOf(event) {
    const down = event.clientY - this.canvas.getBoundingClientRect().top - STRIP;
    const row = down < 0 ? "waveform" : down < PICTURE * this.pictures.length ? "picture" : "beats";
    return { row, height: 1 - (down % PICTURE) / PICTURE };
  }

  zoom(factor) {
    this.span = Math.min(Math.max(this.span * factor, 0.25), this.duration);
    this.start = Math.max(Math.min(this.transport.time - this.span / 2, this.duration - this.span), 0);
    this.draw();
  }

  reveal(time) {
    if (time < this.start || time > this.start + this.span) {
      this.start = Math.max(Math.min(time - this.span / 20, this.duration - this.span), 0);
    }
    this.position.value = this.transport.time;
    this.draw();
  }

  draw() {
    const rulerTop = STRIP + PICTURE * this.pictures.length;
    const height = rulerTop + (this.beats.length ? RULER : 0);
    const context = sharpContext(this.canvas, height);
    const width = this.canvas.clientWidth;
    const x = (time) => ((time - this.start) / this.span) * width;
    const fill = (colour, ...box) => {
      context.fillStyle = colour;
      context.fillRect(...box);
    };
    fill("#faf8f3", 0, 0, width, height);
    const inView = [...this.segments.entries()].filter(([, [onset, , end]]) => x(end) >= 0 && x(onset) <= width);
    for (const [index, [onset, peak, end]] of inView) {
      fill(index === this.chosen ? "#8fcfd2" : "#dfebe8", x(peak), 0, x(end) - x(peak), STRIP);
      fill("#efb274", x(onset), 0, x(peak) - x(onset), STRIP);
    }
    for (let column = 0; column < width; column++) {
      const first = Math.floor((this.start + (column / width) * this.span) / this.step);
      const last = Math.floor((this.start + ((column + 1) / width) * this.span) / this.step);
      const size = (Math.max(0, ...this.peaks.slice(first, last + 1)) / 255) ** 0.7 * (STRIP / 2 - 4);
      fill("#26232e", column, STRIP / 2 - size, 1, 2 * size);
    }
    for (const [, [onset]] of inView.length < width / 4 ? inView : []) {
      fill("#b5432a", x(onset) - 0.5, 0, 1, STRIP);
      fill("#b5432a", x(onset) - 2.5, 0, 5, 6);
    }
    for (const [row, { image, duration, name, scene }] of this.pictures.entries()) {
      const top = STRIP + PICTURE * row;
      const scale = image.naturalWidth / duration;
      if (scale)
        context.drawImage(
          image,
          this.start * scale,
          0,
          this.span * scale,
          image.naturalHeight,
          0,
          top + 2,
          width,
          PICTURE - 2,
        );
      if (scene) drawScene(context, scene, x, (share) => top + PICTURE - share * (PICTURE - 2), width, this.chosen);
      fill("#faf8f3d0", 0, top + 2, 56, 18);
      context.fillStyle = "#26232e";
      context.font = "12px system-ui";
      context.fillText(name, 5, top + 15);
    }
    if (this.box) {
      const [left, right] = this.box.times.map(x);
      const [low, high] = this.box.heights.map((height) => STRIP + PICTURE * (1 - height));
      fill("#ffe14a70", left, low, right - left, high - low);
    }
    for (const beat of this.beats) fill("#6f6a76", x(beat) - 1, rulerTop + 2, 2, RULER / 2);
    context.font = "11px system-ui";
    for (const [number, line] of this.bars) {
      fill("#26232e", x(line) - 1, rulerTop + 2, 2, RULER);
      context.fillText(number, x(line) + 4, height - 2);
    }
    fill("#14717a", x(this.transport.time) - 1, 0, 2, height);
  }
}
