const GRIP_PIXELS = 5;

/** Makes a timeline's onsets draggable. A click chooses a segment; a double click adds an onset. */
export function editOnsets(timeline, { choose, move }) {
  const { canvas } = timeline;
  let drag = null;
  const gripped = (event) => {
    const reach = (GRIP_PIXELS * timeline.span) / canvas.clientWidth;
    return timeline.segments.findIndex(([onset]) => Math.abs(onset - timeline.timeAt(event)) < reach);
  };
  canvas.onpointerdown = (event) => {
    drag = { index: gripped(event), x: event.clientX, moved: false };
    canvas.setPointerCapture(event.pointerId);
  };
  canvas.onpointermove = (event) => {
    canvas.style.cursor = gripped(event) < 0 ? "" : "ew-resize";
    if (!drag || drag.index < 0 || (!drag.moved && Math.abs(event.clientX - drag.x) < 3)) return;
    drag.moved = true;
    timeline.segments[drag.index][0] = timeline.timeAt(event);
    timeline.draw();
  };
  canvas.onpointerup = (event) => {
    const time = timeline.timeAt(event);
    if (drag?.moved) move(drag.index, time);
    else if (drag) choose(drag.index < 0 ? timeline.segments.findLastIndex(([onset]) => onset <= time) : drag.index);
    drag = null;
  };
  canvas.ondblclick = (event) => move(null, timeline.timeAt(event));
}
