"""What the page is told of a piece."""

from __future__ import annotations

from bisect import bisect_right
from collections import defaultdict
from collections.abc import Collection
from dataclasses import replace
from fractions import Fraction
from typing import Any

from technocat.api.pieces import Piece, Score
from technocat.model.audio import Audio
from technocat.model.ensemble import ORDINARY
from technocat.model.pitches import pitch_name
from technocat.notation.building.layout import lay_out
from technocat.notation.building.notate import WrittenParts, notate
from technocat.notation.checks import Violation
from technocat.report.scene import bed_view, objects_view
from technocat.report.view import DrawnNote, drawn_notes, piece_view, waveform
from technocat.studio.editor import PieceEditor
from technocat.studio.note_edits import goals_of, label_of
from technocat.studio.pages import Pages

_MARKS = ("accent", "staccato", "ghost", "slurred", "end_dynamic", "words")


def _castable(editor: PieceEditor) -> list[tuple[str, str]]:
    """Return what a source can be cast to, each with its label: every instrument, and its other techniques."""
    return [
        (
            technique.instrument
            if technique.name == ORDINARY
            else f"{technique.instrument}:{technique.name.split('+')[-1]}",
            label_of(editor.piece, technique),
        )
        for technique in editor.palette.techniques
    ]


class PieceView:
    """It keeps what is slow to draw and seldom changes."""

    def __init__(self) -> None:
        self._pages = Pages()
        self._target: tuple[Audio | None, dict[str, Any]] = (None, {})
        self._pictures = 0
        self._played: WrittenParts = {}
        self._shown: WrittenParts = {}  # with the muted notes
        self._read: dict[int, tuple[object, list[DrawnNote], list[Violation]]] = {}

    def of(self, editor: PieceEditor, known_pages: Collection[str]) -> dict[str, Any]:
        """Return what the browser shows.

        A page that the browser has already is None. Muted notes are drawn, so that they can be chosen.
        """
        piece = editor.piece
        view: dict[str, Any] = piece_view(piece, None) | {
            "events": [],
            "page_keys": [],
            "legend": [],
            "bars": [],
            "beats": [],
        }
        if piece.events:
            view = self._with_score(editor, known_pages)
        is_score = piece.kind == "score"
        pictures = self._of_the_target(piece, editor.target if piece.kind != "texture" else None)
        return (
            view
            | pictures
            | {
                "kind": piece.kind,
                "loops": not is_score,
                "castable": _castable(editor),
                "settled": piece.settled_s,
                "objects": objects_view(piece) if is_score else [],
            }
        )

    def _of_the_target(self, piece: Piece, target: Audio | None) -> dict[str, Any]:
        if target is None:
            return {"waveform": None, "picture": None, "bed": None}
        if self._target[0] is not target:
            self._pictures += 1
            self._target = (
                target,
                {"waveform": waveform(target), "picture": self._pictures, "bed": bed_view(piece, target)},
            )
        return self._target[1]

    def _notes_and_faults(self, score: Score, shown: Score) -> tuple[list[DrawnNote], list[Violation]]:
        for played, drawn in zip(score.parts, shown.parts, strict=True):
            grounds = played, drawn, score.tempi, score.start_s
            if self._read.get(played.number, (None,))[0] != grounds:
                notes = list(drawn_notes(replace(shown, parts=(drawn,))))
                self._read[played.number] = grounds, notes, replace(score, parts=(played,)).check()
        found = [self._read[part.number] for part in score.parts]
        return [note for _, notes, _ in found for note in notes], [fault for *_, faults in found for fault in faults]

    def _with_score(self, editor: PieceEditor, known_pages: Collection[str]) -> dict[str, Any]:
        piece, layout = editor.piece, lay_out(editor.piece)
        score = shown = notate(piece, Score, layout, self._played)
        if any(event.muted for event in piece.events):
            every = [replace(item, event=replace(item.event, muted=False)) for item in layout.placed]
            shown = notate(piece, Score, replace(layout, placed=every), self._shown)
        origin, numbers = (
            layout.timeline.beats[layout.first_beat].start,
            {id(event): n for n, event in enumerate(piece.events)},
        )
        events = _events(editor)
        starts: dict[tuple[object, ...], list[tuple[Fraction, int]]] = defaultdict(list)
        lines = [bar.start for bar in score.bars]
        for place, item in enumerate(layout.placed):
            start, end = (layout.timeline.quarters[slot] - origin for slot in (item.first, item.last))
            number = numbers.get(id(item.event), place)
            events[number] |= {
                "quarters": float(end - start),
                "bar": score.bars[max(bisect_right(lines, start) - 1, 0)].number,
            }
            starts[item.event.key, item.event.pitch].append((start, number))
        for found in starts.values():
            found.sort()

        def event_at(key: object, pitch: float | None, start: Fraction) -> dict[str, Any]:
            found = starts.get((key, pitch))
            return events[found[max(bisect_right(found, (start, len(events))) - 1, 0)][1]] if found else {"ids": []}

        drawn, violations = self._notes_and_faults(score, shown)
        for note in drawn:
            event_at(note.head.technique.key, note.head.pitch, note.start)["ids"].append(note.id)
        for violation in violations:
            for read in violation.notes:
                event_at(read.technique.key, read.pitch, read.start)["fault"] = str(violation)
        pages = self._pages.of(shown)
        return piece_view(piece, shown, [], drawn) | {
            "pages": [None if key in known_pages else page for key, page in pages],
            "page_keys": [key for key, _ in pages],
            "events": events,
            "bars": [[bar.number, round(score.seconds(bar.start), 3)] for bar in score.bars],
            "beats": [round(beat.start_s, 3) for beat in layout.timeline.beats],
            "legend": _legend(shown),
        }


def _events(editor: PieceEditor) -> list[dict[str, Any]]:
    numbers = {(technique.instrument, sound.id): number for number, (technique, sound) in enumerate(editor.sounds)}
    labels = {key: label_of(editor.piece, technique) for key, technique in editor.piece.ensemble.techniques.items()}
    own = ("instrument", "technique", "pitch", "dynamic", "gesture")
    return [
        {name: getattr(event, name) for name in (*own, *_MARKS, "segment", "muted", "locked")}
        | {
            "onset": event.onset_s,
            "label": labels[event.key] + (f" {pitch_name(event.pitch)}" if event.pitch else ""),
            "detail": f"{event.gesture}, {event.dynamic}",
            "sound": numbers.get((event.instrument, event.sample)),
            "slide_to": goal,
            "fault": None,
            "ids": [],
        }
        for event, goal in zip(editor.piece.events, goals_of(editor.piece), strict=True)
    ]


def _legend(score: Score) -> list[dict[str, Any]]:
    return [
        {
            "player": part.player.name,
            "lines": 5 if part.staff_lines == 5 else 1,
            "signs": [
                {"label": technique.label, "line": part.line_of(technique), "head": technique.notehead}
                for technique in part.techniques
            ],
        }
        for part in score.parts
        if part.techniques and not part.player.pitched
    ]
