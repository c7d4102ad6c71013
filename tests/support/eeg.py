"""Plain synthetic signals, made without the simulator, and a way to drive the built-in detector."""

import numpy as np

from edge.base.stream import Chunk, StreamInfo
from edge.detect.detector import Detector

RATE_HZ = 128.0


def times(seconds, rate_hz=RATE_HZ):
    return np.arange(round(seconds * rate_hz)) / rate_hz


def eeg(seconds, channels=1, rate_hz=RATE_HZ, *, slow=1.0, fast=1.0, seed=0):
    """1/f noise of about 12 µV. ``slow`` scales its amplitude below 8 Hz, and ``fast`` above 15 Hz."""
    n = round(seconds * rate_hz)
    freqs_hz = np.fft.rfftfreq(n, 1 / rate_hz)
    shape = np.maximum(freqs_hz, 1.0) ** -0.6 * np.interp(freqs_hz, (8, 9, 14, 15), (slow, 1, 1, fast))
    white = np.random.default_rng(seed).standard_normal((channels, n))
    return np.ascontiguousarray(np.fft.irfft(np.fft.rfft(white) * shape * 4 * rate_hz**0.5, n).T)


def asleep(seconds, channels=1, rate_hz=RATE_HZ, seed=1):
    return eeg(seconds, channels, rate_hz, slow=2.2, fast=0.8, seed=seed)


def blinks(seconds, *, shut_s=0.02, edges_s=(0.08, 0.14), every_s=4.0, height_uv=150.0, rate_hz=RATE_HZ):
    """Shape (samples, 1). The first starts at 1 s."""
    knots_s = 1 + np.cumsum((0, edges_s[0], shut_s, edges_s[1]))
    return height_uv * np.interp(times(seconds, rate_hz) % every_s, knots_s, (0, 1, 1, 0))[:, None]


def drive(*parts, channels=("Cz",), rate_hz=RATE_HZ, **options):
    """The detector, and its decisions on the parts one after another."""
    detector = Detector(StreamInfo(rate_hz, tuple(channels)), **options)
    return detector, detector.push(Chunk(0, np.concatenate(parts)))


def onsets(decisions):
    """When each warning began."""
    levels = [0, *(decision.warning for decision in decisions)]
    return [d.t for before, d in zip(levels, decisions, strict=False) if d.warning and not before]
