"""The <note> elements of MusicXML."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction

from lxml import etree

from technocat.files.text import printable
from technocat.model.ensemble import Technique
from technocat.notation.score import Chord, Group, Head, Lyric, Part, Voice
from technocat.notation.writers.accidentals import Place, Turn, as_touched, goal_place

Element = etree._Element
_ACCIDENTALS = {-1: "flat", -0.5: "quarter-flat", 0: "natural", 0.5: "quarter-sharp", 1: "sharp", 2: "double-sharp"}
_LOWEST_LINE = 30  # E4, in steps above C0
_TECHNIQUE_SIGNS = {"plus": "stopped", "snap": "snap-pizzicato"}
UNSEEN_SLUR = 6  # the number of the slur that ends on a goal; those of the voices are lower
_SYLLABIC = {(False, False): "single", (False, True): "begin", (True, True): "middle", (True, False): "end"}
_TYPES = ("whole", "half", "quarter", "eighth", "16th", "32nd", "64th", "128th", "256th")


def add(parent: Element, tag: str, text: object = None, **attributes: object) -> Element:
    element = etree.SubElement(parent, tag, {name.replace("_", "-"): str(value) for name, value in attributes.items()})
    element.text = None if text is None else "\n".join(map(printable, str(text).split("\n")))
    return element


def note_type(undotted_value: Fraction) -> str:
    return _TYPES[int(4 / undotted_value).bit_length() - 1]


def staff_lines(part: Part) -> int:
    """Return the number of lines of a part's staff.

    Programs disagree on where the notes of a two-line staff stand, so two drums go above and below one line.
    """
    return 5 if part.staff_lines == 5 else 1


def note_id(part: Part, voice: int, chord: Chord, head: int) -> str:
    """Return a note's id. Verovio gives a drawn note the same id, by which a page can be followed and clicked."""
    return f"P{part.number}-{voice}-{chord.start.numerator}-{chord.start.denominator}-{head}"


