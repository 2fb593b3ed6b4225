"""A text as syllables, in whatever language.

In the Latin, Greek and Cyrillic alphabets a syllable is a group of vowels. Of the consonants between two, the later
syllable takes the last, or the last two or three if they can open a word. In Chinese, Japanese and Korean a syllable is
a character. A word that the composer has hyphenated is parted there alone. Numbers, and words in other scripts, stay
whole, and are counted by their length. Only English has rules of its own, for its silent e and some endings.
"""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from itertools import pairwise

_HYPHENS = "-\N{HYPHEN}\N{SOFT HYPHEN}"
_DASH = "\N{EN DASH}"
_VOWELS = "aeiouyæœøəıαεηιουωаеиоуыэюяєі"  # noqa: RUF001
_VOICELESS, _VOICED = "cfkpqstxκξπστφχψςкпстфхцчшщ", "bdgjvzβγδζбвгджз"  # noqa: RUF001
_VOICED_STOPPAGE = 0.35
_SMALL_LETTERS = 3
_WRAPPED_LINES, _WRAPPED_LETTERS = 3, (55, 100)
_ALPHABETS = ("LATIN", "GREEK", "CYRILLIC")
_SYLLABARIES = ("CJK", "IDEOGRAPHIC", "HIRAGANA", "KATAKANA", "HANGUL SYLLABLE")
_OPENING_CLUSTER = re.compile(r"(sch|[ctp]hr|[cstpw]h|[bcfgkp][lr]|[dt]r|qu|[бвгдкптф][рл]|[^x])$")
_SILENT_E = re.compile(r"([^l]|[aeiouyl]l)e$|([^cghlsxz]|[aeiouyl]l)es$|([^dlt]|[aeiouylr]l)ed$")
_SILENT_E_WITHIN = re.compile(r"[aeiouy][^aeiouy]{1,2}(e)(ly|ful|less|ment|ness|thing|times?|one|body)s?$")
_ENGLISH_ENDING = re.compile(r"(thing|[^aeiouylw]le[ds]?|(?<![bdglmnprt])ing|(?<=[lnr][dgt])ing)s?$")
_ENGLISH = frozenset(("the", "and", "you", "that", "with", "this", "have", "it", "your", "from", "they", "what", "not"))
_ENGLISH_SHARE = 0.03  # of a text's words, that are those
_LETTERS_A_SYLLABLE, _SYLLABLES_A_DIGIT = 2.2, 1.3


class Break(Enum):
    """What comes after a syllable."""

    NONE = auto()  # its word goes on
    SMALL_WORD = auto()  # such as an article, which leans on the next
    WORD = auto()
    COMMA = auto()
    SENTENCE = auto()
    LINE = auto()


@dataclass(frozen=True)
class Syllable:
    """`glue` stands between it and the next, where the two share a note.

    A piece of a word that stays whole has its text on its first syllable, and none on the others.
    """

    text: str
    then: Break = Break.NONE
    glue: str = ""


def syllables_in(lines: Sequence[str]) -> list[Syllable]:
    """A line that ends in a hyphen leaves its word open. One that an editor has wrapped ends no phrase."""
    full = [_WRAPPED_LETTERS[0] <= len(line) <= _WRAPPED_LETTERS[1] for line in lines]
    is_wrapped = sum(full) >= max(_WRAPPED_LINES, 2 * len(lines) / 3)
    is_english, found = _is_english(lines), list[Syllable]()
    for line, is_full in zip(lines, full, strict=True):
        own = _syllables_in_line(line, is_english=is_english)
        if own and own[-1].then is not Break.NONE and not (is_wrapped and is_full):
            own[-1] = replace(own[-1], then=Break.LINE)
        found += own
    return found


def syllables_in_lyrics(lyrics: Sequence[str]) -> list[list[Syllable]]:
    """The inverse of `as_lyric`, for each of a piece's lyrics."""
    is_english = _is_english(lyrics)
    return [_syllables_in_line(lyric, is_english=is_english) for lyric in lyrics]


