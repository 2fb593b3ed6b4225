"""One source's own share of the recording: its spectra, and its sound."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from technocat.analysis.analysis import Analysis, turn_up_spectra
from technocat.analysis.loudness import as_power, ear_loudness
from technocat.analysis.partials import PARTIAL_FRAME_S, PARTIAL_PITCHES, hertz, smoothed
from technocat.analysis.spectrogram import ANALYSIS_RATE_HZ, HOP_S, band_edges_hz, spectra
from technocat.hearing.separation.cells import CELL_BANDS, CELL_HOP, CELL_WINDOWS, cell_centres_hz
from technocat.hearing.separation.patches import Voiceprint, affinities, kind_odds
from technocat.hearing.separation.separating import Separation
from technocat.hearing.separation.turns import turns_of
from technocat.model.arrays import Floats

_LIKE_A_REPEAT = 0.8  # the cosine between unfoldings
_FLOOR_FRAMES, _OVER_THE_FLOOR = 100, 1.4  # noise keeps under so many times its median over two seconds
_PARTIAL_REACH = 3  # frames of cells to each side, that a frame of partials spans
_RepeatTurns = tuple[Floats, Floats, Floats]
# Every layer of a scene asks for these. They go when their separation does.
_latest_turns = WeakKeyDictionary[Separation, tuple[tuple[Voiceprint, ...], _RepeatTurns]]()


def source_shares(separation: Separation, voiceprints: Sequence[Voiceprint], members: Collection[int]) -> Floats:
    """The share of each cell's power that some of the sources have together.

    The network has shared it out among the kinds. Each kind's share goes to the sources by Bayes' rule: by how much of
    each source is of that kind, and by how near its voiceprint is to the cell's embedding. Among sources that are the
    same each time, a turn that unfolds like one of them is wholly that one's.
    """
    shares = _by_bayes(separation, voiceprints, members)
    repeats = [number for number, one in enumerate(voiceprints) if one.unfolding]
    if not repeats:
        return shares
    latest = _latest_turns.get(separation)
    if latest is None or latest[0] != tuple(voiceprints):
        latest = _latest_turns[separation] = tuple(voiceprints), _turns_of_repeats(separation, voiceprints, repeats)
    together, lifted, cosines = latest[1]
    others = _by_bayes(separation, voiceprints, {*members} - {*repeats}) - lifted * (0 in members)
    whole = others + (together + lifted) * np.isin(repeats, list(members))[cosines.argmax(axis=1), None]
    return np.where(cosines.max(axis=1, keepdims=True) > _LIKE_A_REPEAT, whole, shares)


def _turns_of_repeats(separation: Separation, voiceprints: Sequence[Voiceprint], repeats: list[int]) -> _RepeatTurns:
    """The two parts of their `foreground`, and at each frame how like each of them its turn is."""
    together, lifted = foreground(separation, voiceprints, repeats)
    known = [voiceprints[number].unfolding for number in repeats]
    turns = turns_of(separation, together + lifted, known)
    return together, lifted, (turns.unfoldings @ np.transpose(known))[turns.at(np.arange(len(together)))]


def foreground(
    separation: Separation, voiceprints: Sequence[Voiceprint], members: Collection[int]
) -> tuple[Floats, Floats]:
    """The share of some sources, and that of the wash where it rises over its floor: a hiss may be taken for it."""
    loudness = smoothed(smoothed(separation.loudness.astype(np.float32), 1).T, 2).T + np.float32(1e-6)
    parts = np.array_split(loudness, len(loudness) // _FLOOR_FRAMES + 1)
    floor = np.repeat([np.median(part, axis=0) for part in parts], [len(part) for part in parts], axis=0)
    risen = np.maximum(1 - as_power(_OVER_THE_FLOOR * floor / loudness), 0)
    return _by_bayes(separation, voiceprints, members), _by_bayes(separation, voiceprints, [0]) * risen


def _by_bayes(separation: Separation, voiceprints: Sequence[Voiceprint], members: Collection[int]) -> Floats:
    odds, blocks = np.exp(kind_odds(voiceprints)).T, []
    for frames in separation.blocks():
        embeddings = separation.embeddings[frames.start // 2 : frames.stop // 2] / np.float32(127)
        likelihoods = np.exp(affinities(embeddings.reshape(-1, embeddings.shape[2]), voiceprints))
        own = (likelihoods[:, list(members)] @ odds[list(members)]) / (likelihoods @ odds)
        own = own.reshape(*embeddings.shape[:2], -1).repeat(2, axis=0).repeat(2, axis=1)
        blocks.append(np.einsum("fbk,fbk->fb", own, separation.power_shares(frames)))
    return np.concatenate(blocks)


class Layer:
    """The recording's spectra, each turned down to the `shares` of its cells. They have the shapes of an Analysis'."""

    def __init__(self, analysis: Analysis, separation: Separation, shares: Floats) -> None:
        self.analysis, self.separation, self.shares = analysis, separation, shares

    @property
    def power(self) -> Floats:
        edges_hz = band_edges_hz()
        bands = np.array([np.interp(cell_centres_hz(), own, (0, 1, 0)) for own in sliding_window_view(edges_hz, 3)])
        cells, bands = self._cell_power(), bands.T.astype(np.float32)
        shares = self._at((cells * self.shares) @ bands / (cells @ bands), np.arange(len(self.analysis.power)) * HOP_S)
        return np.asarray(np.multiply(shares, self.analysis.power, out=shares))

    @cached_property
    def loudness(self) -> Floats:
        return ear_loudness(self.power)

    @cached_property
    def pitch_power(self) -> Floats:
        cells, whole = self._cell_power(), self.analysis.pitch_power
        shares = smoothed(cells * self.shares, _PARTIAL_REACH) / smoothed(cells, _PARTIAL_REACH)
        return whole * (self._at(shares, np.arange(len(whole)) * PARTIAL_FRAME_S) @ _spreading(hertz(PARTIAL_PITCHES)))

    def turn_up(self, gain_db: float) -> None:
        turn_up_spectra(self, gain_db)

    def shares_at(self, times_s: Floats, frequencies_hz: Floats) -> Floats:
        return np.asarray(self._at(self.shares, times_s) @ _spreading(frequencies_hz))

    def samples(self) -> Floats:
        """Its sound, by Wiener filtering and overlap-add. The layers of all sources add up to the recording."""
        size, whole, lead = CELL_WINDOWS[0], self.analysis.audio.samples, -self.separation.origin
        spreading, window = _spreading(np.fft.rfftfreq(size, 1 / ANALYSIS_RATE_HZ)), np.hanning(size + 1)[:-1]
        halves, first = np.zeros((len(self.shares) + 1, CELL_HOP), np.float32), 0
        for block in spectra(np.pad(whole, (lead, 0)), CELL_HOP, size, range(len(self.shares))):
            frames = np.fft.irfft(block * (self.shares[first : first + len(block)] @ spreading), norm="forward")
            halves[first : first + len(block)] += frames[:, :CELL_HOP]
            halves[first + 1 : first + len(block) + 1] += frames[:, CELL_HOP:]
            first += len(block)
        halves /= np.float32(np.sqrt(2 * size / np.sum(window**2)))  # as `spectra` scales its window
        return halves.ravel()[CELL_HOP + lead :][: len(whole)]

    def _cell_power(self) -> Floats:
        return as_power(self.separation.loudness.astype(np.float32) + np.float32(1e-5))

    def _at(self, rows: Floats, times_s: Floats) -> Floats:
        places = np.clip(self.separation.frame_of(times_s), 0, len(rows) - 1.001)
        values, later = rows[places.astype(int)], rows[places.astype(int) + 1]
        later -= values
        later *= (places % 1).astype(np.float32)[:, None]
        return np.asarray(np.add(values, later, out=values))


def _spreading(frequencies_hz: Floats) -> Floats:
    """The matrix that interpolates from the cells' bands to other frequencies."""
    places = np.interp(frequencies_hz, cell_centres_hz(), np.arange(CELL_BANDS))
    return np.asarray(np.maximum(1 - np.abs(np.arange(CELL_BANDS)[:, None] - places), 0), np.float32)
