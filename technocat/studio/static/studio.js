import { byId, element, isForControl } from "../../report/static/dom.js";
import { Notation } from "../../report/static/notation.js";
import { Timeline } from "../../report/static/timeline.js";
import { Transport } from "../../report/static/transport.js";
import { bytes, json, request } from "./api.js";
import { Bars } from "./bars.js";
import { Controls } from "./controls.js";
import { EnsembleBuilder } from "./ensemble.js";
import { fillSelect } from "./fields.js";
import { showInspector } from "./inspector.js";
import { Layout } from "./layout.js";
import { TimbreMap } from "./map.js";
import { changeOf, dragNotes, moved } from "./notes.js";
import { editTimeline } from "./onsets.js";
import { Mixer, showLegend } from "./players.js";
import { recordWith } from "./recorder.js";
import { askForName, showSources } from "./sources.js";
import { Steps, say } from "./steps.js";
import { Likeness } from "./verdict.js";

const NUDGE_SECONDS = 0.01;
const TAPS_END_MILLISECONDS = 2500;
let state;
let chosen = null;

const events = () => state?.piece?.events ?? [];
const idsOf = (wanted) => events().flatMap((event) => (wanted(event) ? event.ids : []));
const indexOf = (id) => events().findIndex((event) => event.ids.includes(id));
const hear = async (path) => transport.audition(await bytes(path));
const steps = new Steps(async () => state && show(await json("state")));
const guarded = (step) => steps.run(step);

/** `make` gives the action when its turn comes, as earlier ones may move the chosen note. */
function act(make, { heard = false } = {}) {
  guarded(async () => {
    const action = make();
    if (!action) return;
    const known = { revision: state.revision, known_pages: notation.keys };
    await show(await json("action", JSON.stringify({ ...action, ...known })), action.action);
    if (heard && chosen !== null) hear(`note/${chosen}`);
  });
}

const onNote = (make, how) => act(() => chosen !== null && { index: chosen, ...make(events()[chosen]) }, how);
const onSegment = (make) => act(() => timeline.chosen >= 0 && { index: timeline.chosen, ...make() });
const editBy = (change) => onNote((event) => ({ action: "edit", note: change(event, state.players) }), { heard: true });
const moveOnset = (index, time) => act(() => ({ action: "onset", index, time }));
const commands = {
  hear,
  edit: (note) => editBy(() => note),
  swap: (sound) => onNote(() => ({ action: "swap", sound }), { heard: true }),
  mark: (name) => onNote((event) => ({ action: "mark", [name]: !event[name] })),
  add: () =>
    act(() => ({ action: "add", index: chosen, time: chosen === null ? transport.time : null }), { heard: true }),
  remove: () => onNote(() => ({ action: "delete" })),
  weigh: (weight) => onSegment(() => ({ action: "object", weight })),
};

const transport = new Transport(byId("transport"));
const timeline = new Timeline(byId("timeline"), byId("transport"), transport);
const notation = new Notation(byId("notation"), transport, (note, click) =>
  pick(() => indexOf(note[2]), click.shiftKey),
);
const map = new TimbreMap({ hear: (sound) => hear(`sound/${sound}`), swap: commands.swap, guarded });
const controls = new Controls(act);
const builder = new EnsembleBuilder(act);
const layout = new Layout();
const likeness = new Likeness(guarded);
const mixer = new Mixer(() => loadSounds());
const bars = new Bars({
  act,
  hear,
  onSelect() {
    const [first, last] = bars.span;
    notation.mark("selected", first < last ? idsOf(({ bar }) => first <= bar && bar <= last) : []);
  },
});

function loadSounds(preferred = null) {
  const sources = state.sources.map((name) => [name, () => bytes(`audio/${name}?silent=${mixer.silent}`)]);
  transport.load(Object.fromEntries(sources), { ...state.piece, preferred });
}

function showPiece(piece, kindBefore) {
  byId("title").textContent = piece.title;
  byId("summary").textContent = piece.summary;
  byId("saved").textContent = `Saved in ${state.saved}`;
  notation.show(piece);
  for (const [name, key] of Object.entries({ broken: "fault", locked: "locked", muted: "muted" })) {
    notation.mark(
      name,
      idsOf((event) => event[key]),
    );
  }
  const scene = { objects: piece.objects, bed: piece.bed };
  const picture = { name: "heard", picture: `/api/picture?${piece.picture}`, duration: piece.duration, scene };
  timeline.show(piece, piece.waveform, piece.picture ? [picture] : []);
  showLegend(piece.legend);
  layout.show();
  mixer.show(state.players);
  for (const id of ["tap", "barline"]) byId(id).hidden = piece.kind !== "score";
  loadSounds(piece.kind === kindBefore ? null : piece.loops ? "mosaic" : "preview");
}

async function show(fresh, action = "open") {
  const [before, kindBefore, segment] = [events()[chosen], state?.piece?.kind, timeline.segments[timeline.chosen]];
  state = fresh;
  controls.show(state);
  builder.show(state.instruments);
  bars.show(state);
  fillSelect(byId("format"), state.formats);
  byId("undo").disabled = !state.can_undo;
  byId("redo").disabled = !state.can_redo;
  byId("download").disabled = !state.piece;
  const faults = [...new Set(events().map((event) => event.fault))].filter(Boolean);
  say([...state.notices, ...faults.slice(0, 3).map((fault) => `Not playable: ${fault}`)]);
  if (state.piece) showPiece(state.piece, kindBefore);
  bars.onSelect();
  await map.show(state);
  const stays = (event) => before && event && Math.abs(event.onset - before.onset) < 0.03;
  const index = state.added ?? (stays(events()[chosen]) ? chosen : events().findIndex(stays));
  const sameSegment = timeline.segments.findIndex(([onset]) => onset === segment?.[0]);
  await choose(index, events()[index]?.segment ?? sameSegment);
  await likeness.show(state, action);
}

