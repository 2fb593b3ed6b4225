"""A Score as MusicXML 4.0."""

from __future__ import annotations

import math
from bisect import bisect_left
from fractions import Fraction

from lxml import etree

from technocat.model.ensemble import Clef, Technique
from technocat.model.keys import Key
from technocat.model.times import clock_text
from technocat.notation.score import Bar, Chord, Group, Mark, Part, ScoreData
from technocat.notation.writers.accidentals import shown_accidentals
from technocat.notation.writers.channels import Outlet, drum_keys, outlets
from technocat.notation.writers.musicxml_notes import Element, NoteWriter, add, note_type, staff_lines
from technocat.notation.writers.musicxml_page import write_page
from technocat.version import __version__

_DOCTYPE = (
    '<!DOCTYPE score-partwise PUBLIC "-//Recordare//DTD MusicXML 4.0 Partwise//EN" '
    '"http://www.musicxml.org/dtds/partwise.dtd">'
)
_CLEFS = {  # sign, line and octave
    "treble": ("G", 2, 0),
    "treble-8": ("G", 2, -1),
    "alto": ("C", 3, 0),
    "tenor": ("C", 4, 0),
    "bass": ("F", 4, 0),
}
_KIT_SOUND = "drum.group.set"


def musicxml_bytes(score: ScoreData) -> bytes:
    root = etree.Element("score-partwise", version="4.0")
    add(add(root, "work"), "work-title", score.title)
    identification = add(root, "identification")
    if score.composer:
        add(identification, "creator", score.composer, type="composer")
    add(add(identification, "encoding"), "software", f"technocat {__version__}")
    write_page(root, score)
    part_list = add(root, "part-list")
    writers = [_PartWriter(score, part) for part in score.parts]
    for section in score.sections:
        if len(section) > 1:
            group = add(part_list, "part-group", type="start", number=1)
            add(group, "group-symbol", "bracket")
            add(group, "group-barline", "yes")
        for index in section:
            writers[index].declare(part_list, outlets(score)[index])
        if len(section) > 1:
            add(part_list, "part-group", type="stop", number=1)
    for writer in writers:
        writer.write(root)
    return etree.tostring(root, xml_declaration=True, encoding="UTF-8", pretty_print=True, doctype=_DOCTYPE)


