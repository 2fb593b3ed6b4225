"""Decoding: any recording becomes one channel of floats."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
import soundfile
import soxr

from technocat.errors import AudioError, reason, warn
from technocat.model.arrays import Floats
from technocat.model.audio import Audio

LONGEST_S = 4 * 3600.0
_SILENT_BELOW = 1e-7  # of full scale: -140 dB
_BLOCK_FRAMES = 16384
# libsndfile guesses at anything else, and its MP3 decoder writes complaints to the terminal.
_SOUNDFILE_MAGIC = (b"RIFF", b"RIFX", b"RF64", b"riff", b"FORM", b"caff", b"fLaC", b"OggS", b".snd")
# Playlists are left out: they would make FFmpeg open other files and addresses.
_CONTAINERS = "aac,ac3,aiff,amr,ape,asf,au,avi,caf,eac3,flac,flv,matroska,mov,mp3,mpeg,mpegts,mxf,ogg,tta,w64,wav,wv"
_OPPOSED_CORRELATION = -0.2  # a channel below it would cancel the others, and is turned round
_STREAMED_BYTES = 0x7FFF0000  # a recorder that streams writes the largest size possible, which promises nothing
_WHOLE_SHARE, _WHOLE_SLACK_S = 0.98, 0.15  # of a track's stated length, which is only an estimate


@dataclass
class _Stream:
    """Blocks of shape (frames, channels). `cut_off` is known once they have all been read."""

    rate_hz: int = 0
    cut_off: bool = False


_Decoder = Callable[[BinaryIO, _Stream], Iterator[Floats]]


class _Refused(Exception):
    """This decoder cannot read the file."""


def read_audio(
    path: str | os.PathLike[str], *, rate_hz: int | None = None, start_s: float = 0.0, end_s: float | None = None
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
    path = Path(path)
    if path.is_dir():
        raise AudioError(f"{path}: this is a folder, not a recording")
    if path.exists() and not path.is_file():
        raise AudioError(f"{path}: this is not a regular file")
    try:
        with path.open("rb") as file:
            magic = file.read(4)
            if not magic:
                raise AudioError(f"{path}: the file is empty")
            decoders = [_soundfile_blocks, _av_blocks] if magic in _SOUNDFILE_MAGIC else [_av_blocks]
            cause = ""
            for decoder in decoders:
                try:
                    return _decode(path, file, decoder, rate_hz, start_s, end_s)
                except _Refused as refusal:
                    cause = str(refusal)
            raise AudioError(f"{path}: {cause}")
    except OSError as error:
        raise AudioError(f"{path}: {reason(error)}") from error


def _decode(
    path: Path, file: BinaryIO, decoder: _Decoder, rate_hz: int | None, start_s: float, end_s: float | None
) -> Audio:
    """The file as one channel, by one decoder.

    It is read twice, so that a long multichannel file is never in memory whole. The first pass measures each channel's
    offset and how the channels agree. The second takes the offsets off, mixes down and resamples, block by block.
    """
    stream = _Stream()

    def blocks() -> Iterator[Floats]:
        file.seek(0)
        position = 0
        for block in decoder(file, stream):
            first = round(start_s * stream.rate_hz) - position
            last = len(block) if end_s is None else round(end_s * stream.rate_hz) - position
            position += len(block)
            if last <= 0:
                return
            if position > (start_s + LONGEST_S) * stream.rate_hz:
                raise AudioError(f"{path}: longer than {LONGEST_S / 3600:g} hours; choose a part with --end")
            if first < len(block):
                yield block[max(first, 0) : last]
        if not position:
            raise _Refused("the file holds no sound")
        if position <= start_s * stream.rate_hz:
            raise AudioError(f"{path}: the start is past its end, at {position / stream.rate_hz:.1f} s")

    mean, weights, frames, broken_samples = _measure_channels(blocks())
    rate_hz = rate_hz or stream.rate_hz
    resampler = soxr.ResampleStream(stream.rate_hz, rate_hz, 1)

    def mixed() -> Iterator[Floats]:
        for block in blocks():
            centred = np.where(np.isfinite(block), block - mean, 0) if broken_samples else block - mean
            mono = centred @ weights if len(weights) > 1 else centred[:, 0]
            yield mono if rate_hz == stream.rate_hz else resampler.resample_chunk(mono)
        if rate_hz != stream.rate_hz:
            yield resampler.resample_chunk(np.zeros(0, np.float32), last=True)

    room, filled = np.empty(frames * rate_hz // stream.rate_hz + 2, np.float32), 0
    for piece in mixed():
        kept = piece[: len(room) - filled]  # a file that is still being recorded has grown since the first pass
        room[filled : filled + len(kept)] = kept
        filled += len(kept)
    samples = room[:filled]
    if not len(samples) or max(samples.max(), -samples.min()) < _SILENT_BELOW:
        raise AudioError(f"{path}: the recording is silent")
    audio = Audio(samples, rate_hz, path.stem, stream.rate_hz)
    if stream.cut_off:
        warn(f"{path}: the file is cut off or damaged; using the {audio.duration_s:.1f} s that can be read")
    if broken_samples:
        warn(f"{path}: {broken_samples} samples are not numbers; they are treated as silence")
    return audio


def mixed_down(frames: Floats) -> Floats:
    """From shape (frames, channels), as a file is."""
    mean, weights, _, _ = _measure_channels(iter(np.array_split(frames, len(frames) // _BLOCK_FRAMES + 1)))
    return np.asarray((frames - mean) @ weights)


def _measure_channels(blocks: Iterator[Floats]) -> tuple[Floats, Floats, int, int]:
    """Each channel's DC offset, mixing weights that turn opposed channels round, and the counts of frames and NaNs."""
    frames, broken, sums, products = 0, 0, np.zeros(1), np.zeros((1, 1))
    for block in blocks:
        finite = np.isfinite(block)
        broken += block.size - int(finite.sum())
        clean = np.where(finite, block, 0).astype(np.float64)
        frames, sums, products = frames + len(clean), sums + np.ones(len(clean)) @ clean, products + clean.T @ clean
    mean = sums / max(frames, 1)
    covariance = products / max(frames, 1) - np.outer(mean, mean)
    weights = np.zeros(len(mean))
    for channel in np.argsort(-np.diag(covariance), kind="stable"):
        spread = np.sqrt(abs(weights @ covariance @ weights * covariance[channel, channel]))
        # Unrelated channels keep their sign, so that an excerpt mixes down as the whole file does.
        weights[channel] = -1.0 if covariance[channel] @ weights < _OPPOSED_CORRELATION * spread else 1.0
    return mean.astype(np.float32), (weights / len(weights)).astype(np.float32), frames, broken