async function choose(index, segment = events()[index]?.segment ?? -1) {
  const event = events()[index];
  chosen = event ? index : null;
  notation.mark("chosen", event?.ids ?? []);
  map.choose(event?.sound ?? null);
  timeline.chosen = state.piece?.kind === "score" ? segment : -1;
  timeline.draw();
  const weight = timeline.chosen < 0 ? null : (state.piece.objects.find((one) => one.segment === segment)?.weight ?? 1);
  const hearSpan = (from, to) => state.sources.includes("target") && transport.audition("target", from, to - from);
  if (state.piece) showSources(state.piece, state.controls.cast, timeline.chosen, { act, hear: hearSpan });
  const alternatives = event ? await json(`alternatives/${index}`) : [];
  showInspector({ event, weight, players: state.players, alternatives }, commands);
}

function pick(find, extend = false) {
  guarded(async () => {
    const index = find();
    const event = events()[index];
    if (!event) return;
    notation.reveal(event.ids[0]);
    timeline.reveal(event.onset);
    bars.select(event.bar, extend);
    await choose(index);
    hear(`note/${index}`);
  });
}

function upload(file, route = "target") {
  if (!file) return;
  guarded(async () => {
    const limit = state.most_upload_bytes;
    if (file.size > limit) throw new Error(`${file.name} is over the limit of ${limit / 2 ** 20} MB; cut it first.`);
    await show(await json(`${route}?${new URLSearchParams({ name: file.name })}`, file));
  });
}

let taps = [];
let tapsEnd = 0;
function tap() {
  if (!transport.playing) return say(["Play the recording, and tap on every beat."]);
  taps.push(transport.time - (transport.context.outputLatency ?? 0));
  say([`${taps.length} beats tapped; stop tapping to use them.`]);
  clearTimeout(tapsEnd);
  tapsEnd = setTimeout(() => {
    const times = taps;
    taps = [];
    act(() => ({ action: "tap", times }));
  }, TAPS_END_MILLISECONDS);
}

editTimeline(timeline, {
  moveOnset,
  markBox: () => askForName(timeline, act),
  moveBeat: (...times) => act(() => ({ action: "beat", times })),
  addObject: (time, height) => act(() => ({ action: "object", time, height })),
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
dragNotes(byId("notation"), (id, by) => {
  guarded(() => choose(indexOf(id)));
  editBy((event, players) => moved(event, by, players));
});
recordWith(byId("record"), upload);
transport.addEventListener("tick", () => {
  const recent = events().filter((event) => transport.playing && Math.abs(transport.time - 0.08 - event.onset) < 0.08);
  map.mark(
    "sounding",
    recent.map((event) => event.sound),
  );
});
const travel = (action) => () => act(() => ({ action }));
byId("undo").onclick = travel("undo");
byId("redo").onclick = travel("redo");
byId("tap").onpointerdown = tap;
byId("barline").onclick = () => act(() => ({ action: "barline", time: transport.time }));
for (const [button, input, route] of [
  ["choose", "file", "target"],
  ["other", "other-file", "other"],
]) {
  byId(button).onclick = () => byId(input).click();
  byId(input).onchange = ({ target }) => {
    upload(target.files[0], route);
    target.value = "";
  };
}
byId("download").onclick = () =>
  guarded(async () => {
    const response = await request(`download/${byId("format").value}?parts=${byId("parts").checked}`);
    const download = decodeURIComponent(response.headers.get("Content-Disposition").split("''")[1]);
    element("a", { href: URL.createObjectURL(await response.blob()), download }).click();
  });
document.ondragover = (event) => event.preventDefault();
document.ondrop = (event) => {
  event.preventDefault();
  upload(event.dataTransfer.files[0]);
};

function commandOf(press) {
  const key = press.key.toLowerCase();
  if ((press.ctrlKey || press.metaKey) && ["z", "y"].includes(key)) {
    return travel(key === "y" || press.shiftKey ? "redo" : "undo");
  }
  const change = chosen !== null && changeOf(press);
  if (change) return () => editBy(change);
  if (press.ctrlKey || press.metaKey || press.altKey) return undefined;
  const nudge = (by) => onSegment(() => ({ action: "onset", time: timeline.segments[timeline.chosen][0] + by }));
  const step = (by) => () => (press.shiftKey ? nudge(by * NUDGE_SECONDS) : pick(() => (chosen ?? -1) + by));
  const remove = press.shiftKey ? () => onSegment(() => ({ action: "onset" })) : commands.remove;
  return {
    arrowleft: step(-1),
    arrowright: step(1),
    delete: remove,
    backspace: remove,
    m: () => commands.mark("muted"),
    l: () => commands.mark("locked"),
    n: commands.add,
    o: () => moveOnset(null, transport.time),
    t: tap,
  }[key];
}

document.addEventListener("keydown", (press) => {
  const command = !isForControl(press) && state?.piece && commandOf(press);
  if (!command) return;
  press.preventDefault();
  command();
});
window.addEventListener("unhandledrejection", (event) => {
  event.preventDefault();
  say([event.reason.message]);
});
guarded(async () => show(await json("state")));
