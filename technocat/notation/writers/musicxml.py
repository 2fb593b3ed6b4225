"""A Score as MusicXML 4.0."""

from __future__ import annotations

import math
from bisect import bisect_left
from fractions import Fraction

from lxml import etree

from technocat.model.ensemble import Technique
from technocat.notation.score import Bar, Chord, Part, ScoreData
from technocat.notation.writers.accidentals import shown_accidentals
from technocat.notation.writers.channels import channels
from technocat.notation.writers.legend import place_in_words, signs_used, staff_size_pt
from technocat.notation.writers.musicxml_notes import Element, NoteWriter, add, note_type
from technocat.version import __version__

_DOCTYPE = (
    '<!DOCTYPE score-partwise PUBLIC "-//Recordare//DTD MusicXML 4.0 Partwise//EN" '
    '"http://www.musicxml.org/dtds/partwise.dtd">'
)
_PAPER_MM = {"a4": (210, 297), "letter": (215.9, 279.4)}
_MARGIN_MM = 15
_CLEFS = {"treble": ("G", 2), "treble-8": ("G", 2, -1), "alto": ("C", 3), "tenor": ("C", 4), "bass": ("F", 4)}
_KEY_LINE_LETTERS = 135


def musicxml_bytes(score: ScoreData) -> bytes:
    root = etree.Element("score-partwise", version="4.0")
    add(add(root, "work"), "work-title", score.title)
    add(add(add(root, "identification"), "encoding"), "software", f"technocat {__version__}")
    _page(root, score)
    part_list = add(root, "part-list")
    writers = [_PartWriter(score, part, number) for number, part in enumerate(score.parts, 1)]
    for section in score.sections:
        if len(section) > 1:
            group = add(part_list, "part-group", type="start", number=1)
            add(group, "group-symbol", "bracket")
            add(group, "group-barline", "yes")
        for index in section:
            writers[index].declare(part_list, channels(score)[index] + 1)
        if len(section) > 1:
            add(part_list, "part-group", type="stop", number=1)
    for writer in writers:
        writer.write(root)
    return etree.tostring(root, xml_declaration=True, encoding="UTF-8", pretty_print=True, doctype=_DOCTYPE)


def _page(root: Element, score: ScoreData) -> None:
    staff_mm = round(staff_size_pt(score) * 0.3515, 2)
    width, height, margin = (round(mm * 40 / staff_mm) for mm in (*_PAPER_MM[score.paper], _MARGIN_MM))
    defaults = add(root, "defaults")
    scaling = add(defaults, "scaling")
    add(scaling, "millimeters", staff_mm)
    add(scaling, "tenths", 40)
    layout = add(defaults, "page-layout")
    add(layout, "page-height", height)
    add(layout, "page-width", width)
    margins = add(layout, "page-margins", type="both")
    for side in ("left", "right", "top", "bottom"):
        add(margins, f"{side}-margin", margin)

    def credit(kind: str | None, text: str, down: int, size: int, justify: str) -> None:
        element = add(root, "credit", page=1)
        if kind:
            add(element, "credit-type", kind)
        x = margin if justify == "left" else width // 2
        add(
            element,
            "credit-words",
            text,
            default_x=x,
            default_y=height - margin - down,
            font_size=size,
            justify=justify,
            valign="top",
        )

    key = _key_lines(score)
    credit("title", score.title, 0, 20, "center")
    # MuseScore sizes the heading by where its lowest text begins, and prints a subtitle over the title.
    credit(None, "\n".join([*key, " ", " "]), round((110 + 21 * len(key)) * 6.4 / staff_mm), 8, "left")


def _key_lines(score: ScoreData) -> list[str]:
    """MusicXML cannot draw a staff that is not played, so its legend is in words."""
    lines = [score.subtitle] * (score.subtitle != score.parts[0].player.name or score.parts[0].player.pitched)
    for part in (part for part in score.parts if not part.player.pitched):
        lines.append(f"{part.player.name}:" + " tacet" * (not part.techniques))
        for entry in (f"{technique.label} ({place_in_words(technique)});" for technique in part.techniques):
            if len(lines[-1]) + len(entry) > _KEY_LINE_LETTERS:
                lines.append("     ")
            lines[-1] += f" {entry}"
        lines[-1] = lines[-1].removesuffix(";")
    return [*lines, ". ".join(meaning.capitalize() for meaning in signs_used(score).values())]


