"""LA-MSDA with NumPy and eager torch. The trained module already runs all its branches as one product."""

import math

import numpy as np
from scipy.signal import get_window

from benchmarks.peers import Peer
from benchmarks.peers.eegnet import TOLERANCE, eager
from edge.base.stream import Floats
from edge.features.psd import FLOOR_UV2_PER_HZ, FREQS_HZ
from train.deep.method import DeepMethod
from train.windows import Windows

FIT_OPTIONS = ("iterations=20",)


def build(method: DeepMethod, windows: Windows) -> Peer:
    """``np.fft.rfft`` with a taper made once; ``scipy.signal.periodogram`` would make it on every call."""
    network, rate_hz = eager(method), windows.signal.rate_hz
    per_hz = math.ceil(windows.length / rate_hz)
    n_fft, first = round(per_hz * rate_hz), FREQS_HZ[0] * per_hz - per_hz // 2
    taper = get_window("hann", windows.length)[:, None]
    taper *= math.sqrt(2 / (rate_hz * (taper**2).sum()))

    def predict(window_uv: Floats) -> Floats:
        spectrum = np.fft.rfft((window_uv - window_uv.mean(axis=0)) * taper, n_fft, axis=0)
        power = np.abs(spectrum[first : first + per_hz * len(FREQS_HZ)]) ** 2
        if per_hz > 1:
            power = power.reshape(len(FREQS_HZ), per_hz, -1).mean(axis=1)
        return network(np.log(power + FLOOR_UV2_PER_HZ))

    return Peer("NumPy + eager torch", predict, TOLERANCE)
