import { byId, element } from "../../report/static/dom.js";
import { sourceMark } from "../../report/static/scene.js";

const KINDS = ["strokes", "calls", "resonances", "wash", "speech", "music"];

function select(label, choices, value, onChange) {
  const options = choices.map(([key, text]) => element("option", { value: key }, text));
  const made = element("select", { ariaLabel: label, onchange: () => onChange(made.value) }, ...options);
  made.value = value;
  return made;
}

/** Lists the sources, each of which can be heard, named, recast, reshaped or merged. `chosen` is the segment of the chosen object. */
export function showSources({ sources, castable }, cast, chosen, { act, hear }) {
  byId("sources").hidden = !sources.length;
  const names = sources.map(({ name, label }) => [name, `${name} ${label}`.trim()]);
  const move = (what) => (into) => act(() => ({ action: "source", into, ...what }));
  const row = (source) => {
    const { name, label, kind, description, players, typical } = source;
    const isOwn = ([word]) => [name, label].some((own) => own.toLowerCase() === word.toLowerCase());
    const wish = Object.entries(cast ?? {}).find(isOwn)?.[1] ?? "";
    const others = Object.fromEntries(Object.entries(cast ?? {}).filter((entry) => !isOwn(entry)));
    const naming = element("input", { value: label, placeholder: "Name", maxLength: 40, ariaLabel: `Name of ${name}` });
    naming.onchange = () => act(() => ({ action: "name", source: name, name: naming.value }));
    const reshape = (shape) => act(() => ({ action: "shape", source: name, heard_as: shape }));
    const kinds = KINDS.map((word) => [word, `Heard as ${word}`]);
    const recast = (who) =>
      act(() => ({ action: "change", options: { cast: { ...others, ...(who && { [name]: who }) } } }));
    const choices = new Map([["", "Best players"], ["none", "Nobody"], ...castable]);
    if (!choices.has(wish)) choices.set(wish, wish);
    const listen = element("button", { type: "button", ariaLabel: `Hear ${name}` }, sourceMark(source), name);
    listen.onclick = () => hear(...typical);
    const merges = [["", "Merge with…"], ...names.filter(([other]) => other !== name)];
    return element(
      "div",
      { className: "source" },
      element("div", {}, listen, ` ${description}`),
      element("small", { className: "faint" }, players || "not played"),
      element("div", { className: "pair" }, naming, select(`Shape of ${name}`, kinds, kind, reshape)),
      element(
        "div",
        { className: "pair" },
        select(`Who plays ${name}`, [...choices], wish, recast),
        select(`Merge ${name} with`, merges, "", move({ name })),
      ),
    );
  };
  const moves = select(
    "Move the chosen object to",
    [["", "Move the chosen object to…"], ...names],
    "",
    move({ index: chosen }),
  );
  moves.hidden = chosen < 0;
  byId("source-list").replaceChildren(...sources.map(row), moves);
}

/** Asks what the sound in a box on the spectrogram is called, and teaches it. */
export function askForName(timeline, act) {
  const form = byId("teach");
  const close = () => {
    form.hidden = true;
    timeline.box = null;
    timeline.draw();
  };
  form.hidden = false;
  form.elements.label.select();
  form.onreset = close;
  form.onsubmit = (event) => {
    event.preventDefault();
    const example = { ...timeline.box, name: form.elements.label.value };
    act(() => ({ action: "teach", ...example }));
    close();
  };
}
