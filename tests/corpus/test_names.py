import pytest

from technocat.corpus.names import read_names
from technocat.corpus.vocabulary import shipped_vocabulary
from technocat.model.dynamics import dynamic_at


def label(path):
    return read_names(path.split("/")[::-1], "My Library", shipped_vocabulary())


@pytest.mark.parametrize("case", [str, str.upper, str.lower])
@pytest.mark.parametrize(
    ("path", "expected"),
    [
        ("BongoHi-Hardest", ("high-bongo", "ordinary", None, "ff", None)),
        ("drum_tom_lo_soft", ("low-tom", "ordinary", None, "p", None)),
        ("drum_tom_mid_hard", ("mid-tom", "ordinary", None, "f", None)),
        ("bass-drum__025_mezzo-forte_rute", ("bass-drum", "ordinary", "rute", "mf", None)),
        ("snare-drum__025_piano_with-snares", ("snare-drum", "ordinary", None, "p", None)),
        ("suspended-cymbal__1_forte_bass-drum-mallet", ("suspended-cymbal", "ordinary", "mallets", "f", None)),
        ("Congas/Low/mute_03", ("low-conga", "muted", None, None, None)),
        ("Hi-Hats/HatOpen-Med", ("hi-hat", "open", None, "mf", None)),
        ("SideStick", ("snare-drum", "side-stick", None, None, None)),
        ("Cajón 1", ("cajon", "ordinary", None, None, None)),
        ("Brake Drum/hit_02_ff", ("brake-drum", "ordinary", None, "ff", None)),
        ("flowerpot_Bb3_soft", ("flowerpot", "ordinary", None, "p", 58)),
        ("cello_As2_1_forte_arco-normal", ("cello", "ordinary", None, "f", 46)),
        ("Vn-pizz-C#4-mf-2c-N", ("violin", "pizzicato", None, "mf", 61)),
        ("Strings/Vc-pont-G2-pp-4c-T12u", ("cello", "sul-ponticello", None, "pp", 43)),
        ("Tenor Saxophone/Bb3_piano", ("tenor-sax", "ordinary", None, "p", 58)),
        ("flute_D5_1_mezzo-piano_whisper", ("flute", "whisper", None, "mp", 74)),
        ("007", ("my-library", "ordinary", None, None, None)),
    ],
)
def test_names(path, expected, case):
    found = label(case(path))
    dynamic = None if found.level is None else dynamic_at(found.level)
    assert (found.instrument, found.technique, found.beater, dynamic, found.pitch) == expected


def test_rolls_phrases_and_guesses():
    assert [label(name).kind for name in ("snare_roll", "conga loop 120bpm", "snare")] == ["roll", "phrase", None]
    assert [bool(label(name).guessed) for name in ("flowerpot", "cowbell")] == [True, False]
