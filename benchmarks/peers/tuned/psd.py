"""LA-MSDA's log spectra. The mean's removal, the taper and the few bins that are kept are one matrix."""

import math

import numpy as np
from scipy.signal import get_window

from benchmarks.peers.tuned import Step
from edge.base.stream import Floats
from edge.features.psd import FLOOR_UV2_PER_HZ, FREQS_HZ
from edge.models.bundle import Bundle


def build(bundle: Bundle) -> Step:
    n, rate_hz = bundle.manifest.signal.window_samples, bundle.manifest.signal.rate_hz
    per_hz = math.ceil(n / rate_hz)
    taper = get_window("hann", n)
    taper *= math.sqrt(2 / (per_hz * rate_hz * (taper**2).sum()))
    transform = np.fft.rfft(taper[:, None] * (np.eye(n) - 1 / n), round(per_hz * rate_hz), axis=0)
    bins = np.add.outer(np.arange(per_hz) - per_hz // 2, np.array(FREQS_HZ) * per_hz).ravel()
    matrix = np.vstack([transform[bins].real, transform[bins].imag])
    parts = np.zeros((len(matrix), len(bundle.manifest.channels)))
    first, *others = parts.reshape(2 * per_hz, -1)

    def log_power(window_uv: Floats) -> Floats:
        np.square(matrix.dot(window_uv, parts), parts)
        for other in others:
            np.add(first, other, first)
        return np.log(np.add(first, FLOOR_UV2_PER_HZ, first), first)

    return log_power
