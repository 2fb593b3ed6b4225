"""The speed baseline: Guatimosim et al.'s analysis of one target in plain librosa, with no matching and no score.

python -m benchmarks.baseline TARGET
"""

import sys

import librosa

_HOP = 256


def main() -> None:
    samples, rate_hz = librosa.load(sys.argv[1], sr=None)
    percussive = librosa.effects.hpss(samples)[1]
    envelope = librosa.feature.rms(y=percussive, hop_length=_HOP)[0]
    peaks = librosa.util.peak_pick(envelope, pre_max=8, post_max=8, pre_avg=16, post_avg=16, delta=0.001, wait=8)
    onsets = librosa.onset.onset_backtrack(peaks, envelope)
    mfcc = librosa.feature.mfcc(y=samples, sr=rate_hz, n_mfcc=13, hop_length=_HOP)
    print(len(onsets), "onsets,", mfcc.shape[1], "frames")


if __name__ == "__main__":
    main()