def as_lyric(syllables: Sequence[Syllable]) -> str:
    """The text under one note. It ends in a hyphen if its last word goes on."""
    text = "".join(syllable.text + syllable.glue for syllable in syllables).strip().rstrip("-")
    return text + "-" * (syllables[-1].then is Break.NONE)


def stoppage(before: Syllable, after: Syllable) -> float | None:
    """From 0 to 1, how far the consonants between two syllables stop the voice, if their script tells."""
    first, second = ("".join(_plain(letter) for letter in one.text if letter.isalpha()) for one in (before, after))
    if not all(text and _name(text[0]).startswith(_ALPHABETS) for text in (first, second)):
        return None
    vowel = f"[{_VOWELS}]"
    sounded = first[:-1] if first.endswith("e") and re.search(f"{vowel}[^{_VOWELS}]+e$", first) else first
    consonants = (re.split(vowel, sounded)[-1] + re.split(vowel, second)[0]).replace("th", "d").replace("ng", "n")
    return min(sum(1.0 if one in _VOICELESS else _VOICED_STOPPAGE * (one in _VOICED) for one in consonants), 1.0)


def _is_english(lines: Sequence[str]) -> bool:
    words = re.findall(r"[^\W\d]+", " ".join(lines).lower())
    return sum(word in _ENGLISH for word in words) > _ENGLISH_SHARE * len(words)


def _syllables_in_line(line: str, *, is_english: bool) -> list[Syllable]:
    found: list[Syllable] = []
    words = _words_in(line)
    for number, (word, glue) in enumerate(words, 1):
        own = list(_syllables_in_word(word, is_english=is_english))
        if word[-1] not in _HYPHENS:
            own[-1] = replace(own[-1], then=_break_after(word), glue=glue)
        elif number < len(words):
            own[-1] = replace(own[-1], glue="-" + glue)
        found += own
    return found


def _words_in(line: str) -> list[tuple[str, str]]:
    """Return each word with its punctuation, and with the space after it, if its script has one."""
    line = re.sub(rf"-{{2,}}|(?<!\S)[{_HYPHENS}](?!\S)", _DASH, line)
    words, waiting = list[tuple[str, str]](), ""
    for token in line.split():
        for part in _unspaced_words(token):
            if any(map(str.isalnum, part)):
                words.append((waiting + part, ""))
                waiting = ""
            elif words and not waiting and not _opens(part[0]):  # such as a dash, or a French question mark
                words[-1] = ("".join(words[-1]) + part, "")
            else:
                waiting += part + " "
        if words and not waiting:
            words[-1] = (words[-1][0], " ")
    if words and waiting:
        words[-1] = (f"{words[-1][0]} {waiting.strip()}", " ")
    return words


def _unspaced_words(token: str) -> Iterator[str]:
    """Part what has no space in it after a dash, and around each character of Chinese or Japanese."""
    word, is_whole = "", False
    for letter in token:
        is_character = _is_a_syllable(letter) and not _name(letter).startswith("HANGUL")
        begins_a_word = _opens(letter) or (letter.isalnum() and not _lengthens(letter))
        if (is_whole and begins_a_word) or (is_character and any(map(str.isalnum, word))):
            yield word
            word, is_whole = "", False
        word += letter
        is_whole = is_whole or is_character or (letter in f"{_DASH}\N{EM DASH}" and len(word) > 1)
    yield word


def _syllables_in_word(word: str, *, is_english: bool) -> Iterator[Syllable]:
    hyphenated = re.split(rf"(?<=[^{_HYPHENS}])([{_HYPHENS}])(?=.*\w)", word.rstrip(_HYPHENS))
    pieces, hyphens = hyphenated[::2], [*hyphenated[1::2], ""]
    if len(pieces) == 1 and (cuts := _cuts(pieces[0], is_english=is_english)) is not None:
        yield from (Syllable(pieces[0][first:last]) for first, last in pairwise([0, *cuts, None]))
        return
    for piece, hyphen in zip(pieces, hyphens, strict=True):
        texts = [piece] + [""] * (_count(piece, is_english=is_english) - 1)
        yield from map(Syllable, texts[:-1])
        yield Syllable(texts[-1], glue="-" if hyphen not in ("", "\N{SOFT HYPHEN}") else "")


