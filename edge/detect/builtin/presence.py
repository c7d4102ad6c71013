"""Whether a channel carries EEG at all. An electrode in the air can pass every limit on amplitude."""

import math

import numpy as np
from numpy.typing import NDArray

from edge.base.decision import Quality
from edge.base.stream import Floats, Ints
from edge.dsp.jit import kernel
from edge.dsp.spec import SignalSpec
from edge.features.spectrum import Periodogram

BAND_EDGES_HZ = (1.0, 4.0, 8.0, 13.0, 18.0, 24.0)
FLOOR_UV2_HZ = 1e-12  # keeps the logarithms finite
# The smoothing in seconds, then the strongest band over the weakest: below the first ratio a spectrum is
# level, and above the second it is EEG again. Tense, awake EEG can be nearly level, so that takes patience.
PATIENT = (10.0, 1.5, 2.2)
WARY = (4.0, 2.0, 3.0)  # drowsy EEG is steep, and noise must be known before it can clear a warning


class Presence:
    """EEG falls with frequency or has a rhythm. An amplifier's own noise, once the hum is out, is level."""

    def __init__(self, signal: SignalSpec, n_channels: int) -> None:
        band_hz = (BAND_EDGES_HZ[0], BAND_EDGES_HZ[-1])
        self._spectrum = Periodogram(signal.window_samples, n_channels, signal.rate_hz, band_hz)
        self._edges = np.searchsorted(self._spectrum.freqs_hz, BAND_EDGES_HZ)
        self._hop_s = signal.hop_s
        self._sums = np.zeros((len(BAND_EDGES_HZ), n_channels))
        self._absent = np.zeros(n_channels, bool)

    def mark(self, window_uv: Floats, quality: Ints, good: NDArray[np.bool_], wary: bool) -> int:
        """Take the hop's (samples, channels), and mark down the good channels that hold noise alone.

        Fills ``good`` with the channels that are still good, and returns their number.
        """
        smoothing_s, level, shaped = WARY if wary else PATIENT
        power, kept = self._spectrum.compute(window_uv), math.exp(-self._hop_s / smoothing_s)
        return _mark(power, self._edges, kept, level, shaped, self._sums, self._absent, quality, good)


@kernel
def _mark(
    power: Floats,
    edges: Ints,
    kept: float,
    level: float,
    shaped: float,
    sums: Floats,
    absent: NDArray[np.bool_],
    quality: Ints,
    good: NDArray[np.bool_],
) -> int:
    """``sums`` has each band's fading sum of log densities, then the sum of their weights."""
    n_bands, n_good = len(edges) - 1, 0
    for c in range(len(quality)):
        if quality[c] == Quality.GOOD.value:
            lowest, highest = math.inf, -math.inf
            for band in range(n_bands):
                total = FLOOR_UV2_HZ
                for k in range(edges[band], edges[band + 1]):
                    total += power[k, c]
                sums[band, c] = sums[band, c] * kept + math.log(total / (edges[band + 1] - edges[band]))
                lowest, highest = min(lowest, sums[band, c]), max(highest, sums[band, c])
            sums[n_bands, c] = sums[n_bands, c] * kept + 1
            absent[c] = highest - lowest < math.log(shaped if absent[c] else level) * sums[n_bands, c]
            if absent[c]:
                quality[c] = Quality.NOISE.value
        good[c] = quality[c] == Quality.GOOD.value
        n_good += good[c]
    return n_good
