import sys

from technocat.notation.writers import lilypond, lilypond_process
from technocat.notation.writers.lilypond_process import lilypond_text_from_either, second_process


def test_the_second_process_writes_the_same_and_its_death_does_no_harm(rock_piece, monkeypatch):
    score = rock_piece.notate(title="Étude")
    expected = lilypond.lilypond_text(score)
    monkeypatch.delitem(sys.modules, "abjad")
    monkeypatch.setattr(lilypond, "lilypond_text", lambda score: "made here")
    with second_process():
        assert [lilypond_text_from_either(score) for _ in range(2)] == [expected] * 2
        lilypond_process._process.get().kill()
        assert lilypond_text_from_either(score) == "made here"
