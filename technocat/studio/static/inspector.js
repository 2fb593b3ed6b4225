import { byId, element } from "../../report/static/dom.js";
import { DYNAMICS } from "./notes.js";

const NAMES = ["C", "C♯", "D", "E♭", "E", "F", "F♯", "G", "A♭", "A", "B♭", "B"];
const LENGTHS = { "1/16": 0.25, "1/8": 0.5, "1/8.": 0.75, "1/4": 1, "1/4.": 1.5, "1/2": 2, "1/2.": 3, "1/1": 4 };
const WEIGHTS = [0.25, 0.5, 1, 2, 4];
const REACH = 24; // semitones to each side in the list of pitches

const pair = (...children) => element("div", { className: "pair" }, ...children);
const button = (id, text, onclick, more) => element("button", { id, onclick, ...more }, text);

/** `choices` are [value, text]. */
function menu(id, label, choices, chosen, choose) {
  const options = choices.map(([value, text]) => element("option", { value, selected: value === chosen }, text));
  const select = element("select", { id, onchange: () => choose(choices[select.selectedIndex][0]) }, ...options);
  return element("label", {}, label, select);
}

function soundMenu(event, players, edit) {
  const rows = players.flatMap(({ name, sounds }) =>
    sounds.map(([instrument, technique, label]) => [
      JSON.stringify({ instrument, technique }),
      label.startsWith(name) ? label : `${name}: ${label}`,
    ]),
  );
  const own = JSON.stringify({ instrument: event.instrument, technique: event.technique });
  return menu("note-sound", "Player, instrument and technique", rows, own, (text) => edit(JSON.parse(text)));
}

const named = (pitch) => [
  pitch,
  `${NAMES[Math.floor(pitch) % 12]}${Math.floor(pitch / 12) - 1}${pitch % 1 ? "+¼" : ""}`,
];
const pitchesAround = (middle) =>
  Array.from({ length: 2 * REACH + 1 }, (_, n) => middle + REACH - n).filter((pitch) => pitch >= 0 && pitch < 128);

/** A slide to the note's own pitch is none. */
function slideMenu(event, edit) {
  const goal = event.slide_to ?? event.pitch;
  const pitches = [...new Set([...pitchesAround(event.pitch), goal])].sort((a, b) => b - a);
  const choices = pitches.map((pitch) => (pitch === event.pitch ? [pitch, "none"] : named(pitch)));
  return menu("note-slide", "Slide to", choices, goal, (slide_to) => edit({ slide_to }));
}

function noteMenus(event, edit) {
  const same = (values) => values.map((value) => [value, value]);
  const lengths = Object.entries(LENGTHS).map(([text, quarters]) => [quarters, text]);
  if (!lengths.some(([quarters]) => quarters === event.quarters)) lengths.unshift([event.quarters, "–"]);
  return pair(
    event.pitch === null
      ? menu("note-gesture", "Stroke", same(["stroke", "damped", "roll"]), event.gesture, (gesture) =>
          edit({ gesture }),
        )
      : menu("note-pitch", "Pitch", pitchesAround(event.pitch).map(named), event.pitch, (pitch) => edit({ pitch })),
    menu("note-length", "Length", lengths, event.quarters, (quarters) => edit({ quarters })),
    menu("note-dynamic", "Dynamic", same(DYNAMICS), event.dynamic, (dynamic) => edit({ dynamic })),
  );
}

function notePanel(event, players, { edit, mark, add, remove }) {
  const toggle = (id, text, onclick) => button(id, text, onclick, { ariaPressed: event[id] });
  const sign = (id, text) => toggle(id, text, () => edit({ [id]: !event[id] }));
  return [
    element("h3", {}, event.label),
    element("p", { className: "faint" }, `${event.detail}, bar ${event.bar}, at ${event.onset.toFixed(2)} s`),
    element("p", { className: "fault", hidden: !event.fault }, `Not playable: ${event.fault}`),
    noteMenus(event, edit),
    soundMenu(event, players, edit),
    pair(
      ...(event.pitch === null ? [] : [slideMenu(event, edit)]),
      menu(
        "note-hairpin",
        "Hairpin to",
        [["", "none"], ...DYNAMICS.map((name) => [name, name])],
        event.end_dynamic ?? "",
        (end_dynamic) => edit({ end_dynamic }),
      ),
      element(
        "label",
        {},
        "Words",
        element("input", {
          id: "note-words",
          type: "text",
          value: event.words ?? "",
          placeholder: "dolce",
          onchange: ({ target }) => edit({ words: target.value }),
        }),
      ),
    ),
    pair(
      sign("accent", "Accent"),
      event.pitch === null ? sign("ghost", "Ghost") : sign("staccato", "Staccato"),
      ...(event.pitch === null ? [] : [sign("slurred", "Slur")]),
      toggle("muted", "Mute", () => mark("muted")),
      toggle("locked", "Lock", () => mark("locked")),
    ),
    pair(button("add", "Add a note after", add), button("remove", "Delete note", remove)),
  ];
}

function alternativeRow({ sound, label, distance, playable }, rank, { hear, swap }) {
  const verdict = element(
    "span",
    { className: playable ? "faint" : "fault" },
    playable ? distance.toFixed(2) : "not playable",
  );
  return element(
    "li",
    {},
    element("button", { onclick: () => hear(`sound/${sound}`), title: "Hear it" }, label, verdict),
    button(`swap-${rank}`, "Swap", () => swap(sound), { ariaLabel: `Swap for ${label}` }),
  );
}

/** The chosen note and the chosen object, with what can be done to them. */
export function showInspector({ event, weight, players, alternatives }, commands) {
  const panel = byId("inspector");
  const focused = panel.contains(document.activeElement) && document.activeElement.id;
  const weights = WEIGHTS.map((one) => [one, `× ${one}`]);
  const object = pair(
    menu("weight", "Weight", weights, weight, commands.weigh),
    button("delete", "Remove object", () => commands.weigh(0)),
  );
  object.hidden = weight === null;
  const rows = alternatives.map((one, rank) => alternativeRow(one, rank, commands));
  panel.replaceChildren(
    element("h2", {}, "Note"),
    ...(event
      ? notePanel(event, players, commands)
      : [element("p", { className: "faint" }, "Click a note or an object, or press →.")]),
    object,
    element("ol", { ariaLabel: "Alternatives, the nearest first" }, ...rows),
  );
  if (focused) byId(focused)?.focus();
}
