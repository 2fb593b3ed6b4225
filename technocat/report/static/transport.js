import { element, isForControl } from "./dom.js";

const FADE = 0.015;

/** Several sounds on one clock. Switching, or replacing a sound while it plays, keeps the place and leaves no gap. */
export class Transport extends EventTarget {
  #context;
  #voice = null;
  #origin = 0;
  #place = 0;
  #sources = new Map();
  #buffers = new Map();
  playing = false;
  duration = 0;
  loops = false;
  current = null;

  constructor(parent) {
    super();
    this.button = element("button", { className: "play", onclick: () => this.toggle(), title: "Space" }, "Play");
    this.switches = element("span", { style: "display: contents" });
    this.clock = element("output");
    parent.prepend(this.button, this.switches, this.clock);
    document.addEventListener("keydown", (event) => {
      const name = [...this.#sources.keys()][Number(event.key) - 1];
      if (isForControl(event) || event.ctrlKey || event.metaKey || (event.key !== " " && !name)) return;
      event.preventDefault();
      name ? this.choose(name) : this.toggle();
    });
  }

  get context() {
    this.#context ??= new AudioContext();
    return this.#context;
  }

  get time() {
    if (!this.#voice) return this.#place;
    const elapsed = this.context.currentTime - this.#origin;
    return this.loops ? elapsed % this.duration : elapsed;
  }

  /** `sources` maps each name to a function that fetches its encoded bytes. */
  load(sources, { duration, loops, preferred }) {
    const time = this.time;
    this.#sources = new Map(Object.entries(sources));
    this.#buffers.clear();
    Object.assign(this, { duration, loops });
    this.switches.replaceChildren(
      ...[...this.#sources.keys()].map((name, index) =>
        element("button", { name, title: `Key ${index + 1}`, onclick: () => this.choose(name) }, name),
      ),
    );
    this.#place = time < duration ? time : 0;
    if (this.#voice) this.#origin = this.context.currentTime - this.#place;
    this.choose([preferred, this.current, "preview", "mosaic"].find((name) => this.#sources.has(name)));
    this.#show();
  }

  choose(name) {
    this.current = name;
    for (const button of this.switches.children) button.ariaPressed = button.name === name;
    if (this.playing) this.#start();
  }

  toggle() {
    if (!this.current) return;
    this.#place = this.time;
    this.playing = !this.playing;
    this.button.textContent = this.playing ? "Pause" : "Play";
    this.playing ? this.#start() : this.#release();
    this.#show();
  }

  seek(time) {
    this.#release();
    this.#place = Math.min(Math.max(time, 0), this.duration);
    if (this.playing) this.#start();
    this.#show();
  }

  /** A short sound beside the transport's own: encoded bytes, or a span of one of the sources. */
  async audition(bytesOrName, start = 0, length = 4) {
    const named = typeof bytesOrName === "string";
    const buffer = await (named ? this.#buffer(bytesOrName) : this.context.decodeAudioData(bytesOrName));
    const source = new AudioBufferSourceNode(this.context, { buffer });
    source.connect(this.context.destination);
    source.start(0, start, length);
    this.dispatchEvent(new Event("audition"));
  }

  #buffer(name) {
    if (!this.#buffers.has(name)) {
      const decoding = this.#sources
        .get(name)()
        .then((bytes) => this.context.decodeAudioData(bytes));
      this.#buffers.set(name, decoding);
    }
    return this.#buffers.get(name);
  }

  async #start() {
    const [name, waiting] = [this.current, this.#buffer(this.current)];
    // What is playing goes on until its successor is ready.
    const buffer = await waiting;
    await this.context.resume();
    if (!this.playing || name !== this.current || waiting !== this.#buffers.get(name)) return;
    const now = this.context.currentTime;
    const time = this.time;
    this.#release();
    const source = new AudioBufferSourceNode(this.context, { buffer, loop: this.loops, loopEnd: this.duration });
    const level = new GainNode(this.context, { gain: 0 });
    level.gain.setValueAtTime(0, now).linearRampToValueAtTime(1, now + FADE);
    source.connect(level).connect(this.context.destination);
    source.start(now, time);
    this.#voice = { source, level };
    this.#origin = now - time;
    this.dispatchEvent(new Event("start"));
    for (const other of this.#sources.keys()) this.#buffer(other);
  }

  #release() {
    if (!this.#voice) return;
    const now = this.context.currentTime;
    this.#voice.level.gain.setValueAtTime(1, now).linearRampToValueAtTime(0, now + FADE);
    this.#voice.source.stop(now + FADE);
    this.#voice = null;
  }

  #show() {
    cancelAnimationFrame(this.frame);
    if (this.playing && !this.loops && this.time > this.duration + 1) {
      this.toggle();
      this.#place = 0;
    }
    const clock = (time) => `${Math.floor(time / 60)}:${(time % 60).toFixed(1).padStart(4, "0")}`;
    this.clock.textContent = `${clock(Math.min(this.time, this.duration))} / ${clock(this.duration)}`;
    this.dispatchEvent(new Event("tick"));
    if (this.playing) this.frame = requestAnimationFrame(() => this.#show());
  }
}
