/** Children that are strings become text nodes, so a name is never read as markup. */
export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

export function shape(tag, attributes) {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) made.setAttribute(name, value);
  return made;
}

export function byId(id) {
  return document.getElementById(id);
}

export function bytesOf(base64) {
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let index = 0; index < text.length; index++) bytes[index] = text.charCodeAt(index);
  return bytes;
}

/** Whether a key press belongs to the control that has the focus. */
export function isForControl(event) {
  const typing = event.target.matches("input:not([type=range], [type=checkbox]), select");
  const pressing = [" ", "Enter"].includes(event.key) && event.target.matches("button, summary, input, a");
  return typing || pressing || (event.key.startsWith("Arrow") && event.target.matches("input"));
}

/** A context in CSS pixels, on a canvas that is as sharp as the screen. */
export function sharpContext(canvas, height) {
  const scale = devicePixelRatio;
  canvas.style.height = `${height}px`;
  canvas.width = canvas.clientWidth * scale;
  canvas.height = height * scale;
  const context = canvas.getContext("2d");
  context.scale(scale, scale);
  return context;
}
