"""The default corpus: an ensemble's techniques, played at three dynamics from the SoundFont that pip installs."""

from __future__ import annotations

from technocat.corpus.analyse import Progress, analyse, no_progress
from technocat.corpus.library import Corpus, gather_sounds, with_measured_labels
from technocat.corpus.sound import Entry, FontNote, Label, Source
from technocat.corpus.synthesizer import DRUM_BANK, default_soundfont
from technocat.dynamics import level_of
from technocat.ensemble import ORDINARY, Ensemble

_VELOCITIES = {"p": 64, "mf": 96, "ff": 127}


def default_corpus(ensemble: Ensemble, *, paper: bool = False, progress: Progress = no_progress) -> Corpus:
    font = default_soundfont()
    entries = []
    for technique in ensemble.techniques.values():
        key = technique.midi_key if technique.soundfont_key is None else technique.soundfont_key
        name = technique.instrument if technique.name == ORDINARY else f"{technique.instrument}-{technique.name}"
        for dynamic, velocity in _VELOCITIES.items() if key else ():
            source = Source(font, FontNote(DRUM_BANK, technique.soundfont_program, key, velocity))
            label = Label(technique.instrument, technique.name, level=level_of(dynamic), kind="stroke")
            entries.append(Entry(f"{name}-{dynamic}", source, label))
    analysed = analyse(entries, paper=paper, progress=progress)
    sounds, skipped = gather_sounds(analysed)
    return Corpus(with_measured_labels(sounds), tuple(skipped), (), sum(item.fresh for item in analysed), paper)
