"""How real recordings are heard, as a Markdown table: python -m benchmarks.hearing DATA [PART]...

The parts are layers, factorising, steadiness, sources, music and outdoors.
"""

from __future__ import annotations

import subprocess
import sys
from functools import partial
from pathlib import Path

import numpy as np
import soundfile
from scipy import signal
from scipy.cluster import hierarchy
from sklearn.decomposition import NMF

import technocat
from benchmarks import judge
from benchmarks.shared import Bar, Figures, Measure, exit_by_bars, mean_and_worst_rows, print_table

_FIELD = ("repeats", "glides", "rings")
_MUSIC = ("chorales", "piano", "disklavier", "guitar", "melodies", "songs", "drums")
_ONE_THING = (
    "speech/* */gallop */blue-jay */toucan */pickaxe */anvil */cuckoo glides/owl glides/rooster-1 glides/baby-cry-1"
)
# The ensemble, and how many calls rise and fall.
_OUTDOORS = dict.fromkeys(("gusts", "phone", "fades", "empty-ends"), ("flute", 6, 0))
_OUTDOORS |= {"cicadas": ("clarinet", 0, 7), "owl-and-bird": ("flute,cello", 6, 6)}
_LOWER_IS_BETTER = ("sources", "taken for music", "other notes")
_BARS = (
    Bar("layered, stems | apart", 2, at_least=0.68),
    Bar("layered, stems | weakest", 2, at_least=0.55),
    Bar("layered, pierrot | apart", 2, at_least=0.45),
    Bar("layered, pierrot | weakest", 2, at_least=0.32),
    Bar("| 13 ms later", 2, at_least=0.75),
    Bar("| 0.5 s shorter", 2, at_least=0.88),
    Bar("| MP3", 2, at_least=0.88),
    Bar("| sources", 2, at_most=1.5),
    Bar("| taken for music", 2, at_most=0),
    Bar("| heard as music", 2, at_least=1),
    Bar("| calls right", 2, at_least=1),
    Bar("| other notes", 3, at_most=1),
)


def stems_apart(track: Path, out: Path) -> Figures:
    subprocess.run([sys.executable, "-m", "technocat", "sources", track, "-o", out], check=True, capture_output=True)
    return judge.judge_apart(out, str(track.with_suffix("")))


def players_apart(track: Path, out: Path) -> Figures:
    technocat.compose(track, ensemble="pierrot").write(out, formats="stems")
    return judge.judge_apart(out, str(track.with_suffix("")))


def factors_apart(track: Path, out: Path, *, grouped: bool) -> Figures:
    """The other way to separate: NMF (Lee and Seung 2001).

    Its six parts are `grouped` by how they rise and fall together, into as many sources as there truly are. Otherwise
    the judge, who knows the true layers, deals them out.
    """
    samples, rate_hz = soundfile.read(track)
    spectrum = signal.stft(samples, nperseg=2048)[2]
    model = NMF(6, init="nndsvda", solver="mu", beta_loss="kullback-leibler", max_iter=100)
    parts = model.fit_transform(np.abs(spectrum) + 1e-9).T[:, :, None] * model.components_[:, None]
    if grouped:
        tree = hierarchy.linkage(model.components_, "average", "correlation")
        groups = hierarchy.fcluster(tree, len(list(track.parent.glob(f"{track.stem}.?.flac"))), "maxclust")
        parts = np.array([parts[groups == group].sum(axis=0) for group in set(groups)])
    (out / "stems").mkdir(parents=True)
    for number, mask in enumerate(parts**2 / ((parts**2).sum(axis=0) + 1e-30)):
        soundfile.write(out / f"stems/{number}.wav", signal.istft(spectrum * mask, nperseg=2048)[1], rate_hz, "FLOAT")
    return judge.judge_apart(out, str(track.with_suffix("")))


def steadiness(track: Path, out: Path) -> Figures:
    samples, rate_hz = soundfile.read(track)
    technocat.compose(track, ensemble="pierrot").write(out, formats="json")
    figures = {}
    for name, changed in (
        ("13 ms later", samples[round(0.013 * rate_hz) :]),
        ("0.5 s shorter", samples[: -rate_hz // 2]),
        ("MP3", samples),
    ):
        path = out.with_name(name + (".mp3" if name == "MP3" else ".flac"))
        soundfile.write(path, changed, rate_hz)
        technocat.compose(path, ensemble="pierrot").write(out.with_name(name), formats="json")
        figures[name] = judge.judge_same(out, out.with_name(name))["same"]
    return figures


def source_count(track: Path, _: Path) -> Figures:
    return {"sources": len(technocat.sources(track))}


def has_music(name: str, track: Path, _: Path) -> Figures:
    return {name: any(source.kind == "music" for source in technocat.sources(track))}


def outdoors(track: Path, _: Path) -> Figures:
    ensemble, rising, falling = _OUTDOORS[track.stem]
    piece, pitches = technocat.compose(track, ensemble=ensemble), {}
    for event in piece.events:
        pitches.setdefault((event.segment, event.instrument), []).extend(
            filter(None, (event.grace_pitch, event.pitch, event.slide_to))
        )
    directions = {segment: np.sign(own[-1] - own[0]) for (segment, _), own in pitches.items()}
    right = min(list(directions.values()).count(1), rising) + min(list(directions.values()).count(-1), falling)
    return {"calls right": right / (rising + falling), "other notes": max(len(directions) - rising - falling, 0)}


def _sets(*folders: str) -> str:
    return " ".join(f"{folder}/*" for folder in folders)


PARTS: dict[str, list[tuple[str, str, Measure]]] = {
    "layers": [("layered, stems", "layered/*", stems_apart), ("layered, pierrot", "layered/*", players_apart)],
    "factorising": [
        ("layered, by NMF", "layered/*", partial(factors_apart, grouped=True)),
        ("layered, by NMF and the judge", "layered/*", partial(factors_apart, grouped=False)),
    ],
    "steadiness": [("repeats, glides and rings, pierrot", _sets(*_FIELD), steadiness)],
    "sources": [("one thing", _ONE_THING, source_count)],
    "music": [
        ("field recordings", _sets(*_FIELD, "noises", "speech"), partial(has_music, "taken for music")),
        ("music", _sets(*_MUSIC), partial(has_music, "heard as music")),
    ],
    "outdoors": [("outdoors", " ".join(f"cases/{name}" for name in _OUTDOORS), outdoors)],
}


def main() -> None:
    if len(sys.argv) < 2 or not set(sys.argv[2:]) <= PARTS.keys():
        sys.exit(__doc__)
    works = [work for part in sys.argv[2:] or PARTS for work in PARTS[part]]
    table = [row for work in works for row in mean_and_worst_rows(Path(sys.argv[1]), *work, _LOWER_IS_BETTER)]
    print_table(["recordings", "figure", "mean", "worst"], table)
    exit_by_bars(table, _BARS)


if __name__ == "__main__":
    main()
