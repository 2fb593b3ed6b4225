import { element } from "../../report/static/dom.js";

export const slider = (label, min = 0, max = 1, step = 0.05) => ({ label, type: "range", min, max, step });
export const text = (label, placeholder) => ({ label, type: "text", placeholder });
export const check = (label) => ({ label, type: "checkbox" });
export const choice = (label, ...choices) => ({ label, choices });

export function fillSelect(select, names, chosen = select.value || names[0]) {
  select.replaceChildren(...names.map((name) => element("option", { value: name, selected: name === chosen }, name)));
}

/** A labelled control. A slider shows its value. */
export function field(name, { label, choices, ...properties }) {
  const input = element(choices ? "select" : "input", { name, ...properties });
  if (choices) fillSelect(input, choices);
  if (input.type === "checkbox") return element("label", { className: "check" }, input, label);
  const shown = element("output");
  if (input.type === "range") input.oninput = () => shown.replaceChildren(input.value);
  return element("label", {}, element("span", {}, label, shown), input);
}

export function valueIn(input) {
  if (input.type === "checkbox") return input.checked;
  if (input.type === "range") return Number(input.value);
  return input.value.trim() || null;
}

export function showValue(input, value) {
  const isTable = value?.constructor === Object;
  const written = isTable ? Object.entries(value).map((pair) => pair.join("=")) : value;
  if (input.type === "checkbox") input.checked = value;
  else input.value = written ?? (input.type === "range" ? 0 : "");
  input.oninput?.();
}
