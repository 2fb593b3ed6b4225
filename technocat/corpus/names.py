"""Labels from the names of folders, files and presets."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import cast

from technocat.corpus.sound import Kind, Label
from technocat.corpus.vocabulary import Phrases, Vocabulary, Words
from technocat.model.dynamics import level_of
from technocat.model.ensemble import ORDINARY
from technocat.model.pitches import NOTE_NAME, parse_pitch

_NOTE_IN_NAME = re.compile(rf"(?<![^\W_]){NOTE_NAME}(?![^\W_])")
_SOL_ENDING = re.compile(r"-(?:\d+c|N)-[^-]+$", re.IGNORECASE)  # the string, and how the sample was retuned


def read_names(names: Sequence[str], library: str, vocabulary: Vocabulary) -> Label:
    """`names` run from the most particular (the file) to the most general. `library` names what they do not."""
    pitches = [parse_pitch(found[0]) for name in names for found in _NOTE_IN_NAME.finditer(name)]
    texts = [list(vocabulary.words(_NOTE_IN_NAME.sub(" ", _SOL_ENDING.sub("", name)))) for name in names]
    # A beater's name may hold an instrument's ("bass drum mallet") or a dynamic ("soft mallet").
    beater = _take(texts, {words: name for words, name in vocabulary.beaters.items() if len(words) > 1})
    instrument, used, guessed = _instrument(texts, vocabulary)
    if instrument is None and not any(_own_name(text, vocabulary) for text in texts):
        texts.append(list(vocabulary.words(library)))
        instrument, used, _ = _instrument(texts[-1:], vocabulary)
        guessed = True
    pitched, named_in_file = vocabulary.is_pitched(instrument), bool(used) and _holds(texts[0], used)
    technique = _find(texts, vocabulary.own_techniques.get(instrument or "", {}))
    for text in texts:
        for word in (*used, *(technique[0] if technique else ())):
            if word in text:
                text.remove(word)
    beater = beater or _take(texts, vocabulary.beaters)
    dynamic = _take(
        texts, {words: name for words, name in vocabulary.dynamics.items() if instrument or words != ("mid",)}
    )
    kind = _find(texts, vocabulary.kinds)
    technique_name = technique[1] if technique else _take(texts, vocabulary.techniques) if instrument else None
    own_name = next(filter(None, (_own_name(text, vocabulary) for text in texts)), "sound")
    if pitched and not technique:
        technique_name = _own_name(texts[0], vocabulary) if named_in_file and pitches and not kind else None
    return Label(
        instrument=instrument or own_name,
        technique=technique_name or ORDINARY,
        beater=beater,
        level=level_of(dynamic) if dynamic else None,
        pitch=pitches[0] if pitches and (pitched or not instrument) else None,
        kind=cast(Kind, kind[1]) if kind else "stroke" if pitched and pitches else None,
        guessed=frozenset(["instrument"] if guessed or not instrument else []),
    )


def _instrument(texts: list[list[str]], vocabulary: Vocabulary) -> tuple[str | None, Words, bool]:
    """The instrument, the words that name it, and whether it is a guess."""
    for number, text in enumerate(texts):
        found = [words for words in vocabulary.instruments if words and words[0] in text and _holds(text, words)]
        if _own_name([word for word in text if (word,) not in vocabulary.lonely], vocabulary):
            found = [words for words in found if words not in vocabulary.lonely]
        # "Piano" is a dynamic wherever another instrument is named.
        if len(found) == 1 and found[0] in vocabulary.dynamics and _instrument(texts[number + 1 :], vocabulary)[0]:
            continue
        if found:
            best = min(
                found,
                key=lambda w: (w in vocabulary.vague or w in vocabulary.dynamics, -len(w), min(map(text.index, w))),
            )
            # The register may stand in another name: Toms/High_01.wav.
            registers = [word for other in texts for word in other if word in ("high", "low", "floor")]
            finer = [w for w in vocabulary.instruments if set(best) < set(w) and _holds([*best, *registers[:1]], w)]
            best = finer[0] if finer else best
            unexplained = number > 0 and bool(_own_name(texts[0], vocabulary)) and not finer
            return vocabulary.instruments[best], best, unexplained or best in vocabulary.vague
    return None, (), False


def _holds(text: Sequence[str], words: Words) -> bool:
    """In any order, but a number must follow its word: 'tom 1' is not 'take 1 tom'."""
    if words and words[-1].isdecimal():
        return _position(text, words) is not None
    return bool(words) and all(word in text for word in words)


def _position(text: Sequence[str], words: Words) -> int | None:
    return next(
        (n for n, word in enumerate(text) if word == words[0] and tuple(text[n : n + len(words)]) == words), None
    )


def _find(texts: list[list[str]], phrases: Phrases) -> tuple[Words, str] | None:
    """The longest phrase in the first text that has one; of two as long, the later."""
    for text in texts:
        likely = [words for words in phrases if words and words[0] in text]
        found = [(len(words), at, words) for words in likely if (at := _position(text, words)) is not None]
        if found:
            return max(found)[2], phrases[max(found)[2]]
    return None


def _take(texts: list[list[str]], phrases: Phrases) -> str | None:
    found = _find(texts, phrases)
    for text in texts if found else ():
        if found and (at := _position(text, found[0])) is not None:
            del text[at : at + len(found[0])]
    return found[1] if found else None


def _own_name(text: list[str], vocabulary: Vocabulary) -> str:
    """What is left of a name once all that describes the stroke is gone."""
    rest = [list(text)]
    for phrases in (vocabulary.beaters, {w: n for w, n in vocabulary.dynamics.items() if w != ("mid",)}):
        _take(rest, phrases)
    kept = [
        word
        for word in rest[0]
        if not word.isdecimal() and word not in vocabulary.filler and not (len(word) == 1 and word.isascii())
    ]
    return "-".join(kept)[:60]
