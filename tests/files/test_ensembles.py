import pytest
import tomli_w

from technocat.errors import FormatError, SettingsError
from technocat.files.ensembles import ensemble_to_table, load_ensemble, shipped_ensembles

OWN = """
name = "Küche"
[limits]
move_s = 0.5
[[players]]
name = "Zoë"
instruments = ["snare-drum", "pot", "low-bongo"]
limits = { hands = 1 }
[instruments.pot]
line = 1
midi_key = 38
"""


@pytest.mark.parametrize("name", shipped_ensembles())
def test_shipped_ensembles_survive_being_written_out(tmp_path, name):
    ensemble = load_ensemble(name)
    (tmp_path / "a.toml").write_text(tomli_w.dumps(ensemble_to_table(ensemble)), encoding="utf-8")
    assert load_ensemble(tmp_path / "a.toml") == ensemble


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_an_own_file_gives_each_sound_a_sign_and_key_of_its_own(tmp_path, encoding):
    (tmp_path / "a.toml").write_text(OWN, encoding=encoding, newline="\r\n")
    (player,) = load_ensemble(tmp_path / "a.toml").players
    assert (player.name, player.limits.hands, player.limits.move_s) == ("Zoë", 1, 0.5)
    assert [instrument.techniques[0].line for instrument in player.instruments] == [1, 0, 2]
    assert len({technique.midi_key for technique in player.techniques}) == len(player.techniques)
    assert player.instruments[1].techniques[0].soundfont_key == 38


@pytest.mark.parametrize(
    ("wrong", "right", "message"),
    [
        ("midi_kye", "midi_key", "did you mean 'midi_key'"),
        ("[[player]]", "[[players]]", "did you mean 'players'"),
        ("snair-drum", "snare-drum", "did you mean 'snare-drum'"),
        ("mov_s", "move_s", "did you mean 'move_s'"),
        ('line = "top"', "line = 1", "expected a whole number"),
        ("line = 40", "line = 1", "line must be from"),
        ('"pot"]', '"low-bongo"]', "already in the set-up"),
        ("[limits", "[limits]", "not valid TOML"),
    ],
)
def test_mistakes_are_named(tmp_path, wrong, right, message):
    (tmp_path / "a.toml").write_text(OWN.replace(right, wrong), encoding="utf-8")
    with pytest.raises(FormatError, match=rf"a\.toml.*{message}"):
        load_ensemble(tmp_path / "a.toml")


def test_instruments_by_name():
    assert [player.name for player in load_ensemble("cowbell, snare-drum").players] == ["Cowbell", "Snare drum"]
    with pytest.raises(SettingsError, match="did you mean 'drumkit'"):
        load_ensemble("drumkti")


def test_a_guessed_code_page_is_said_and_pasted_spaces_and_whole_floats_are_read(tmp_path):
    text = 'name =\u00a0"Duo é"\n[[players]]\nname = "A"\ninstruments = ["cowbell"]\nlimits = { hands = 1.0 }\n'
    (tmp_path / "a.toml").write_bytes(text.encode("cp1252"))
    with pytest.warns(UserWarning, match="read as cp1252"):
        ensemble = load_ensemble(tmp_path / "a.toml")
    assert (ensemble.name, ensemble.players[0].limits.hands) == ("Duo é", 1)
