import { byId, bytesOf, element } from "./dom.js";
import { Notation } from "./notation.js";
import { sourceMark } from "./scene.js";
import { Timeline } from "./timeline.js";
import { Transport } from "./transport.js";

const PAGE_ROWS = 30;
const piece = JSON.parse(byId("data").textContent);
const transport = new Transport(byId("transport"));
const pictured = piece.sounds.filter((sound) => sound.picture);
const row = (cells, tag = "td") => element("tr", {}, ...cells.map((cell) => element(tag, {}, cell)));

function showMatches(first) {
  const [heading, ...rows] = piece.table;
  const shown = rows.slice(first, first + PAGE_ROWS);
  byId("matches").replaceChildren(
    row(
      heading.map((name) => name.replaceAll("_", " ")),
      "th",
    ),
    ...shown.map((cells) => row(cells)),
  );
  byId("rows").textContent = `${first + 1} to ${first + shown.length} of ${rows.length}`;
  Object.assign(byId("earlier"), { disabled: !first, onclick: () => showMatches(first - PAGE_ROWS) });
  Object.assign(byId("later"), {
    disabled: first + PAGE_ROWS >= rows.length,
    onclick: () => showMatches(first + PAGE_ROWS),
  });
}

byId("summary").textContent = piece.summary;
byId("verdict").textContent = piece.sounds.find((sound) => sound.verdict)?.verdict ?? "";
Object.assign(byId("silence"), { textContent: piece.silence, hidden: !piece.silence });
for (const source of piece.sources) {
  const name = element("b", {}, sourceMark(source), `${source.name} ${source.label}`.trim());
  byId("sources").append(row([name, source.description, source.players || "not played"]));
}
byId("score").hidden = !piece.pages.length;
new Notation(byId("notation"), transport, ([start]) => transport.seek(start)).show(piece);
new Timeline(byId("timeline"), byId("transport"), transport).show(piece, pictured[0]?.waveform, pictured);
const sources = piece.sounds.map(({ name, url }) => [name, async () => bytesOf(url.split(",")[1]).buffer]);
transport.load(Object.fromEntries(sources), piece);
byId("settings").append(...piece.settings.map((cells) => row(cells)));
showMatches(0);