def _count(piece: str, *, is_english: bool) -> int:
    if (cuts := _cuts(piece, is_english=is_english)) is not None:
        return len(cuts) + 1
    digits, letters = sum(map(str.isdigit, piece)), sum(map(str.isalpha, piece))
    return max(round(digits * _SYLLABLES_A_DIGIT + letters / _LETTERS_A_SYLLABLE), 1)


def _cuts(word: str, *, is_english: bool) -> list[int] | None:
    """Return where each syllable but the first begins, or None for a word whose spelling does not tell."""
    letters = [place for place, letter in enumerate(word) if letter.isalnum()]
    if all(_is_a_syllable(word[place]) for place in letters):
        return letters[1:]
    if not all(_name(word[place]).startswith(_ALPHABETS) for place in letters):
        return None
    plain = "".join(map(_plain, word[: letters[-1] + 1]))
    vowels = _vowel_groups(plain, is_english=is_english and word[: len(plain)].lower() == plain)
    cuts = []
    for (_, end), (start, _) in pairwise(vowels):
        opening = _OPENING_CLUSTER.search(plain[end:start])
        ending = _ENGLISH_ENDING.search(plain) if is_english and start == vowels[-1][0] else None
        cuts.append(ending.start() if ending and ending.start() >= end else end + opening.start() if opening else start)
    return cuts


def _vowel_groups(plain: str, *, is_english: bool) -> list[tuple[int, int]]:
    """A u after q is no vowel, nor is a y between two."""
    spelt = re.sub(r"(?<=q)u|(?<=[aeiou])y(?=[aeiou])", "_", plain)
    if is_english and (within := _SILENT_E_WITHIN.search(spelt)):
        spelt = spelt[: within.start(1)] + "_" + spelt[within.end(1) :]
    groups = [group.span() for group in re.finditer(f"[{_VOWELS}]+", spelt)]
    is_silent = is_english and len(groups) > 1 and spelt[slice(*groups[-1])] == "e" and _SILENT_E.search(spelt)
    return groups[:-1] if is_silent else groups


def _break_after(word: str) -> Break:
    ending = re.split(r"\w", word)[-1]
    names = " ".join(map(_name, ending))
    if any(mark in names for mark in ("FULL STOP", "QUESTION", "EXCLAMATION", "ELLIPSIS", "DANDA")):
        may_be_a_title = re.fullmatch(r"[A-Z][a-z]{0,2}\.", word)  # such as Mr. or an initial
        return Break.WORD if may_be_a_title else Break.SENTENCE
    if any(mark in names for mark in ("COMMA", "COLON", "DASH", "PARENTHESIS")):
        return Break.COMMA
    return Break.SMALL_WORD if len(word) <= _SMALL_LETTERS and _name(word[0]).startswith(_ALPHABETS) else Break.WORD


def _name(letter: str) -> str:
    return unicodedata.name(letter, "")


def _plain(letter: str) -> str:
    """In lower case and without its accent, but for the Russian short i, which is a consonant."""
    return "j" if letter in "йЙ" else unicodedata.normalize("NFD", letter.lower())[0]


def _opens(letter: str) -> bool:
    return unicodedata.category(letter) in ("Ps", "Pi") or letter in "¿¡"


def _lengthens(letter: str) -> bool:
    """Whether it is a kana that belongs to the one before."""
    return "KANA LETTER SMALL" in _name(letter) or "GANA LETTER SMALL" in _name(letter) or "PROLONGED" in _name(letter)


def _is_a_syllable(letter: str) -> bool:
    return letter.isalnum() and _name(letter).startswith(_SYLLABARIES) and not _lengthens(letter)
