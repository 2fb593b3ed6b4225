import { byId } from "../../report/static/dom.js";
import { json } from "./api.js";

const PROGRESS_MILLISECONDS = 400;

export function say(lines) {
  Object.assign(byId("message"), { textContent: lines.join("\n"), hidden: !lines.length });
}

/**
 * Steps run one after another, and a slow one shows its progress. After one that fails, `refresh` shows the piece as it
 * is. If the view was stale, so are the steps that were waiting, and they are dropped.
 */
export class Steps {
  #queue = Promise.resolve();
  #waiting = 0;
  #failures = 0;
  #timer = 0;

  constructor(refresh) {
    this.refresh = refresh;
  }

  run(step) {
    const failures = this.#failures;
    this.#count(1);
    this.#queue = this.#queue
      .then(() => failures === this.#failures && step())
      .catch(async (error) => {
        this.#failures += error.isStale ? 1 : 0;
        await this.refresh().catch(() => {});
        say([error.message]);
      })
      .then(() => this.#count(-1));
  }

  #count(by) {
    this.#waiting += by;
    document.body.ariaBusy = this.#waiting > 0;
    clearInterval(this.#timer);
    if (this.#waiting) this.#timer = setInterval(() => this.#showProgress(), PROGRESS_MILLISECONDS);
    else byId("progress").hidden = true;
  }

  async #showProgress() {
    const { stage = "Working", done = 0, total = 1 } = await json("progress").catch(() => ({}));
    const [words, bar] = byId("progress").children;
    words.textContent = stage;
    done ? Object.assign(bar, { value: done, max: total }) : bar.removeAttribute("value");
    byId("progress").hidden = !this.#waiting;
  }
}
