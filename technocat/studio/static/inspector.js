import { byId, element } from "../../report/static/dom.js";

/** The chosen note, what can be done to it, and its ranked alternatives. */
export function showInspector(event, alternatives, { hear, swap, mark, deleteOnset }) {
  const heading = element("h2", {}, "Note");
  const panel = byId("inspector");
  const focused = panel.contains(document.activeElement) && document.activeElement.id;
  if (!event) {
    panel.replaceChildren(heading, element("p", { className: "faint" }, "Click a note or a segment, or press →."));
    return;
  }
  const toggle = (id, text) => element("button", { id, ariaPressed: event[id], onclick: () => mark(id) }, text);
  const row = ({ sound, label, distance }, rank) =>
    element(
      "li",
      {},
      element(
        "button",
        { onclick: () => hear(sound), title: "Hear it" },
        label,
        element("span", { className: "faint" }, distance.toFixed(2)),
      ),
      element("button", { id: `swap-${rank}`, onclick: () => swap(sound), ariaLabel: `Swap for ${label}` }, "Swap"),
    );
  panel.replaceChildren(
    heading,
    element("h3", {}, event.label),
    element("p", { className: "faint" }, `${event.detail}, at ${event.onset.toFixed(2)} s`),
    element("p", { className: "fault", hidden: !event.fault }, `Not playable: ${event.fault}`),
    element(
      "div",
      { className: "pair" },
      toggle("muted", "Mute"),
      toggle("locked", "Lock"),
      element("button", { id: "delete", onclick: deleteOnset, disabled: event.segment === null }, "Delete onset"),
    ),
    element("ol", { ariaLabel: "Alternatives, the nearest first" }, ...alternatives.map(row)),
  );
  if (focused) byId(focused)?.focus();
}