class NoteWriter:
    """Writes the notes of one voice."""

    def __init__(
        self, part: Part, voice: int, divisions: int, instrument_id: Callable[[Technique | None], str | None]
    ) -> None:
        self.part, self.voice, self.divisions, self.instrument_id = part, voice, divisions, instrument_id
        self.staff = part.voices[voice - 1].staff if part.staves > 1 else None
        self.is_cue = part.voices[voice - 1].is_cue
        self._octave_edges = _octave_edges(part.on_staff(part.voices[voice - 1].staff)[0])
        # These are set as the bars go by.
        self.clef_octaves = 0
        self.stems = "auto"
        self.accidentals: set[Place] = set()
        self._slid: tuple[Element, Chord] | None = None  # the last note and its measure, if it had a goal

    def bar_rest(self, measure: Element, length: Fraction, *, shown: bool) -> None:
        note = add(measure, "note", **({} if shown else {"print_object": "no"}))
        add(note, "rest", measure="yes")
        add(note, "duration", length * self.divisions)
        self._instrument(note, None)
        add(note, "voice", self.voice)
        if self.staff:
            add(note, "staff", self.staff)

    def chord(self, measure: Element, group: Group, index: int) -> None:
        chord = group.chords[index]
        if chord.heads:
            self._recall_the_slide(measure, chord)
            self._slid = (measure, chord) if chord.slide_to else None
        for number, head in enumerate(chord.graces):
            note = add(measure, "note")
            add(note, "grace", slash="yes")
            self._place(note, head, number)
            self._instrument(note, head)
            add(note, "voice", self.voice)
            add(note, "type", "eighth")
            self._accidental(note, (chord.start, Turn.GRACE, head))
            self._shape(note, head)
            if self.staff:
                add(note, "staff", self.staff)
        for number, sounded in enumerate(chord.heads or (None,)):
            note = self._note(measure, group, chord, sounded, number)
            if number == 0:
                _beams(note, group, index)
            _notations(note, group, index, sounded, first=number == 0)
            if number == 0 and chord.lyric:
                _lyric(note, chord.lyric)
            if sounded and sounded.touch:
                self._touching_note(measure, group, chord, sounded)
        if chord.slide_to:
            self._goal(measure, chord, chord.slide_to)

    def _goal(self, measure: Element, chord: Chord, goal: Head) -> None:
        """Add the small note at which a slide stops: a grace note that belongs to the note before.

        The format says so by `steal-time-previous`. MuseScore goes by the end of a slur on the grace note instead.
        That slur has no start, so nothing is drawn.
        """
        # MuseScore would read a goal at the very end of its note under the octave sign of the next.
        is_early = chord.start + chord.length in self._octave_edges
        if is_early:
            add(add(measure, "backup"), "duration", 1)
        note = add(measure, "note")
        add(note, "grace", steal_time_previous=0)
        self._place(note, goal, 0)
        self._instrument(note, goal)
        add(note, "voice", self.voice)
        add(note, "type", "eighth")
        self._accidental(note, goal_place(chord, goal))
        add(note, "stem", "none")
        add(note, "notehead", "normal", parentheses="yes")
        if self.staff:
            add(note, "staff", self.staff)
        notations = add(note, "notations")
        add(notations, "slide", type="stop", line_type="solid", number=self.voice)
        add(notations, "slur", type="stop", number=UNSEEN_SLUR)
        if is_early:
            add(add(measure, "forward"), "duration", 1)

    def _recall_the_slide(self, measure: Element, chord: Chord) -> None:
        """Add an unseen rest that begins with the last note, if that slid to a goal and rests have followed it.

        MuseScore gives a grace note to whatever began last before the next note. Were that a rest, the goal would pass
        on to the next note.
        """
        if not self._slid or self._slid[0] is not measure:
            return
        slid = self._slid[1]
        if slid.start + slid.length < chord.start:
            duration = (chord.start - slid.start) * self.divisions
            add(add(measure, "backup"), "duration", duration)
            note = add(measure, "note", print_object="no", print_spacing="no")
            add(note, "rest")
            add(note, "duration", duration)
            add(note, "voice", len(self.part.voices) + 1)
            if self.staff:
                add(note, "staff", self.staff)

    def _touching_note(self, measure: Element, group: Group, chord: Chord, head: Head) -> None:
        """Add the diamond of an artificial harmonic."""
        note = self._note(measure, group, chord, as_touched(head), len(chord.heads))
        if (shape := note.find("notehead")) is not None:
            shape.set("filled", "no")
        notations = add(note, "notations")
        for kind in _ties(head):
            add(notations, "tied", type=kind)
        _harmonic(notations, "artificial", "touching-pitch")

    def _note(self, measure: Element, group: Group, chord: Chord, head: Head | None, number: int) -> Element:
        note = add(measure, "note", **({"id": note_id(self.part, self.voice, chord, number)} if head else {}))
        if chord.hidden:
            note.set("print-object", "no")
        if self.is_cue:
            add(note, "cue")
        self._place(note, head, number)
        add(note, "duration", chord.length * self.divisions)
        for kind in _ties(head):
            add(note, "tie", type=kind)
        self._instrument(note, head)
        add(note, "voice", self.voice)
        add(note, "type", note_type(chord.undotted_value), **({"size": "cue"} if self.is_cue else {}))
        for _ in range(chord.dots):
            add(note, "dot")
        if head:
            self._accidental(note, (chord.start, Turn.MAIN, head))
        if group.tuplet:
            ratio = add(note, "time-modification")
            add(ratio, "actual-notes", group.tuplet[0])
            add(ratio, "normal-notes", group.tuplet[1])
            add(
                ratio,
                "normal-type",
                note_type(sum((member.value for member in group.chords), Fraction(0)) / group.tuplet[0]),
            )
        if head:
            self._shape(note, head)
        if self.staff:
            add(note, "staff", self.staff)
        return note

    def _instrument(self, note: Element, head: Head | None) -> None:
        if identifier := self.instrument_id(head.technique if head else None):
            add(note, "instrument", id=identifier)

    def _accidental(self, note: Element, place: Place) -> None:
        if (written := place[-1].written) and place in self.accidentals:
            add(note, "accidental", _ACCIDENTALS[written.alter])

    def _place(self, note: Element, head: Head | None, number: int) -> None:
        if number:
            add(note, "chord")
        if head is None:
            add(note, "rest")
            return
        if head.written:
            pitch = add(note, "pitch")
            add(pitch, "step", head.written.step)
            if head.written.alter:
                add(pitch, "alter", f"{head.written.alter:g}")
            add(pitch, "octave", head.written.octave + self.clef_octaves)
            return
        middle = _LOWEST_LINE + staff_lines(self.part) - 1
        octave, step = divmod(middle + self.part.line_of(head.technique), 7)
        unpitched = add(note, "unpitched")
        add(unpitched, "display-step", "CDEFGAB"[step])
        add(unpitched, "display-octave", octave)

    def _shape(self, note: Element, head: Head) -> None:
        if self.stems != "auto":
            add(note, "stem", self.stems)
        if head.ghost or head.technique.notehead != "normal":
            # "la" is the square that every program draws.
            shape = "la" if head.technique.notehead == "square" else head.technique.notehead
            add(note, "notehead", shape, **({"parentheses": "yes"} if head.ghost else {}))


