import mido
import numpy as np
import pytest

from technocat.errors import SettingsError, TechnocatWarning
from technocat.expression.melody import read_melody

TICKS = 480


def midi_file(path, notes, tempi=()):
    """Type 0. A note is (start, length, key, channel), in quarters."""
    timed = [(at, mido.MetaMessage("set_tempo", tempo=mido.bpm2tempo(tempo))) for at, tempo in tempi]
    timed += [(at + length, mido.Message("note_off", note=key, channel=own)) for at, length, key, own in notes]
    timed += [(at, mido.Message("note_on", note=key, channel=own)) for at, _, key, own in notes]
    track, last = mido.MidiTrack(), 0
    for at, message in sorted(((round(at * TICKS), one) for at, one in timed), key=lambda pair: pair[0]):
        track.append(message.copy(time=at - last))
        last = at
    mido.MidiFile(type=0, ticks_per_beat=TICKS, tracks=[track]).save(path)
    return path


def note(step, length=4, before="", voice=1, octave=4):
    pitch = f"<pitch><step>{step}</step><octave>{octave}</octave></pitch>"
    return f"<note>{before}{pitch}<duration>{length}</duration><voice>{voice}</voice></note>"


def score(folder, *bars):
    opening = "<attributes><divisions>1</divisions><time><beats>4</beats><beat-type>4</beat-type></time></attributes>"
    measures = "".join(f'<measure number="{n + 1}">{opening * (not n)}{bar}</measure>' for n, bar in enumerate(bars))
    parts = '<part-list><score-part id="P"><part-name>Flute</part-name></score-part></part-list>'
    (folder / "a.musicxml").write_text(f'<score-partwise>{parts}<part id="P">{measures}</part></score-partwise>')
    return folder / "a.musicxml"


def steps(path):
    return "".join("C D EF G A B"[int(one.pitch) % 12] for one in read_melody(path).notes)


@pytest.mark.parametrize("length", [1 / 8, 1 / 5, 1 / 7, 1 / 16])
def test_midi_keeps_every_short_note(tmp_path, length):
    melody = read_melody(midi_file(tmp_path / "a.mid", [(n * length, length, 60 + n, 0) for n in range(16)]))
    assert [one.start for one in melody.notes] == pytest.approx(np.arange(16) * length, abs=0.003)
    assert melody.tempo == 120


def test_every_tempo_counts(tmp_path):
    melody = read_melody(midi_file(tmp_path / "a.mid", [(n, 1, 60, 0) for n in range(8)], [(0, 120), (4, 60)]))
    assert melody.at_one_tempo(np.array([4.0, 8.0])).tolist() == pytest.approx([4, 12])


def test_channels_are_parts(tmp_path):
    path = midi_file(tmp_path / "a.mid", [(n / 2, 0.5, 72 - 24 * (n % 2), n % 2) for n in range(8)])
    with pytest.warns(TechnocatWarning, match="the first of 2 parts"):
        assert [one.pitch for one in read_melody(path).notes] == [72] * 4
    assert [one.pitch for one in read_melody(path, 2).notes] == [48] * 4
    with pytest.raises(SettingsError, match="there is no part '3'"):
        read_melody(path, 3)


@pytest.mark.parametrize(
    ("unit", "text", "sound", "tempo"),
    [("quarter", "c. 60", "", 60), ("quarter", "56-60", "", 58), ("half", "40", "", 80), ("quarter", "56-60", 59, 59)],
)
def test_tempo_marks(tmp_path, unit, text, sound, tempo):
    mark = f"<metronome><beat-unit>{unit}</beat-unit><per-minute>{text}</per-minute></metronome>"
    played = f'<sound tempo="{sound}"/>' * bool(sound)
    direction = f"<direction><direction-type>{mark}</direction-type>{played}</direction>"
    assert read_melody(score(tmp_path, direction + note("C"))).tempo == tempo


def test_lower_voices_and_cues_are_not_played(tmp_path):
    lower = "<backup><duration>4</duration></backup>" + note("A", 1, voice=2, octave=3) * 4
    with pytest.warns(TechnocatWarning, match="2 notes of lower voices"), pytest.warns(match="2 chords"):
        assert (
            steps(score(tmp_path, note("C", 2) + note("D", 2) + lower, note("G", before="<cue/>"), note("E"))) == "CDE"
        )


def test_after_a_jump_only_the_last_ending_is_played(tmp_path):
    def ending(number, step, more=""):
        start, stop = (f'<ending number="{number}" type="{kind}"/>' for kind in ("start", "stop"))
        return f'<barline location="left">{start}</barline>{note(step)}<barline>{stop}{more}</barline>'

    first, second = ending(1, "D", '<repeat direction="backward"/>'), ending(2, "E") + '<sound fine="yes"/>'
    assert steps(score(tmp_path, note("C"), first, second, note("F") + '<sound dacapo="yes"/>')) == "CDCEFCE"


def test_dal_segno_al_coda(tmp_path):
    bars = [note("C"), '<sound segno="s"/>' + note("D") + '<sound tocoda="c"/>', note("E") + '<sound dalsegno="s"/>']
    assert steps(score(tmp_path, *bars, '<sound coda="c"/>' + note("G"))) == "CDEDG"


def test_a_pick_up_in_mid_piece_is_no_downbeat(tmp_path):
    bars = [note("C", 1), note("D"), note("E", 3), note("F", 1), note("G")]
    assert [one.strength == 1 for one in read_melody(score(tmp_path, *bars)).notes] == [False, True, True, False, True]
