"""Pieces made by hand, and independent readers of what is written from them."""

import io
import os
import shutil
import subprocess
from fractions import Fraction

import mido
import pytest
from lxml import etree

import technocat
from technocat.notation.writers.engraving import lilypond_environment


def piece_of(events, ensemble="percussion", *, tempo=120, meter="4/4", swing=None, **options):
    pulse = technocat.Pulse((0.0, 60 / tempo), tuple(meter.split(",")), swing=swing)
    duration_s = max(event.onset_s + event.duration_s for event in events) + 0.5
    settings = technocat.Settings().changed(**options)
    return technocat.Piece("test", duration_s, settings, technocat.load_ensemble(ensemble), pulse, tuple(events))


def chords(score, part=0, voice=0):
    return list(score.parts[part].voices[voice].chords())


def program(name):
    if not shutil.which(name):
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{name} is not installed")
    return name


def musicxml_notes(data):
    """Sorted (quarter, key, is grace) of struck notes; asserts that every voice fills every bar."""
    root, notes = etree.fromstring(data), []
    for part in root.iterfind("part"):
        keys = {m.get("id"): int(m.findtext("midi-unpitched", "0")) - 1 for m in root.iter("midi-instrument")}
        divisions, start, shift = int(part.findtext(".//divisions")), Fraction(0), 0
        for measure in part:
            if measure.find(".//time") is not None:
                nominal = Fraction(4 * int(measure.findtext(".//beats")), int(measure.findtext(".//beat-type")))
            now, ends = Fraction(0), {}
            for element in measure:
                length = Fraction(int(element.findtext("duration", "0")), divisions)
                if (interval := element.find("transpose")) is not None:
                    shift = int(interval.findtext("chromatic")) + 12 * int(interval.findtext("octave-change", "0"))
                if element.find(".//touching-pitch") is not None:
                    continue
                if element.find("grace[@steal-time-previous]") is not None:  # a slide's goal is not struck
                    continue
                if element.tag != "note" or element.get("print-spacing") == "no":
                    now += -length if element.tag == "backup" else length
                    continue
                if element.find("chord") is None:
                    struck, now = now, now + length
                ends[element.findtext("voice")] = now
                if element.find("rest") is None and element.find("tie[@type='stop']") is None:
                    key = _pitch(element) + shift if element.find("pitch") is not None else None
                    key = keys[element.find("instrument").get("id")] if key is None else key
                    key += 24 * (element.find(".//base-pitch") is not None)
                    notes.append((start + struck, key, element.find("grace") is not None))
            (length,) = set(ends.values())
            assert length == nominal or (measure.get("implicit") and length < nominal)
            start += length
    return sorted(notes)


def _pitch(note):
    step = "C D EF G A B".index(note.findtext("pitch/step"))
    return 12 * int(note.findtext("pitch/octave")) + 12 + step + float(note.findtext("pitch/alter", "0"))


def midi_notes(data):
    file, notes = mido.MidiFile(file=io.BytesIO(data)), []
    for track in file.tracks:
        tick = 0
        for message in track:
            tick += message.time
            if message.type == "note_on" and message.velocity:
                notes.append((Fraction(tick, file.ticks_per_beat), message.note))
    return sorted(notes)


def run_lilypond(folder, texts):
    """Engraves each text, without a warning; returns the notes of LilyPond's own MIDI."""
    for number, text in enumerate(texts):
        (folder / f"{number}.ly").write_text(text.rstrip().removesuffix("}") + "\\midi { } }", encoding="utf-8")
    names = [f"{number}.ly" for number in range(len(texts))]
    command = [program("lilypond"), "-dno-print-pages", "--loglevel=WARN", *names]
    environment = lilypond_environment(shutil.which("lilypond"))
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True, check=True)
    assert done.stderr == ""
    return [midi_notes((folder / f"{number}.midi").read_bytes()) for number in range(len(texts))]


def run_musescore(path):
    command = [program("musescore3"), "-o", path.with_name("played.mid"), path]
    subprocess.run(command, env=os.environ | {"QT_QPA_PLATFORM": "offscreen"}, capture_output=True, check=True)
    return midi_notes(path.with_name("played.mid").read_bytes())


def held(onset_s, instrument, pitch, duration_s=0.5, **more):
    return technocat.Event(onset_s, instrument, gesture="held", duration_s=duration_s, pitch=pitch, **more)
