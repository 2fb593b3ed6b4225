import { byId, element, isForControl } from "../../report/static/dom.js";
import { Notation } from "../../report/static/notation.js";
import { Timeline } from "../../report/static/timeline.js";
import { Transport } from "../../report/static/transport.js";
import { bytes, json, request } from "./api.js";
import { Controls, fillSelect } from "./controls.js";
import { showInspector } from "./inspector.js";
import { TimbreMap } from "./map.js";
import { editOnsets } from "./onsets.js";

const NUDGE_SECONDS = 0.01;
let state;
let chosen = null;
let queue = Promise.resolve();
let waiting = 0;

const events = () => state?.piece?.events ?? [];
const hear = async (sound) => transport.audition(await bytes(`sound/${sound}`));
const swap = (sound) => chosen !== null && act({ action: "swap", index: chosen, sound });
const mark = (name) => chosen !== null && act({ action: "mark", index: chosen, [name]: !events()[chosen][name] });
const moveOnset = (index, time) => act({ action: "onset", index, time });
const deleteOnset = () => timeline.chosen >= 0 && moveOnset(timeline.chosen, null);

const transport = new Transport(byId("transport"));
const timeline = new Timeline(byId("timeline"), byId("transport"), transport);
const notation = new Notation(byId("notation"), transport, (note) =>
  pick(events().findIndex((e) => e.ids.includes(note[2]))),
);
const map = new TimbreMap({ hear, swap, guarded });
const controls = new Controls(act);

function say(lines) {
  Object.assign(byId("message"), { textContent: lines.join("\n"), hidden: !lines.length });
}

/** Steps run one after another. After one that fails, the page shows the piece as it still is. */
function guarded(step) {
  document.body.ariaBusy = ++waiting > 0;
  queue = queue.then(step).catch(async (error) => {
    if (state) await show(await json("state")).catch(() => {});
    say([error.message]);
  });
  queue = queue
    .catch((error) => say([error.message]))
    .then(() => {
      document.body.ariaBusy = --waiting > 0;
    });
}

function act(action) {
  guarded(async () => show(await json("action", JSON.stringify(action))));
}

async function show(fresh) {
  const [before, wasLoop] = [events()[chosen], state?.piece?.loops];
  state = fresh;
  const { piece } = state;
  controls.show(state);
  fillSelect(byId("format"), state.formats);
  byId("undo").disabled = !state.can_undo;
  byId("download").disabled = !piece;
  const faults = [...new Set(events().map((event) => event.fault))].filter(Boolean);
  say([...state.notices, ...faults.slice(0, 3).map((fault) => `Not playable: ${fault}`)]);
  if (piece) {
    byId("title").textContent = piece.title;
    byId("summary").textContent = piece.summary;
    byId("saved").textContent = `Saved in ${state.saved}`;
    notation.show(piece);
    notation.mark(
      "broken",
      events().flatMap((event) => (event.fault ? event.ids : [])),
    );
    notation.mark(
      "locked",
      events().flatMap((event) => (event.locked ? event.ids : [])),
    );
    timeline.show(piece, piece.waveform);
    const sources = Object.fromEntries(state.sources.map((name) => [name, () => bytes(`audio/${name}`)]));
    transport.load(sources, { ...piece, preferred: piece.loops && !wasLoop ? "mosaic" : null });
  }
  await map.show(state);
  const stays = (event) => before && event && Math.abs(event.onset - before.onset) < 0.03;
  await choose(stays(events()[chosen]) ? chosen : events().findIndex(stays));
}

async function choose(index, segment = events()[index]?.segment ?? -1) {
  const event = events()[index];
  chosen = event ? index : null;
  notation.mark("chosen", event?.ids ?? []);
  map.choose(event?.sound ?? null);
  timeline.chosen = segment;
  timeline.draw();
  showInspector(event, event ? await json(`alternatives/${index}`) : [], { hear, swap, mark, deleteOnset });
}

function pick(index) {
  const event = events()[index];
  if (!event) return;
  guarded(() => choose(index));
  notation.reveal(event.ids[0]);
  timeline.reveal(event.onset);
  if (event.sound !== null) hear(event.sound);
}

function upload(file) {
  if (!file) return;
  guarded(async () => {
    const limit = state.most_upload_bytes;
    if (file.size > limit) throw new Error(`${file.name} is over the limit of ${limit / 2 ** 20} MB; cut it first.`);
    await show(await json(`target?${new URLSearchParams({ name: file.name })}`, file));
  });
}

editOnsets(timeline, {
  move: moveOnset,
  choose(segment) {
    if (segment < 0) return;
    const [onset, , end] = timeline.segments[segment];
    if (state.sources.includes("target")) transport.audition("target", onset, end - onset);
    guarded(() =>
      choose(
        events().findIndex((event) => event.segment === segment),
        segment,
      ),
    );
  },
});
transport.addEventListener("tick", () => {
  const recent = events().filter((event) => transport.playing && Math.abs(transport.time - 0.08 - event.onset) < 0.08);
  map.mark(
    "sounding",
    recent.map((event) => event.sound),
  );
});
byId("undo").onclick = () => act({ action: "undo" });
byId("choose").onclick = () => byId("file").click();
byId("file").onchange = ({ target }) => {
  upload(target.files[0]);
  target.value = "";
};
byId("download").onclick = () =>
  guarded(async () => {
    const response = await request(`download/${byId("format").value}`);
    const download = response.headers.get("Content-Disposition").split('"')[1];
    element("a", { href: URL.createObjectURL(await response.blob()), download }).click();
  });
document.ondragover = (event) => event.preventDefault();
document.ondrop = (event) => {
  event.preventDefault();
  upload(event.dataTransfer.files[0]);
};
document.addEventListener("keydown", (event) => {
  if (isForControl(event) || !state?.piece) return;
  const step = (by) => () =>
    event.shiftKey && timeline.chosen >= 0
      ? moveOnset(timeline.chosen, timeline.segments[timeline.chosen][0] + by * NUDGE_SECONDS)
      : pick((chosen ?? -1) + by);
  const plain = {
    ArrowLeft: step(-1),
    ArrowRight: step(1),
    Delete: deleteOnset,
    Backspace: deleteOnset,
    m: () => mark("muted"),
    l: () => mark("locked"),
    a: () => moveOnset(null, transport.time),
  };
  const command = (event.ctrlKey || event.metaKey ? { z: () => act({ action: "undo" }) } : plain)[event.key];
  if (!command) return;
  event.preventDefault();
  command();
});
window.addEventListener("unhandledrejection", (event) => {
  event.preventDefault();
  say([event.reason.message]);
});
guarded(async () => show(await json("state")));
