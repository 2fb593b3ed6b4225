"""What the page can ask the studio to do."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any, Literal

from technocat.api.pieces import Piece
from technocat.editing.freezing import bar_span_s
from technocat.editing.remaking import Remaking
from technocat.editing.sections import Section
from technocat.editing.sources import with_source_changed, with_source_heard_as, with_source_named
from technocat.errors import SettingsError, warn
from technocat.model.fields import check_keys
from technocat.model.scene import HeardKind
from technocat.report.scene import pitch_at
from technocat.studio import beats, note_edits, scene_edits
from technocat.studio.editor import PieceEditor
from technocat.studio.folders import recent_pieces
from technocat.studio.note_edits import NoteChange
from technocat.studio.session import CONTROLS, StudioSession

_VERSIONS = 3


@dataclass(frozen=True)
class StudioAction:
    """One that gives the `revision` that it was made on is refused if the piece has changed since."""

    action: Literal[
        "change", "swap", "mark", "onset", "undo", "redo", "open", "edit", "add", "delete", "remake", "versions",
        "keep", "release", "object", "beat", "tap", "barline", "source", "name", "shape", "teach",
    ]  # fmt: skip
    options: dict[str, Any] = field(default_factory=dict)
    ensemble: str | None = None
    kind: Literal["score", "loop", "texture"] | None = None
    index: int | None = None
    sound: int = -1
    time: float | None = None
    muted: bool | None = None
    locked: bool | None = None
    revision: int | None = None
    known_pages: tuple[str, ...] = ()
    note: NoteChange = NoteChange()  # noqa: RUF009 (it is frozen)
    bars: tuple[int, ...] = ()
    times: tuple[float, ...] = ()
    weight: float = 1.0
    height: float | None = None  # on the spectrogram
    name: str = ""
    into: str = ""  # the source that the source `name`, or the object `index`, goes to
    players: tuple[str, ...] = ()  # whose notes alone are made again
    source: str | None = None  # likewise
    heard_as: HeardKind | None = None  # for the `source`
    heights: tuple[float, ...] = ()  # with `times`, a box on the spectrogram, which is an example of `name`
    instruments: tuple[str, ...] = ()  # in place of `ensemble`, for one that is built from a list

    def carry_out(self, session: StudioSession) -> None:
        session.check_view(self.revision)
        check_keys(self.options, CONTROLS, "options")
        if self.action in ("undo", "redo"):
            session.travel(-1 if self.action == "undo" else 1)
        elif self.action == "open":
            paths = [path for path in recent_pieces() if path.parent.name == self.name]
            if not paths:
                raise SettingsError(f"there is no piece '{self.name}'")
            session.open(paths[0])
        elif self.action == "versions":
            session.versions = self._versions(session, _VERSIONS + 1)[:_VERSIONS]
            session.revision += 1
            if not session.versions:
                warn("the players have no other way to play those bars; change a control")
        elif self.action == "add":
            like = None if self.index is None else self._note(session.editor)
            piece, index = note_edits.added(session.editor.piece, like, self.time, self.note, session.editor.palette)
            session.step(lambda: setattr(session.editor, "current", piece))
            session.added = index
        else:
            if self.kind and session.history:
                session.switch_to(self.kind)
            session.step(lambda: self._change(session))

    def _change(self, session: StudioSession) -> None:
        editor = session.editor
        if self.action == "change":
            editor.change(self.options, self._ensemble(session), session.other_recording if self.options else None)
        elif self.action == "onset":
            editor.move_onset(self.index, self.time)
        elif self.action == "source":
            editor.regroup(with_source_changed(editor.piece, self.into, source=self.name, segment=self.index))
        elif self.action == "name":
            editor.current = with_source_named(editor.piece, self.source or "", self.name)
        elif self.action == "shape":
            if self.heard_as is None:
                raise SettingsError("say what the source is to be heard as")
            editor.regroup(with_source_heard_as(editor.piece, self.source or "", self.heard_as), frozenset({"shape"}))
        elif self.action == "teach":
            editor.regroup(
                scene_edits.with_example(editor.piece, self.name, self.times, self.heights), frozenset({"teach"})
            )
        elif self.action == "tap":
            editor.change(beats.tapped(editor.piece, self.times))
        elif self.action == "barline":
            editor.change(beats.bar_line_at(editor.piece, self.time or 0))
        elif self.action in ("remake", "keep", "release"):
            editor.current = self._with_bars(session)
        elif self.action in ("object", "beat"):
            editor.current = self._with_scene(editor)
        else:
            editor.current = self._with_note(editor, self._note(editor))

    def _ensemble(self, session: StudioSession) -> str | None:
        """Return the ensemble that was chosen. The page names an ensemble from a list, and so can never name a file."""
        if self.instruments:
            return session.built_ensemble(self.instruments)
        if not self.ensemble or self.ensemble == session.editor.palette.ensemble.name:
            return None
        if self.ensemble not in session.ensembles:
            raise SettingsError(f"there is no ensemble '{self.ensemble}'")
        return session.ensembles[self.ensemble]

    def _note(self, editor: PieceEditor) -> int:
        if self.index is None or not 0 <= self.index < len(editor.piece.events):
            raise SettingsError("there is no such note")
        return self.index

    def _with_note(self, editor: PieceEditor, index: int) -> Piece:
        piece, event = editor.piece, editor.piece.events[index]
        if self.action == "edit":
            return note_edits.edited(piece, index, self.note, editor.palette)
        if self.action == "delete":
            return note_edits.deleted(piece, index)
        if self.action == "swap":
            if not 0 <= self.sound < len(editor.sounds):
                raise SettingsError("there is no such sound")
            technique, sound = editor.sounds[self.sound]
            event = note_edits.swapped(
                piece, event, technique, editor.palette, sound.label.pitch and round(sound.label.pitch)
            )
        elif self.muted is None:
            event = replace(event, locked=bool(self.locked))
        else:  # muting locks too, or the next run would bring the note back
            event = replace(event, muted=self.muted, locked=self.muted or event.locked)
        return note_edits.with_event(piece, index, event)

    def _with_scene(self, editor: PieceEditor) -> Piece:
        piece, target = editor.piece, editor.needed_target()
        how = editor.remaking(self.times[0] if self.times else self.time or editor.onset_s(self.index))
        if self.action == "beat":
            if len(self.times) != 2:
                raise SettingsError("a beat moves from one time to another")
            return scene_edits.beat_moved(piece, target, *self.times, how)
        if self.index is not None:
            return scene_edits.object_weighted(piece, target, self.index, self.weight, how)
        if self.height is not None and piece.ensemble.pitched:
            return scene_edits.note_drawn(piece, target, self.time or 0, pitch_at(self.height), how)
        editor.move_onset(None, self.time)
        return editor.piece

    def _with_bars(self, session: StudioSession) -> Piece:
        piece = session.editor.piece
        if self.action == "release":
            from_s, to_s = bar_span_s(piece, self.bars)
            return replace(
                piece,
                settled_s=tuple(settled for settled in piece.settled_s if settled[1] <= from_s or settled[0] >= to_s),
            )
        if self.action == "remake":
            versions = self._versions(session, 1) or self._versions(session, 2)
            if not versions:
                warn("those bars come out the same; change a control")
            return versions[0] if versions else piece
        if self.index is None or not 0 <= self.index < len(session.versions):
            raise SettingsError("there is no such version")
        return session.versions[self.index]

    def _versions(self, session: StudioSession, count: int) -> list[Piece]:
        """Return the versions that differ from the piece, and from one another."""
        editor = session.editor
        piece = replace(editor.piece, _audio=editor.needed_target(), _corpus=editor.palette.corpus)
        span_s = bar_span_s(piece, self.bars)

        def remaking(section: Section) -> Remaking:
            how = piece._remaking(section, self._ensemble(session), None, editor.progress, self.options)
            return replace(piece._narrowed(how, self.players, self.source), count=count)

        versions = piece._redone(span_s, remaking)
        found = {version.events: replace(version, settled_s=(*piece.settled_s, span_s)) for version in versions}
        return [version for events, version in found.items() if events != piece.events]
