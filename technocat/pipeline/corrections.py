"""What the composer says of the sources: examples that teach one, names, merges and shapes."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from technocat.errors import SettingsError
from technocat.hearing.roster import Roster
from technocat.hearing.separation.patches import WASH, PatchTable, Voiceprint
from technocat.model.scene import letter_of
from technocat.model.settings import Settings

_LIKE_AN_EXAMPLE = 0.7  # the cosine between embeddings
_LEFT_OVER = 0.25  # of a source, that must be unlike an example to stay a source of its own


def taught(roster: Roster, patches: PatchTable, examples: Mapping[str, Sequence[Voiceprint]]) -> Roster:
    """Make all that sounds like each label's examples one source.

    Each patch that is near enough goes to its nearest example. A source that has little left goes with them whole, and
    the label takes its letter. From any other the example is parted, and gets a new letter.
    """
    flat = [(label, one) for label, own in examples.items() for one in own]
    labels = np.array([label for label, _ in flat])
    cosines = patches.directions @ np.array([one.direction for _, one in flat]).T
    cosines[(patches.kinds == WASH)[:, None] != [one.kind == "wash" for _, one in flat]] = -1
    takers = np.where(cosines.max(axis=1) > _LIKE_AN_EXAMPLE, cosines.argmax(axis=1), -1)
    nearest, voiceprints = patches.nearest(roster.voiceprints), list(roster.voiceprints)
    owned: dict[str, list[int]] = {label: [] for label in examples}
    for number, voiceprint in enumerate(roster.voiceprints):
        own = nearest == number
        parts = {label: own & (takers >= 0) & (labels[takers] == label) for label in examples}
        sizes = {label: patches.weights @ rows / (patches.weights @ own + 1e-30) for label, rows in parts.items()}
        largest = max(sizes, key=sizes.__getitem__)
        is_whole = sum(sizes.values()) > (1 - _LEFT_OVER if number else _LEFT_OVER)
        if is_whole:
            owned[largest].append(number)
        for label in (label for label in examples if number and sizes[label] > _LEFT_OVER / 4):
            if not (is_whole and label == largest):
                owned[label].append(len(voiceprints))
                voiceprints.append(patches[parts[label]].voiceprint())
                own = own & ~parts[label]
                voiceprints[number] = replace(patches[own].voiceprint(), kind=voiceprint.kind)
    for label, own_examples in examples.items():
        if not owned[label]:  # it is too faint or too rare to have been found, or lies outside what is heard
            owned[label] = list(range(len(voiceprints), len(voiceprints) + len(own_examples)))
            voiceprints += own_examples
    roster = replace(roster, voiceprints=tuple(voiceprints))
    for label, numbers in owned.items():
        letters = [source.letter for source in roster.sources if source.label == label]
        letters += [key for key, own in roster.members.items() if own and {*own} <= {*numbers}]
        letter = next(iter(letters), None)
        members = {key: tuple(n for n in own if n not in numbers) for key, own in roster.members.items()}
        if letter:
            roster = replace(roster, members=members | {letter: tuple(numbers)})
        else:
            roster = replace(roster, members=members).with_source(numbers, voiceprints[numbers[0]].kind)
        roster = roster.with_changed(letter or roster.sources[-1].letter, label=label)
    return roster


def corrected(roster: Roster, settings: Settings, *, was_corrected: bool) -> Roster:
    """Apply the composer's names, merges and shapes, in that order.

    In a roster that `was_corrected` before, a source that they speak of may be gone.
    """

    def corrections(option: str) -> list[tuple[str, Any]]:
        words = {word.casefold() for source in named for word in (source.letter, source.label) if word}
        given = (getattr(settings, option) or {}).items()
        return [
            (letter_of(word, named, option), to) for word, to in given if word.casefold() in words or not was_corrected
        ]

    named = roster.sources
    for letter, label in corrections("name"):
        roster = roster.with_changed(letter, label=label)
    labels = [source.label.casefold() for source in roster.sources if source.label]
    for label in {label for label in labels if labels.count(label) > 1}:
        raise SettingsError(f"name: two sources are called '{label}'; to make them one, use merge")
    named, now_in = roster.sources, {source.letter: source.letter for source in roster.sources}
    for letter, into in corrections("merge"):
        gone, kept = now_in[letter], now_in[letter_of(into, named, "merge")]
        roster, now_in = roster.merged(gone, kept), {key: kept if now == gone else now for key, now in now_in.items()}
    for letter, kind in corrections("shape"):
        roster = roster.with_changed(now_in[letter], kind=kind)
    return roster