class _PartWriter:
    def __init__(self, score: ScoreData, part: Part, number: int) -> None:
        self.score, self.part, self.id, self.leads = score, part, f"P{number}", number == 1
        lengths = [chord.length for voice in part.voices for chord in voice.chords()]
        lengths += [bar.length for bar in score.bars] + [start for start, _ in score.tempi]
        self.divisions = math.lcm(*(length.denominator for length in lengths))
        self._tempo_starts = [start for start, _ in score.tempi]
        self._open_hairpins: set[int] = set()  # by voice

    def _instrument_id(self, technique: Technique) -> str:
        return f"{self.id}-I{technique.midi_key + 1}"

    def declare(self, part_list: Element, channel: int) -> None:
        declared = add(part_list, "score-part", id=self.id)
        add(declared, "part-name", self.part.player.name)
        add(declared, "part-abbreviation", self.part.player.short_name)
        pitched = self.part.player.pitched
        techniques = self.part.techniques if self.part.techniques and not pitched else self.part.player.techniques[:1]
        for technique in techniques:
            instrument = add(declared, "score-instrument", id=self._instrument_id(technique))
            add(instrument, "instrument-name", technique.label)
            add(instrument, "instrument-sound", technique.musicxml_sound)
        for technique in techniques:
            midi = add(declared, "midi-instrument", id=self._instrument_id(technique))
            add(midi, "midi-channel", channel)
            add(midi, "midi-program", technique.midi_program + 1)
            if not pitched:
                add(midi, "midi-unpitched", technique.midi_key + 1)

    def write(self, root: Element) -> None:
        element = add(root, "part", id=self.id)
        writers = [
            NoteWriter(n, self.divisions, self._instrument_id, v.staff if self.part.staves > 1 else None, self.id)
            for n, v in enumerate(self.part.voices, 1)
        ]
        for index, bar in enumerate(self.score.bars):
            measure = add(element, "measure", number=bar.number, **({"implicit": "yes"} if bar.pickup else {}))
            if index == 0 and self.score.repeats:
                barline = add(measure, "barline", location="left")
                add(barline, "bar-style", "heavy-light")
                add(barline, "repeat", direction="forward")
            self._attributes(measure, index)
            if self.leads:
                self._tempi(measure, bar, first=index == 0)
            for voice, writer in zip(self.part.voices, writers, strict=True):
                groups = voice.bars[index]
                on_staff = self.part.on_staff(voice.staff)
                leads_staff = voice is on_staff[0]
                if writer.voice > 1 and (groups or leads_staff):
                    add(add(measure, "backup"), "duration", bar.length * self.divisions)
                if leads_staff and not groups:
                    writer.bar_rest(measure, bar.length, shown=self.part.shows_bar_rest(voice, index))
                writer.stems = self.part.stems_in(voice, index)
                staff_groups = [group for one in on_staff for group in one.bars[index]]
                writer.accidentals = shown_accidentals(staff_groups, self.part.key)
                for group in groups:
                    for place, chord in enumerate(group.chords):
                        before, octaves, after = chord.octave_signs
                        if octaves != before:
                            _octave_shift(measure, "down" if octaves > 0 else "up", octaves, voice.staff, writer.staff)
                        self._directions(measure, chord, writer.voice, writer.staff)
                        writer.chord(measure, group, place)
                        if octaves != after:
                            _octave_shift(measure, "stop", octaves, voice.staff, writer.staff)
            if index == len(self.score.bars) - 1:
                barline = add(measure, "barline", location="right")
                add(barline, "bar-style", "light-heavy")
                if self.score.repeats:
                    add(barline, "repeat", direction="backward")

    def _attributes(self, measure: Element, index: int) -> None:
        attributes = add(measure, "attributes")
        if index == 0:
            add(attributes, "divisions", self.divisions)
        if index == 0 and self.part.key:
            key = add(attributes, "key")
            add(key, "fifths", self.part.key.fifths)
            add(key, "mode", self.part.key.mode)
        if self.score.shows_meter(index):
            time = add(attributes, "time")
            add(time, "beats", self.score.bars[index].meter.count)
            add(time, "beat-type", self.score.bars[index].meter.unit)
        if index == 0 and self.part.staves > 1:
            add(attributes, "staves", self.part.staves)
        if index == 0 and not self.part.player.pitched:
            add(add(attributes, "clef"), "sign", "percussion")
            add(add(attributes, "staff-details"), "staff-lines", 5)
        for voice in (voice for voice in self.part.voices if voice.clefs):
            if index == 0 or voice.clefs[index] != voice.clefs[index - 1]:
                clef = add(attributes, "clef", number=voice.staff)
                for tag, value in zip(("sign", "line", "clef-octave-change"), _CLEFS[voice.clefs[index]], strict=False):
                    add(clef, tag, value)
        if index == 0 and self.part.transposition:
            octaves = int(self.part.transposition / 12)
            semitones = self.part.transposition - 12 * octaves
            transpose = add(attributes, "transpose")
            add(transpose, "diatonic", round(semitones * 7 / 12))
            add(transpose, "chromatic", semitones)
            add(transpose, "octave-change", octaves)
        if index in self.score.long_rests:
            add(add(attributes, "measure-style"), "multiple-rest", self.score.long_rests[index])
        if not len(attributes):
            measure.remove(attributes)

    def _tempi(self, measure: Element, bar: Bar, *, first: bool) -> None:
        """The bar's playback tempi, each at its place, before any note."""
        begin, end = (bisect_left(self._tempo_starts, edge) for edge in (bar.start, bar.start + bar.length))
        tempi = dict(self.score.tempi[begin:end])
        if bar.tempo_words:
            direction = add(measure, "direction", placement="above")
            add(add(direction, "direction-type"), "words", bar.tempo_words, font_style="italic", font_weight="bold")
        if bar.tempo:
            direction = add(measure, "direction", placement="above")
            if first and self.score.swing:
                add(add(direction, "direction-type"), "words", "Swing ", font_weight="bold")
            mark = add(add(direction, "direction-type"), "metronome")
            dotted = bar.tempo_unit.numerator == 3
            add(mark, "beat-unit", note_type(bar.tempo_unit * Fraction(2, 3) if dotted else bar.tempo_unit))
            if dotted:
                add(mark, "beat-unit-dot")
            add(mark, "per-minute", bar.tempo)
            add(direction, "sound", tempo=_number(tempi.pop(bar.start, self.score.tempi[begin - 1][1])))
        now = bar.start
        for start, tempo in tempi.items():
            if start > now:
                add(add(measure, "forward"), "duration", (start - now) * self.divisions)
            now = start
            # MuseScore prints a tempo of its own making unless there are words, so there is a space.
            direction = add(measure, "direction", placement="above")
            add(add(direction, "direction-type"), "words", " ")
            add(direction, "sound", tempo=_number(tempo))
        if now > bar.start:
            add(add(measure, "backup"), "duration", (now - bar.start) * self.divisions)

    def _directions(self, measure: Element, chord: Chord, voice: int, staff: int | None) -> None:
        def direction(placement: str) -> Element:
            # On a grand staff the dynamics stand between the hands.
            return _direction(measure, "above" if staff == 2 else placement, staff)

        if chord.label:
            add(direction("above"), "words", chord.label, font_size=9 if self.part.player.pitched else 8)
        if chord.beater:
            add(direction("above"), "words", chord.beater, font_size=9, font_style="italic")
        if chord.damped:  # MuseScore leaves the sign out, so the word stands beside it
            add(direction("above"), "damp")
            add(direction("above"), "words", "damp", font_size=7, font_style="italic")
        if chord.dynamic:
            if voice in self._open_hairpins:
                add(direction("below"), "wedge", type="stop", number=voice)
            self._open_hairpins.discard(voice)
            add(add(direction("below"), "dynamics"), chord.dynamic)
        if chord.hairpin:
            add(direction("below"), "wedge", type=chord.hairpin, number=voice)
            self._open_hairpins.add(voice)


def _octave_shift(measure: Element, kind: str, octaves: int, number: int, staff: int | None) -> None:
    direction = _direction(measure, "above" if octaves > 0 else "below", staff)
    add(direction, "octave-shift", type=kind, size=1 + 7 * abs(octaves), number=number)


def _direction(measure: Element, placement: str, staff: int | None) -> Element:
    direction = add(measure, "direction", placement=placement)
    kind = add(direction, "direction-type")
    if staff:
        add(direction, "staff", staff)
    return kind


def _number(value: float) -> str:
    return f"{value:.4f}".rstrip("0").rstrip(".")