def _octave_edges(voice: Voice) -> set[Fraction]:
    """Return where octave signs begin and end."""
    edges: set[Fraction] = set()
    for chord in voice.chords():
        before, octaves, after = chord.octave_signs
        edges.update([chord.start] * (octaves != before), [chord.start + chord.length] * (octaves != after))
    return edges


def _ties(head: Head | None) -> list[str]:
    return ["stop"] * head.tied_from + ["start"] * head.tied_on if head else []


def _beams(note: Element, group: Group, index: int) -> None:
    beamed = [n for run in group.beams if index in run for n in run if group.chords[n].heads]
    if index not in beamed:
        return
    place = beamed.index(index)
    before = group.chords[beamed[place - 1]].flags if place else 0
    after = group.chords[beamed[place + 1]].flags if place + 1 < len(beamed) else 0
    for level in range(1, group.chords[index].flags + 1):
        joins = {(True, True): "continue", (True, False): "end", (False, True): "begin"}
        add(
            note,
            "beam",
            joins.get((before >= level, after >= level), "backward hook" if place else "forward hook"),
            number=level,
        )


def _lyric(note: Element, lyric: Lyric) -> None:
    element = add(note, "lyric", number=1, **({"justify": "left"} if lyric.is_phrase else {}))
    add(element, "syllabic", _SYLLABIC[lyric.begun, lyric.goes_on])
    add(element, "text", lyric.text)


def _harmonic(notations: Element, kind: str, pitch: str) -> None:
    """Say what the note is. Its sign is printed by other means."""
    harmonic = add(add(notations, "technical"), "harmonic", print_object="no")
    add(harmonic, kind)
    add(harmonic, pitch)


def _notations(note: Element, group: Group, index: int, head: Head | None, *, first: bool) -> None:
    chord = group.chords[index]
    notations = add(note, "notations")
    for kind in _ties(head) + ["let-ring"] * chord.let_ring:
        add(notations, "tied", type=kind)
    if first and chord.slur:
        add(notations, "slur", type=chord.slur, number=note.findtext("voice"))
    if first and group.tuplet and index == 0:
        add(notations, "tuplet", type="start", bracket="no" if group.beams == [range(len(group.chords))] else "yes")
    if first and group.tuplet and index == len(group.chords) - 1:
        add(notations, "tuplet", type="stop")
    if first and chord.roll:
        add(add(notations, "ornaments"), "tremolo", max(3 - chord.flags, 1), type="single")
    if first and chord.trill and chord.trill.written and not chord.tied_from:
        ornaments = add(notations, "ornaments")
        whole = abs(chord.trill.written.pitch - chord.heads[0].written.pitch) > 1 if chord.heads[0].written else True
        add(ornaments, "trill-mark", trill_step="whole" if whole else "half")
        add(ornaments, "accidental-mark", _ACCIDENTALS[chord.trill.written.alter], placement="above")
    # "slide" is MusicXML's word for a continuous glissando.
    for kind, present in (("stop", chord.slid_to), ("start", chord.glissando or chord.slide_to)):
        if first and present:
            add(notations, "slide", type=kind, line_type="solid", number=note.findtext("voice"))
    if first and (chord.accent or chord.staccato):
        articulations = add(notations, "articulations")
        for name in ["accent"] * chord.accent + ["staccato"] * chord.staccato:
            add(articulations, name)
    if first and head and head.touch:
        _harmonic(notations, "artificial", "base-pitch")
    elif first and head and head.technique.sign == "circle":
        _harmonic(notations, "natural", "sounding-pitch")
        add(add(notations, "technical"), "open-string")  # the same circle; MuseScore 3 reads no other
    elif first and head and head.technique.sign and not chord.tied_from:
        add(add(notations, "technical"), _TECHNIQUE_SIGNS[head.technique.sign])
    if chord.rolled:
        add(notations, "arpeggiate")
    if first and chord.fermata:
        add(notations, "fermata")
    if not len(notations):
        note.remove(notations)