class _PartWriter:
    def __init__(self, score: ScoreData, part: Part) -> None:
        self.score, self.part, self.id, self.leads = score, part, f"P{part.number}", part is score.parts[0]
        chords = [chord for voice in part.voices for chord in voice.chords()]
        lengths = [chord.length for chord in chords] + [mark.start for chord in chords for mark in chord.later_marks]
        lengths += [bar.length for bar in score.bars] + [start for start, _ in score.tempi]
        lengths += [edge for press in part.pedalling for edge in press]
        self._keys, self._key = drum_keys(part), part.key
        self._held = [instrument.techniques[0] for instrument in part.player.instruments if part.player.pitched]
        self._held.sort(
            key=lambda technique: (
                technique.instrument != next((c.heads[0].technique.instrument for c in chords if c.heads), "")
            )
        )
        self.divisions = math.lcm(*(length.denominator for length in lengths))
        self._tempo_starts = [start for start, _ in score.tempi]
        self._clef_octaves = self._octaves_by_clef(part.transposition)
        self._last_clef: Clef = "treble"
        self._in_hand = 1  # the instrument, by its number
        self._written = 0  # the transposition that holds
        self._open_hairpins: set[int] = set()  # by voice

    def _instrument_id(self, technique: Technique | None) -> str | None:
        """Return None where a note need not name its instrument. A rest has no `technique`."""
        if not self._held:
            return f"{self.id}-I{self._keys[technique] + 1}" if technique and technique in self._keys else None
        # Rests and cues name the instrument in hand, or MuseScore 3 prints a change at each of them.
        own = [n for n, held in enumerate(self._held, 1) if technique and held.instrument == technique.instrument]
        self._in_hand = own[0] if own else self._in_hand
        return f"{self.id}-I{self._in_hand}" if len(self._held) > 1 else None

    def declare(self, part_list: Element, outlet: Outlet) -> None:
        declared = add(part_list, "score-part", id=self.id)
        add(declared, "part-name", self.part.player.name)
        add(declared, "part-abbreviation", self.part.player.short_name)
        sounds = {f"{self.id}-I{number}": technique for number, technique in enumerate(self._held, 1)}
        if not self._held:
            sounds = {f"{self.id}-I{key + 1}": technique for technique, key in self._keys.items()}
            # MuseScore 4 goes by the first instrument, and takes a drum that it does not know for a piano.
            kit = add(declared, "score-instrument", id=f"{self.id}-I0")
            add(kit, "instrument-name", "Percussion")
            add(kit, "instrument-sound", _KIT_SOUND)
        for identifier, technique in sounds.items():
            instrument = add(declared, "score-instrument", id=identifier)
            add(instrument, "instrument-name", technique.label)
            add(instrument, "instrument-sound", technique.musicxml_sound)
        for identifier, technique in sounds.items():
            if outlet.port:
                add(declared, "midi-device", id=identifier, port=outlet.port + 1)
            midi = add(declared, "midi-instrument", id=identifier)
            add(midi, "midi-channel", outlet.channel + 1)
            add(midi, "midi-program", technique.midi_program + 1)
            if not self._held:
                add(midi, "midi-unpitched", self._keys[technique] + 1)

    def write(self, root: Element) -> None:
        element = add(root, "part", id=self.id)
        writers = [
            NoteWriter(self.part, number, self.divisions, self._instrument_id)
            for number in range(1, len(self.part.voices) + 1)
        ]
        for index, bar in enumerate(self.score.bars):
            measure = add(element, "measure", number=bar.number, **({"implicit": "yes"} if bar.pickup else {}))
            if index == 0 and self.score.repeats:
                barline = add(measure, "barline", location="left")
                add(barline, "bar-style", "heavy-light")
                add(barline, "repeat", direction="forward")
            self._attributes(measure, index)
            if self.leads:
                self._letter(measure, index)
                self._tempi(measure, bar)
            self._pedalling(measure, bar)
            for voice, writer in zip(self.part.voices, writers, strict=True):
                groups = voice.bars[index]
                on_staff = self.part.on_staff(voice.staff)
                leads_staff = voice is on_staff[0]
                if writer.voice > 1 and (groups or leads_staff):
                    add(add(measure, "backup"), "duration", bar.length * self.divisions)
                if leads_staff and not groups:
                    writer.bar_rest(measure, bar.length, shown=self.part.shows_bar_rest(voice, index))
                writer.stems = self.part.stems_in(voice, index)
                staff_groups = [group for staff_voice in on_staff for group in staff_voice.bars[index]]
                taken = [chord.takes_up.key for group in groups for chord in group.chords if chord.takes_up]
                writer.accidentals = set().union(*(shown_accidentals(staff_groups, key) for key in (self._key, *taken)))
                for group in groups:
                    self._group(measure, group, writer)
            if index == len(self.score.bars) - 1 and not self.score.goes_on:
                barline = add(measure, "barline", location="right")
                add(barline, "bar-style", "light-heavy")
                if self.score.repeats:
                    add(barline, "repeat", direction="backward")
            elif bar.ends_section:
                add(add(measure, "barline", location="right"), "bar-style", "light-light")

    def _group(self, measure: Element, group: Group, writer: NoteWriter) -> None:
        for place, chord in enumerate(group.chords):
            if chord.takes_up:
                attributes, self._key = add(measure, "attributes"), chord.takes_up.key
                _key_signature(attributes, self._key)
                if self._clef_octaves != (octaves := self._octaves_by_clef(chord.takes_up.transposition)):
                    self._clef_octaves = octaves
                    self._clef(attributes, self._last_clef, 1)
                self._transposition(attributes, chord.takes_up.technique, chord.takes_up.transposition)
            writer.clef_octaves = self._clef_octaves
            before, octaves, after = chord.octave_signs
            if octaves != before:
                _octave_shift(measure, "down" if octaves > 0 else "up", octaves, writer.staff)
            self._words(measure, chord, writer.staff)
            now = chord.start
            for mark in chord.marks:
                self._move(measure, mark.start - now)
                self._mark(measure, mark, writer.voice, writer.staff)
                now = mark.start
            self._move(measure, chord.start - now)
            writer.chord(measure, group, place)
            if octaves != after:
                _octave_shift(measure, "stop", octaves, writer.staff)

    def _move(self, measure: Element, quarters: Fraction) -> None:
        if quarters:
            add(add(measure, "forward" if quarters > 0 else "backup"), "duration", abs(quarters) * self.divisions)

    def _transposition(self, attributes: Element, technique: Technique, written: int) -> None:
        """A score in C also says how its parts are to be written."""
        written -= 12 * self._clef_octaves
        if written == technique.transposition or written != self._written or self._clef_octaves:
            _interval(add(attributes, "transpose"), written)
        else:
            _interval(add(add(attributes, "for-part"), "part-transpose"), technique.transposition)
        self._written = written

    def _octaves_by_clef(self, transposition: int) -> int:
        """Return how many octaves the clef moves the notes by, in place of a transposition.

        MuseScore 3 prints an instrument that is taken up at sounding pitch, which would put a piccolo high over the
        staff. So a player who changes has a piccolo's octave in the clef, which every program prints alike.
        """
        changes = len({technique.instrument for technique in self.part.techniques}) > 1
        return transposition // 12 if changes and self.part.staves == 1 and transposition % 12 == 0 else 0

    def _clef(self, attributes: Element, name: Clef, staff: int) -> None:
        sign, line, octaves = _CLEFS[name]
        clef, self._last_clef = add(attributes, "clef", number=staff), name
        add(clef, "sign", sign)
        add(clef, "line", line)
        if octaves + self._clef_octaves:
            add(clef, "clef-octave-change", octaves + self._clef_octaves)

    def _attributes(self, measure: Element, index: int) -> None:
        attributes = add(measure, "attributes")
        if index == 0:
            add(attributes, "divisions", self.divisions)
        if index == 0 or self.score.changes_key(index):
            self._key = self.score.written_key(self.part, index) if index else self.part.key
            _key_signature(attributes, self._key)
        if self.score.shows_meter(index):
            time = add(attributes, "time")
            add(time, "beats", self.score.bars[index].meter.count)
            add(time, "beat-type", self.score.bars[index].meter.unit)
        if index == 0 and self.part.staves > 1:
            add(attributes, "staves", self.part.staves)
        if index == 0 and not self.part.player.pitched:
            add(add(attributes, "clef"), "sign", "percussion")
            add(add(attributes, "staff-details"), "staff-lines", staff_lines(self.part))
        for voice in (voice for voice in self.part.voices if voice.clefs):
            if index == 0 or voice.clefs[index] != voice.clefs[index - 1]:
                self._clef(attributes, voice.clefs[index], voice.staff)
        if index == 0 and self._held and self._held[0].transposition:
            self._transposition(attributes, self._held[0], self.part.transposition)
        repeats, repeated = (bar in self.part.repeated_bars for bar in (index, index - 1))
        if repeats != repeated:
            style = add(attributes, "measure-style")
            add(style, "measure-repeat", 1 if repeats else None, type="start" if repeats else "stop")
        if index in self.score.long_rests:
            add(add(attributes, "measure-style"), "multiple-rest", self.score.long_rests[index])
        if not len(attributes):
            measure.remove(attributes)

    def _letter(self, measure: Element, index: int) -> None:
        """With its time in the performance, as an editor lays out the systems for itself."""
        if letter := self.score.bars[index].letter:
            add(_direction(measure, "above", None), "rehearsal", letter)
            if self.score.recording_s:
                add(_direction(measure, "above", None), "words", clock_text(self.score.clock_s[index]), font_size=8)

    def _tempi(self, measure: Element, bar: Bar) -> None:
        """The bar's playback tempi, each at its place, before any note. A player's own copy has the printed ones."""
        begin, end = (bisect_left(self._tempo_starts, edge) for edge in (bar.start, bar.start + bar.length))
        tempi = {} if self.score.is_part else dict(self.score.tempi[begin:end])
        if bar.tempo_words:
            direction = add(measure, "direction", placement="above")
            add(add(direction, "direction-type"), "words", bar.tempo_words, font_style="italic", font_weight="bold")
        if bar.tempo:
            direction = add(measure, "direction", placement="above")
            if bar.feel:
                words = "Swung" if bar.feel == "Swing" and not self.score.is_part else bar.feel
                add(
                    add(direction, "direction-type"),
                    "words",
                    f"{words} ",
                    font_weight="bold",
                )
            mark = add(add(direction, "direction-type"), "metronome")
            dotted = bar.tempo_unit.numerator == 3
            add(mark, "beat-unit", note_type(bar.tempo_unit * Fraction(2, 3) if dotted else bar.tempo_unit))
            if dotted:
                add(mark, "beat-unit-dot")
            add(mark, "per-minute", bar.tempo)
            played = tempi.pop(bar.start, self.score.tempi[begin - 1][1])
            sound = add(
                direction, "sound", tempo=_number(float(bar.tempo * bar.tempo_unit) if self.score.is_part else played)
            )
            if bar.feel and not self.score.is_part:  # the tempi swing it already
                add(add(sound, "swing"), "straight")
        now = bar.start
        for start, tempo in tempi.items():
            self._move(measure, start - now)
            # MuseScore 3 prints a tempo of its own making unless there are words, so there is a space.
            direction = add(measure, "direction", placement="above")
            add(add(direction, "direction-type"), "words", " ")
            add(direction, "sound", tempo=_number(tempo))
            now = start
        self._move(measure, bar.start - now)

    def _pedalling(self, measure: Element, bar: Bar) -> None:
        """The bar's pedal marks, each at its place, before any note."""
        now, end = bar.start, bar.start + bar.length
        for down, up in self.part.pedalling:
            for position, kind, is_in_bar in (
                (down, "start", bar.start <= down < end),
                (up, "stop", bar.start < up <= end),
            ):
                if is_in_bar:
                    self._move(measure, position - now)
                    add(_direction(measure, "below", self.part.staves), "pedal", type=kind, line="yes")
                    now = position
        self._move(measure, bar.start - now)

    def _words(self, measure: Element, chord: Chord, staff: int | None) -> None:
        beater = self.part.printed_beater(chord)
        if chord.label or beater:
            kind = _direction(measure, "above", staff)
            if chord.label:
                add(kind, "words", chord.label + " " * bool(beater), font_size=9)
            if beater:
                add(kind, "words", beater, font_size=9, font_style="italic")
        if chord.pedals:
            add(_direction(measure, "below", staff), "words", chord.pedals, font_size=9)
        if chord.damped:  # MuseScore leaves the sign out, so the word stands beside it
            add(_direction(measure, "above", staff), "damp")
            since = self.part.always_damped.get(chord.heads[0].technique.instrument)
            if since is None or since == chord.start:
                words = "damp" if since is None else "always damp"
                add(_direction(measure, "above", staff), "words", words, font_size=7, font_style="italic")

    def _mark(self, measure: Element, mark: Mark, voice: int, staff: int | None) -> None:
        placement = "above" if self.part.has_dynamics_above(staff or 1) else "below"
        if mark.dynamic:
            if voice in self._open_hairpins:
                add(_direction(measure, placement, staff), "wedge", type="stop", number=voice)
            self._open_hairpins.discard(voice)
            add(add(_direction(measure, placement, staff), "dynamics"), mark.dynamic)
        if mark.hairpin:
            add(_direction(measure, placement, staff), "wedge", type=mark.hairpin, number=voice)
            self._open_hairpins.add(voice)


def _key_signature(attributes: Element, key: Key | None) -> None:
    if key:
        element = add(attributes, "key")
        add(element, "fifths", key.fifths)
        add(element, "mode", key.mode)


def _interval(element: Element, semitones: int) -> None:
    octaves = int(semitones / 12)
    add(element, "diatonic", round((semitones - 12 * octaves) * 7 / 12))
    add(element, "chromatic", semitones - 12 * octaves)
    add(element, "octave-change", octaves)


def _octave_shift(measure: Element, kind: str, octaves: int, staff: int | None) -> None:
    direction = _direction(measure, "above" if octaves > 0 else "below", staff)
    add(direction, "octave-shift", type=kind, size=1 + 7 * abs(octaves), number=staff or 1)


def _direction(measure: Element, placement: str, staff: int | None) -> Element:
    direction = add(measure, "direction", placement=placement)
    kind = add(direction, "direction-type")
    if staff:
        add(direction, "staff", staff)
    return kind


def _number(value: float) -> str:
    return f"{value:.4f}".rstrip("0").rstrip(".")
