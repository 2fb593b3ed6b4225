const GRIP_PIXELS = 5;

/**
 * Makes a timeline's onsets and beats draggable. A click chooses a segment or an object, and a double click adds one.
 * A drag over the spectrogram draws a box.
 */
export function editTimeline(timeline, { choose, moveOnset, moveBeat, addObject, markBox }) {
  const { canvas } = timeline;
  let drag = null;
  const gripped = (event) => {
    const reach = (GRIP_PIXELS * timeline.span) / canvas.clientWidth;
    const { row } = timeline.placeOf(event);
    const times = { waveform: timeline.segments.map(([onset]) => onset), beats: timeline.beats }[row] ?? [];
    const index = times.findIndex((time) => Math.abs(time - timeline.timeAt(event)) < reach);
    return { row, index, from: times[index] };
  };
  const objectAt = (event) => {
    const [time, { height }] = [timeline.timeAt(event), timeline.placeOf(event)];
    const away = ({ band, contour }) => {
      const heights = contour.length ? contour : band;
      return Math.max(Math.min(...heights) - height, height - Math.max(...heights), 0);
    };
    const there = timeline.pictures[0].scene.objects.filter(
      ({ start, end }) => start - 0.03 <= time && time <= end + 0.03,
    );
    return there.toSorted((a, b) => away(a) - away(b) || b.start - a.start)[0]?.segment ?? -1;
  };
  const cornerOf = (event) => {
    const { row, height } = timeline.placeOf(event);
    return [timeline.timeAt(event), { waveform: 1, picture: height, beats: 0 }[row]];
  };
  canvas.onpointerdown = (event) => {
    drag = { ...gripped(event), x: event.clientX, moved: false, corner: cornerOf(event) };
    canvas.setPointerCapture(event.pointerId);
  };
  canvas.onpointermove = (event) => {
    canvas.style.cursor = gripped(event).index < 0 ? "" : "ew-resize";
    if (!drag || (drag.index < 0 && drag.row !== "picture")) return;
    if (!drag.moved && Math.abs(event.clientX - drag.x) < 3) return;
    drag.moved = true;
    if (drag.row === "picture") {
      const [time, height] = cornerOf(event);
      timeline.box = { times: [drag.corner[0], time], heights: [drag.corner[1], height] };
    } else if (drag.row === "beats") timeline.beats[drag.index] = timeline.timeAt(event);
    else timeline.segments[drag.index][0] = timeline.timeAt(event);
    timeline.draw();
  };
  canvas.onpointerup = (event) => {
    const time = timeline.timeAt(event);
    if (drag?.moved && drag.row === "picture") markBox();
    else if (drag?.moved) drag.row === "beats" ? moveBeat(drag.from, time) : moveOnset(drag.index, time);
    else if (drag?.row === "picture") choose(objectAt(event));
    else if (drag?.row === "waveform") {
      choose(drag.index < 0 ? timeline.segments.findLastIndex(([onset]) => onset <= time) : drag.index);
    }
    drag = null;
  };
  canvas.ondblclick = (event) => {
    const { row, height } = timeline.placeOf(event);
    if (row === "waveform") moveOnset(null, timeline.timeAt(event));
    else if (row === "picture") addObject(timeline.timeAt(event), height);
  };
}
