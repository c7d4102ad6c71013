"""Filter coefficients, without SciPy, which is slow to import and absent from the device.

Second-order sections are rows of ``b0 b1 b2 1 a1 a2``, as ``scipy.signal.sosfilt`` takes them.
"""

import math
from fractions import Fraction
from typing import Literal

import numpy as np

from edge.base.errors import InputError
from edge.base.stream import Floats

MAINS_HZ = (50.0, 60.0)
HIGH_PASS_ORDER = 2  # a steeper edge rings after every blink
LOW_PASS_ORDER = 4
NOTCH_Q = 20.0  # 2.5 Hz wide at 50 Hz: covers the grid's and the headset clock's drift
HIGHEST_EDGE = 0.48  # of the rate; an edge above it has nothing left to remove
MAX_RATIO_TERM = 1024  # bounds the resampler's table; the rate is then within 0.05% of the one asked for


def butterworth(order: int, edge_hz: float, rate_hz: float, kind: Literal["low", "high"]) -> Floats:
    """Shape (order / 2, 6), for an even order, by the bilinear transform."""
    k = math.tan(math.pi * edge_hz / rate_hz)
    numerator = (k * k, 2 * k * k, k * k) if kind == "low" else (1.0, -2.0, 1.0)
    sections = []
    for pair in range(order // 2):
        damping = 2 * math.cos(math.pi * (2 * pair + 1) / (2 * order))
        sections.append([*numerator, 1 + damping * k + k * k, 2 * (k * k - 1), 1 - damping * k + k * k])
    sos = np.array(sections)
    return sos / sos[:, 3:4]


def notch(centre_hz: float, rate_hz: float, q: float = NOTCH_Q) -> Floats:
    """Shape (1, 6); the stop band is ``centre_hz / q`` wide at -3 dB."""
    angle = 2 * math.pi * centre_hz / rate_hz
    gain = 1 / (1 + math.tan(angle / (2 * q)))
    middle = -2 * gain * math.cos(angle)
    return np.array([[gain, middle, gain, 1.0, middle, 2 * gain - 1]])


def conditioning(rate_hz: float, band_hz: tuple[float, float], mains_hz: float | None = None) -> Floats:
    """The band-pass and the notches, (up to 5, 6). ``mains_hz`` of None removes both 50 and 60 Hz."""
    if mains_hz is not None and mains_hz not in MAINS_HZ:
        raise InputError(f"mains is 50 or 60 Hz, not {mains_hz:g}; leave it out to remove both")
    highest_hz = HIGHEST_EDGE * rate_hz
    sections = [butterworth(HIGH_PASS_ORDER, band_hz[0], rate_hz, "high")]
    if band_hz[1] < highest_hz:
        sections.append(butterworth(LOW_PASS_ORDER, band_hz[1], rate_hz, "low"))
    sections += [notch(hz, rate_hz) for hz in MAINS_HZ if mains_hz in (None, hz) and hz <= highest_hz]
    return np.vstack(sections)


def resampler(from_hz: float, to_hz: float) -> tuple[int, int, Floats]:
    """``up, down, taps`` as ``scipy.signal.upfirdn`` takes them: a windowed sinc of ten lobes a side."""
    ratio = Fraction(min(from_hz, to_hz) / max(from_hz, to_hz)).limit_denominator(MAX_RATIO_TERM)
    if ratio == 1:
        return 1, 1, np.ones(1)
    up, down = (ratio if to_hz < from_hz else 1 / ratio).as_integer_ratio()
    lobe = max(up, down)
    taps = np.sinc(np.arange(-10 * lobe, 10 * lobe + 1) / lobe) * np.kaiser(20 * lobe + 1, 5.0)
    return up, down, taps * (up / taps.sum())
