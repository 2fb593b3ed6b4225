import { byId } from "../../report/static/dom.js";
import { json } from "./api.js";

// A verdict needs the whole preview, so after a small edit, and for a long piece, it waits to be asked for.
const NEW_RUNS = ["open", "change", "source", "shape", "teach", "remake", "keep"];
const UNASKED_SECONDS = 60;
const TUTTI_CONTROL = ". Here that is “Use every player”, under Players and notes.";

/** Says who is silent, and how like the recording the preview is. `guarded` runs a step in its turn. */
export class Likeness {
  #revision = null;

  constructor(guarded) {
    byId("judge").onclick = () => guarded(() => this.#judge());
  }

  /** `action` is the one that led to this state. */
  async show({ piece, revision, sources }, action) {
    if (!piece || revision === this.#revision) return;
    this.#revision = revision;
    const isComparable = piece.kind === "score" && sources.includes("target");
    const isUnasked = isComparable && NEW_RUNS.includes(action) && piece.duration <= UNASKED_SECONDS;
    byId("silence").textContent = (piece.silence ?? "") + (piece.silence?.includes("--tutti") ? TUTTI_CONTROL : "");
    byId("likeness").hidden = !isComparable && !piece.silence;
    byId("judge").hidden = !isComparable || isUnasked;
    byId("verdict").textContent = "";
    if (isUnasked) await this.#judge();
  }

  async #judge() {
    const { verdict } = await json("verdict");
    byId("verdict").textContent = verdict;
    byId("judge").hidden = true;
  }
}
