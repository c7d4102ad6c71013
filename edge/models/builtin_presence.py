"""Whether a channel carries EEG at all. An electrode in the air can pass every limit on amplitude."""

import math
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from edge.dsp.spec import SignalSpec
from edge.stream import Floats

BAND_EDGES_HZ = (1.0, 4.0, 8.0, 13.0, 18.0, 24.0)
# The smoothing in seconds, then the strongest band over the weakest: below the first ratio a spectrum is
# level, and above the second it is EEG again. Tense, awake EEG can be nearly level, so that takes patience.
PATIENT = (10.0, 1.5, 2.2)
WARY = (4.0, 2.0, 3.0)  # drowsy EEG is steep, and noise must be known before it can clear a warning


class Presence:
    """EEG falls with frequency or has a rhythm. An amplifier's own noise, once the hum is out, is level."""

    def __init__(self, signal: SignalSpec, n_channels: int) -> None:
        hz = np.fft.rfftfreq(signal.window_samples, 1 / signal.rate_hz)
        bands = np.array([(low <= hz) & (hz < high) for low, high in pairwise(BAND_EDGES_HZ)])
        self._bands = bands / bands.sum(axis=1, keepdims=True)
        self._taper = np.hanning(signal.window_samples)[:, None]
        self._hop_s = signal.hop_s
        self._sums = np.zeros((len(bands), n_channels))
        self._weights = np.zeros(n_channels)
        self._absent = np.zeros(n_channels, bool)

    def absent(self, window_uv: Floats, good: NDArray[np.bool_], wary: bool) -> NDArray[np.bool_]:
        """Take the hop's (samples, channels). Returns which of the ``good`` channels hold noise alone."""
        smoothing_s, level, shaped = WARY if wary else PATIENT
        kept = math.exp(-self._hop_s / smoothing_s)
        power = np.abs(np.fft.rfft(window_uv[:, good] * self._taper, axis=0)) ** 2
        self._sums[:, good] = sums = self._sums[:, good] * kept + np.log(self._bands @ power + 1e-12)
        self._weights[good] = weights = self._weights[good] * kept + 1
        limit = np.where(self._absent[good], math.log(shaped), math.log(level))
        self._absent[good] = np.ptp(sums, axis=0) < limit * weights
        return self._absent & good
