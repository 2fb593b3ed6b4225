import pytest

from technocat import Event
from tests.pages import piece_of


@pytest.mark.parametrize(
    ("rule", "events"),
    [
        ("hands", [Event(0, "snare-drum"), Event(0, "cowbell"), Event(0, "crash-cymbal")]),
        ("stroke_gap_s", [Event(0.0625 * n, "snare-drum") for n in range(8)]),
        ("move_s", [Event(n / 12, ("cowbell", "snare-drum")[n % 2]) for n in range(6)]),
        ("beater_change_s", [Event(0, "snare-drum"), Event(1, "triangle")]),
        ("hands, hands taken by a roll", [Event(0, "snare-drum", gesture="roll", duration_s=1), Event(0, "cowbell")]),
        (
            "hands taken by a damping",
            [Event(0, "crash-cymbal", gesture="damped", duration_s=0.5), Event(0.5, "cowbell")],
        ),
        ("one stroke at a time on an instrument", [Event(0, "snare-drum"), Event(0, "snare-drum", "rimshot")]),
        ("roll", [Event(0, "claves", gesture="roll", duration_s=1)]),
        ("damps", [Event(0, "cowbell", gesture="damped", duration_s=1)]),
        ("beaters", [Event(0, "maracas", beater="sticks")]),
    ],
)
def test_each_rule_is_checked(rule, events):
    violations = piece_of(events, complexity=1).notate().check()
    assert {violation.rule for violation in violations} == set(rule.split(", "))
    assert violations[0].bar == 1
    assert violations[0].notes


def test_difficulty_scales_the_limits():
    sixteenths = [Event(0.125 * n, "snare-drum") for n in range(8)]
    assert piece_of(sixteenths).notate().check() == []
    assert len(piece_of(sixteenths, difficulty="easy").notate().check()) == 7


def test_a_drummer_has_two_feet_besides():
    four = [Event(0, "kick-drum"), Event(0, "hi-hat", "pedal"), Event(0, "snare-drum"), Event(0, "ride-cymbal")]
    assert piece_of(four, "drumkit").notate().check() == []


@pytest.mark.parametrize("options", [{"tempo": 72, "meter": "3/4"}, {"tempo": 55}, {"meter": "7/8"}, {"complexity": 0}])
def test_another_grid_keeps_a_piece_whole_and_playable(rock_piece, options):
    score = rock_piece.notate(**options)
    assert score.check() == []
    heads = [
        head
        for part in score.parts
        for v in part.voices
        for c in v.chords()
        if not c.tied_from
        for head in c.heads + c.graces
    ]
    assert len(heads) == len(rock_piece.events)
