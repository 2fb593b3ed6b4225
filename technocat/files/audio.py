"""Decoding: any recording becomes one channel of floats."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import BinaryIO, TypeVar

import numpy as np
import soxr

from technocat.errors import AudioError, reason, warn
from technocat.files.channels import folded, survey, weighted
from technocat.files.decoders import BLOCK_FRAMES, Decoder, Refused, Stream, TooLong, decoders_for
from technocat.model.arrays import Floats
from technocat.model.audio import Audio

LONGEST_S = 4 * 3600.0
ULTRASOUND_HINT = "--transpose -48 --stretch 4 brings it down to where players can follow it"
_SILENT_BELOW = 1e-7  # of full scale: -140 dB
_MOST_KEPT_BYTES = 2**27


_Read = TypeVar("_Read")


def read_audio(
    path: str | os.PathLike[str],
    *,
    rate_hz: int | None = None,
    start_s: float = 0.0,
    end_s: float | None = None,
    channel: int | None = None,
) -> Audio:
    """Decode a recording or a video's sound to one channel without DC offset.

    Parameters
    ----------
    path : path
        Its format is judged by its content. A file that is cut off is used as far as it goes, with a warning.
    rate_hz : int, optional
        Resample to this rate while reading. By default the file's own.
    start_s, end_s : float, in seconds, optional
        The part to read, of at most four hours. By default all.
    channel : int, optional
        The one channel to read, from 1. By default all are mixed so that nothing cancels, and timecode is left out.

    Returns
    -------
    Audio
        Its samples are float32, of shape (frames,).

    Examples
    --------
    >>> technocat.read_audio("drums.wav", rate_hz=16000, start_s=0.5, end_s=1.5).samples.shape
    (16000,)
    """
    if not isinstance(path, str | os.PathLike):
        raise AudioError(f"a recording is one path, or Audio(samples, rate_hz), and not {type(path).__name__}")
    return _by_the_first_decoder(
        Path(path), partial(_decode, rate_hz=rate_hz, start_s=start_s, end_s=end_s, channel=channel)
    )


def read_channels(
    path: Path, start_s: float = 0.0, end_s: float | None = None, channel: int | None = None
) -> tuple[Floats, int]:
    """Return a part of a recording as it is, of shape (frames, channels), and its rate. Timecode is silenced."""

    def whole(path: Path, file: BinaryIO, decoder: Decoder) -> tuple[Floats, int]:
        stream = Stream()
        frames = np.concatenate(list(_blocks(path, file, decoder, stream, start_s, end_s, channel)))
        blocks = np.array_split(frames, len(frames) // BLOCK_FRAMES + 1)
        frames[:, survey((block, stream.rate_hz) for block in blocks).timecode & (channel is None)] = 0
        return np.nan_to_num(frames, copy=False, posinf=0, neginf=0), stream.rate_hz

    return _by_the_first_decoder(path, whole)


def is_longer_than(path: Path, limit_s: float) -> bool:
    """Most headers tell at once. Any other file is read as far as the limit."""

    def check(_: Path, file: BinaryIO, decoder: Decoder) -> bool:
        stream, frames = Stream(limit_s), 0
        file.seek(0)
        try:
            return any((frames := frames + len(block)) > limit_s * stream.rate_hz for block in decoder(file, stream))
        except TooLong:
            return True

    return _by_the_first_decoder(path, check)


def _by_the_first_decoder(path: Path, read: Callable[[Path, BinaryIO, Decoder], _Read]) -> _Read:
    if path.is_dir():
        raise AudioError(f"{path}: this is a folder, not a recording")
    if path.exists() and not path.is_file():
        raise AudioError(f"{path}: this is not a regular file")
    try:
        with path.open("rb") as file:
            magic = file.read(4)
            if not magic:
                raise AudioError(f"{path}: the file is empty")
            decoders, cause = decoders_for(file, magic), ""
            for decoder in decoders:
                try:
                    return read(path, file, decoder)
                except Refused as refusal:
                    cause = str(refusal)
            raise AudioError(f"{path}: {cause}")
    except TooLong:
        raise AudioError(f"{path}: longer than {LONGEST_S / 3600:g} hours; choose a part with --end") from None
    except OSError as error:
        raise AudioError(f"{path}: {reason(error)}") from error


def _decode(
    path: Path,
    file: BinaryIO,
    decoder: Decoder,
    rate_hz: int | None,
    start_s: float,
    end_s: float | None,
    channel: int | None,
) -> Audio:
    """Return the file as one channel, by one decoder.

    A long one is read twice, so that its channels are never in memory whole. The first pass measures each channel's
    offset and how the channels agree. The second takes the offsets off, mixes down and resamples, block by block.
    """
    stream = Stream() if end_s is not None and end_s - start_s <= LONGEST_S else Stream(start_s + LONGEST_S)

    blocks = partial(_blocks, path, file, decoder, stream, start_s, end_s, channel)
    small: list[Floats] = []

    def kept_while_small() -> Iterator[Floats]:
        size_bytes = 0
        for block in blocks():
            size_bytes += block.nbytes
            small.append(block)
            if size_bytes > _MOST_KEPT_BYTES:
                small.clear()
            yield block

    found = survey((block, stream.rate_hz) for block in kept_while_small())
    rate_hz, columns = rate_hz or stream.rate_hz, 1 + bool(found.weights.imag.any())
    resampler = soxr.ResampleStream(stream.rate_hz, rate_hz, columns)

    def mixed() -> Iterator[Floats]:
        for block in small or blocks():
            centred = block - found.offsets
            mix = weighted(np.where(np.isfinite(block), centred, 0) if found.broken else centred, found.weights)
            yield mix if rate_hz == stream.rate_hz else resampler.resample_chunk(mix)
        if rate_hz != stream.rate_hz:
            yield resampler.resample_chunk(np.zeros((0, columns), np.float32), last=True)

    room, filled = np.empty((found.frames * rate_hz // stream.rate_hz + 2, columns), np.float32), 0
    for piece in mixed():
        kept = piece[: len(room) - filled]  # a file that is still being recorded has grown since the first pass
        room[filled : filled + len(kept)] = kept
        filled += len(kept)
    samples = folded(room[:filled])
    coded = " and ".join(str(number + 1) for number in np.flatnonzero(found.timecode))
    if coded and channel is None:
        warn(f"{path}: channel {coded} holds timecode" + ", and is left out" * (not found.timecode.all()))
    if found.is_ultrasonic and rate_hz < stream.rate_hz:
        warn(f"{path}: most of what happens in it is ultrasound, which is not heard; {ULTRASOUND_HINT}")
    if not len(samples) or max(samples.max(), -samples.min()) < _SILENT_BELOW:
        raise AudioError(f"{path}: the recording is silent")
    audio = Audio(samples, rate_hz, path.stem, stream.rate_hz)
    if stream.cut_off:
        warn(f"{path}: the file is cut off or damaged; using the {audio.duration_s:.1f} s that can be read")
    if stream.understated:
        warn(f"{path}: its header states less than it holds, as after a loss of power; all of it is read")
    if found.broken:
        warn(f"{path}: {found.broken} samples are not numbers; they are treated as silence")
    return audio


def _blocks(
    path: Path,
    file: BinaryIO,
    decoder: Decoder,
    stream: Stream,
    start_s: float,
    end_s: float | None,
    channel: int | None,
) -> Iterator[Floats]:
    file.seek(0)
    position = 0
    for block in decoder(file, stream):
        first = round(start_s * stream.rate_hz) - position
        last = len(block) if end_s is None else round(end_s * stream.rate_hz) - position
        position += len(block)
        if last <= 0:
            return
        if position > (start_s + LONGEST_S) * stream.rate_hz:
            raise TooLong
        if first < len(block):
            yield one_channel(block[max(first, 0) : last], channel, str(path))
    if not position:
        raise Refused("the file holds no sound")
    if position <= start_s * stream.rate_hz:
        raise AudioError(f"{path}: the start is past its end, at {position / stream.rate_hz:.1f} s")


def one_channel(frames: Floats, channel: int | None, name: str) -> Floats:
    """Return the column of this channel, counted from 1; or without a channel, all."""
    if channel is not None and not 1 <= channel <= frames.shape[1]:
        raise AudioError(f"{name}: there is no channel {channel}; it has {frames.shape[1]}")
    return frames if channel is None else frames[:, channel - 1 : channel]
