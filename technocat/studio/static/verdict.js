import { byId } from "../../report/static/dom.js";
import { json } from "./api.js";

// The server does one thing at a time, so it is asked only when the composer pauses, and for a long piece, on request.
const PAUSE_MILLISECONDS = 1000;
const UNASKED_SECONDS = 60;
let timer = 0;
let shownRevision = null;

async function askForVerdict() {
  byId("judge").hidden = true;
  const { revision, verdict } = await json("verdict").catch(({ message }) => ({
    revision: shownRevision,
    verdict: message,
  }));
  if (revision === shownRevision) Object.assign(byId("verdict"), { textContent: verdict, className: "" });
}

function askOnceIdle() {
  timer = setTimeout(() => (document.body.ariaBusy === "true" ? askOnceIdle() : askForVerdict()), PAUSE_MILLISECONDS);
}

/** Shows who is silent, and how like the recording the preview is. The last verdict stays, faint, until the next. */
export function showLikeness({ piece, revision, sources }) {
  if (!piece || revision === shownRevision) return;
  shownRevision = revision;
  clearTimeout(timer);
  const isComparable = piece.kind === "score" && sources.includes("target");
  const isJudgedUnasked = isComparable && piece.duration <= UNASKED_SECONDS;
  const control = piece.silence?.includes("--tutti")
    ? ". Here that is “Use every player”, under Players and notes."
    : "";
  byId("silence").textContent = (piece.silence ?? "") + control;
  byId("likeness").hidden = !isComparable && !piece.silence;
  byId("verdict").className = "faint";
  Object.assign(byId("judge"), { hidden: !isComparable || isJudgedUnasked, onclick: askForVerdict });
  if (isJudgedUnasked) askOnceIdle();
  else byId("verdict").textContent = "";
}