def _soundfile_blocks(file: BinaryIO, stream: _Stream) -> Iterator[Floats]:
    frames = 0
    try:
        os.lseek(file.fileno(), 0, os.SEEK_SET)
        # A copy of the descriptor: it has no name to judge by, and libsndfile closes it even on failure.
        with soundfile.SoundFile(os.dup(file.fileno())) as sound:
            stream.rate_hz = sound.samplerate
            while len(block := sound.read(_BLOCK_FRAMES, dtype="float32", always_2d=True)):
                frames += len(block)
                yield block
            stream.cut_off = frames < sound.frames or _log_shows_a_cut(sound.extra_info)
    except (soundfile.SoundFileError, ValueError) as error:
        raise _Refused(str(error)) from error


def _log_shows_a_cut(log: str) -> bool:
    """libsndfile mends a short file quietly, and says so only in its log."""
    sizes = re.findall(r"(?:data|SSND) *: (\d+) \(should be (\d+)\)", log)
    return any(int(real) < int(stated) < _STREAMED_BYTES for stated, real in sizes) or bool(
        re.search(r"lacks an end-of-stream|ended unexpectedly|does not match frame count", log)
    )


def _av_blocks(file: BinaryIO, stream: _Stream) -> Iterator[Floats]:
    import av

    frames = 0
    # Before version 19, a tag in an old encoding would make PyAV refuse the file.
    lenient: dict[str, Any] = {"metadata_errors": "ignore"} if int(av.__version__.split(".")[0]) < 19 else {}
    os.lseek(file.fileno(), 0, os.SEEK_SET)
    try:
        with (
            open(file.fileno(), "rb", buffering=0, closefd=False) as nameless,
            av.open(nameless, "r", options={"format_whitelist": _CONTAINERS}, **lenient) as container,
        ):
            if not container.streams.audio:
                raise _Refused("the file has no sound track")
            track = container.streams.audio[0]
            to_floats = None
            for packet in container.demux(track):
                try:
                    decoded = packet.decode()
                except av.FFmpegError:
                    stream.cut_off = True
                    continue
                for frame in decoded:
                    if to_floats is None:
                        stream.rate_hz = frame.sample_rate
                        to_floats = av.AudioResampler("flt", frame.layout, frame.sample_rate, _BLOCK_FRAMES)
                    for block in to_floats.resample(frame):
                        frames += block.samples
                        yield block.to_ndarray().astype(np.float32, copy=False).reshape(block.samples, -1)
            for block in to_floats.resample(None) if to_floats else []:
                frames += block.samples
                yield block.to_ndarray().astype(np.float32, copy=False).reshape(block.samples, -1)
            if frames and track.duration and track.time_base:
                stated_s = float(track.duration * track.time_base)
                stream.cut_off |= frames / stream.rate_hz < _WHOLE_SHARE * stated_s - _WHOLE_SLACK_S
    except (av.FFmpegError, ValueError) as error:
        if not frames:
            raise _Refused("this is not a recording in a format that can be read, or it is damaged") from error
        stream.cut_off = True
