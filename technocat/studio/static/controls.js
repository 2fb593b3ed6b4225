import { byId, element } from "../../report/static/dom.js";

const WORDS = {
  mfcc: "Timbre",
  loudness: "Loudness",
  centroid: "Brightness",
  flatness: "Noisiness",
  flux: "Sharpness of attack",
};

export function fillSelect(select, names, chosen = select.value || names[0]) {
  select.replaceChildren(...names.map((name) => element("option", { value: name, selected: name === chosen }, name)));
}

/** The form on the left. `act` sends an action. */
export class Controls {
  constructor(act) {
    const form = byId("controls");
    this.fields = form.elements;
    const change = (options, others) => act({ action: "change", options, ...others });
    form.onsubmit = (event) => event.preventDefault();
    form.onchange = ({ target: { name, value, dataset } }) => {
      if (name === "ensemble") change({}, { ensemble: value });
      else if (dataset.weight) change({ weights: this.#weights() });
      else if (name) change({ [name]: value === "" ? null : name === "meter" ? value : Number(value) });
    };
    byId("loop").onclick = () => change({}, { kind: this.state.piece.loops ? "score" : "loop" });
    byId("pattern").onclick = () => {
      const { seed, variety } = this.state.controls;
      change({ seed: seed + 1, variety: variety || 0.3 });
    };
  }

  #weights() {
    const sliders = [...byId("weights").querySelectorAll("input")];
    const weighted = sliders
      .filter(({ value }) => Number(value))
      .map(({ dataset, value }) => [dataset.weight, Number(value)]);
    return weighted.length ? Object.fromEntries(weighted) : null;
  }

  show(state) {
    this.state = state;
    fillSelect(this.fields.ensemble, state.ensembles, state.ensemble);
    if (!byId("weights").children.length) {
      for (const name of state.weighed) {
        const slider = element("input", { type: "range", min: 0, max: 5, step: 0.5, value: 0 });
        slider.dataset.weight = name;
        byId("weights").append(element("label", {}, WORDS[name] ?? name, slider));
      }
    }
    byId("shaping").disabled = !state.piece;
    if (!state.piece) return;
    for (const name of ["density", "complexity", "variety", "tempo", "meter"])
      this.fields[name].value = state.controls[name] ?? "";
    for (const slider of byId("weights").querySelectorAll("input")) {
      Object.assign(slider, {
        value: state.controls.weights?.[slider.dataset.weight] ?? 0,
        disabled: !state.steerable,
      });
    }
    this.fields.variety.disabled = byId("pattern").disabled = !state.steerable;
    byId("loop").ariaPressed = state.piece.loops;
  }
}
