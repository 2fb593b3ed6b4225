import io

import mido
import numpy as np
import pytest
import soundfile
from lxml import etree

import technocat
from technocat.analysis.pitch import track_pitch
from technocat.notation.writers.lilypond import lilypond_text
from technocat.notation.writers.midi import midi_bytes
from technocat.notation.writers.musicxml import musicxml_bytes
from tests.notation.test_pitched import note
from tests.pages import piece_of, run_lilypond
from tests.sounds import RATE


@pytest.fixture(scope="module")
def piece():
    events = [
        note(0, "clarinet", 70, 1, glissando=True),
        note(1, "clarinet", 74, 1),
        note(2, "clarinet", 72, 1, trill=2),
        note(3, "clarinet", 67, 0.5, staccato=True),
        note(4, "clarinet", 77, 1, grace_pitch=79),
    ]
    return piece_of(events, "clarinet")


def test_in_musicxml(piece):
    root = etree.fromstring(musicxml_bytes(piece.notate()))
    assert root.xpath("//slide/@type") == ["start", "stop"]
    assert root.xpath("//note[.//slide]/pitch/step/text()") == ["C", "E"]
    assert root.xpath("//note[.//trill-mark[@trill-step='whole']]/pitch/step/text()") == ["D"]
    assert root.xpath("//note[.//staccato]/pitch/step/text()") == ["A"]
    assert root.xpath("//note[grace]/pitch/*/text()") == ["A", "5"]


def test_in_lilypond(piece, tmp_path):
    text = lilypond_text(piece.notate())
    assert [text.count(sign) for sign in (r"\glissando", "scripts.trill", r"\staccato", r"\slashedGrace")] == [1] * 4
    assert [key for _, key in run_lilypond(tmp_path, [text])[0]] == [70, 74, 72, 67, 79, 77]


def test_in_midi(piece):
    now_s, bend_range, bends, starts_s, ends_s = 0, 2, [], {}, {}
    for message in mido.MidiFile(file=io.BytesIO(midi_bytes(piece.notate()))):
        now_s += message.time
        if message.is_cc(6):
            bend_range = message.value
        elif message.type == "pitchwheel":
            bends.append((now_s, message.pitch / 8192 * bend_range))
        elif message.type in ("note_on", "note_off"):
            (starts_s if message.type == "note_on" else ends_s)[message.note] = now_s
    times_s, semitones = np.transpose(bends)
    assert np.interp([0.25, 0.5, 0.95], times_s, semitones) == pytest.approx([1, 2, 3.8], abs=0.1)
    assert semitones[times_s < 1.5][-1] == 0
    trill = semitones[times_s > 2]
    assert trill.max() == pytest.approx(2, abs=0.01)
    assert (trill == 0).sum() >= 6
    assert ends_s[67] - starts_s[67] < 0.35
    assert (starts_s[79], ends_s[79], starts_s[77]) == pytest.approx((3.95, 4, 4), abs=0.002)


def test_in_the_preview(piece, tmp_path):
    piece.write(tmp_path, formats="preview")
    samples = soundfile.read(tmp_path / "preview.wav", dtype="float32")[0]

    def pitches(times_s):
        return track_pitch(technocat.Audio(samples, RATE), np.array(times_s))[0]

    def level(start_s):
        return samples[int(start_s * RATE) : int((start_s + 0.05) * RATE)].std()

    assert pitches([0.25, 0.5, 0.75, 1.5, 3.975, 4.5]) == pytest.approx([71, 72, 73, 74, 79, 77], abs=0.3)
    trill = pitches(np.arange(2.1, 2.9, 0.01))
    assert np.percentile(trill, [15, 85]) == pytest.approx([72, 74], abs=0.3)
    assert np.count_nonzero(np.diff(trill > 73)) >= 10
    assert level(3.44) < 0.1 * level(3.1)
