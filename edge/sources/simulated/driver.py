"""A simulated person: their rhythms, and how each one spreads over the scalp."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from edge.base.channels import electrode
from edge.base.errors import InputError
from edge.base.stream import Floats

# Rows of the 10-10 system, from the back (-1) to the front (1) of a flat head with Fpz, T7 and Oz on its rim.
_ROWS = {
    **{"N": 1.25, "FP": 1.0, "AFP": 0.875, "AF": 0.75, "AFF": 0.625, "F": 0.5, "FFC": 0.375, "FFT": 0.375},
    **{"FC": 0.25, "FT": 0.25, "FCC": 0.125, "FTT": 0.125, "C": 0.0, "T": 0.0, "CCP": -0.125, "TTP": -0.125},
    **{"CP": -0.25, "TP": -0.25, "CPP": -0.375, "TPP": -0.375, "P": -0.5, "PPO": -0.625, "PO": -0.75},
    **{"POO": -0.875, "O": -1.0, "I": -1.25},
}

# Where each generator lies (right, front), how far it spreads, and its share that reaches every electrode.
BACKGROUND = [(x, y, 0.6, 0.0) for x, y in ((-0.5, 0.6), (0.5, 0.6), (0, 0), (-0.5, -0.6), (0.5, -0.6))]
ALPHA = [(-0.3, -0.8, 0.6, 0.25), (0.3, -0.8, 0.6, 0.25)]
THETA = [(0.0, 0.4, 0.7, 0.35)]
BETA = [(-0.4, 0.3, 0.7, 0.25), (0.4, 0.3, 0.7, 0.25)]
MUSCLE = [(-0.9, 0.4, 0.45, 0.05), (0.9, 0.4, 0.45, 0.05)]
EYES = [(0.0, 1.1, 0.45, 0.0)]
GENERATORS = BACKGROUND + ALPHA + THETA + BETA + MUSCLE + EYES


def position(channel: str) -> tuple[float, float]:
    """(right, front) on a flattened head of radius 1."""
    match = re.fullmatch(r"([A-Z]+?)(Z|\d+)H?", electrode(channel) or "")
    if match is None or match[1] not in _ROWS:
        raise InputError(f"cannot simulate channel '{channel}'; use 10-10 names such as Fp1, Cz or O2")
    front = _ROWS[match[1]]
    if match[2] == "Z":
        return 0.0, front
    number = int(match[2])
    outward = 1.0 if abs(front) >= 1 else (number + 1) // 2 / 4
    rim = max(1 - abs(front), 0.2) * math.pi / 2  # the angle from the midline at which this row meets the rim
    rim_front = math.copysign(math.cos(rim), front)
    return (-1) ** number * outward * math.sin(rim), front + outward * (rim_front - front)


@dataclass(frozen=True)
class Driver:
    """What differs between simulated people. It depends on the driver's number alone."""

    number: int
    gain: float
    alpha_hz: float
    slope: float
    """The background's power falls as frequency to this power."""
    blink_uv: float
    shifts: Floats
    """Shape (generators, 2): how far each generator lies from its usual place."""

    @classmethod
    def numbered(cls, number: int) -> "Driver":
        rng = np.random.default_rng([0xD21, number])
        return cls(
            number,
            gain=math.exp(rng.uniform(-0.3, 0.3)),
            alpha_hz=rng.uniform(9.0, 11.5),
            slope=rng.uniform(1.1, 1.5),
            blink_uv=rng.uniform(130.0, 220.0),
            shifts=rng.normal(0.0, 0.1, (len(GENERATORS), 2)) * (np.array(GENERATORS)[:, 3:] + 0.75),
        )

    def mixing(self, channels: Sequence[str]) -> Floats:
        """(generators, channels): the weight of each generator at each electrode."""
        generators = np.array(GENERATORS)
        places = generators[:, :2] + self.shifts
        places[-1] = generators[-1, :2]  # everybody's eyes are in the same place
        squared = ((places[:, None] - np.array([position(name) for name in channels])) ** 2).sum(-1)
        spread, everywhere = generators[:, 2:3], generators[:, 3:]
        return everywhere + (1 - everywhere) * np.exp(-squared / (2 * spread**2))

    def amplitudes(self, freqs_hz: Floats, drowsiness: Floats) -> Floats:
        """(frames, generators but the eyes, frequencies) in µV/√Hz, for a drowsiness of 0 to 1 a frame.

        Alpha swells and slows as the driver tires, then gives way to theta, while beta and muscle tone fall.
        """

        def peak(centre_hz: Floats | float, width_hz: float) -> Floats:
            density = np.exp(-0.5 * ((freqs_hz - centre_hz) / width_hz) ** 2)
            return np.sqrt(density / (width_hz * math.sqrt(2 * math.pi)))

        def rms_uv(awake: float, neutral: float, drowsy: float) -> Floats:
            return np.interp(drowsiness, (0, 0.5, 1), (awake, neutral, drowsy))[:, None]

        rhythms = (
            [self.background(freqs_hz) * rms_uv(1.0, 1.0, 1.1)] * len(BACKGROUND)
            + [peak(self.alpha_hz - drowsiness[:, None], 0.8) * rms_uv(8.0, 14.0, 6.0)] * len(ALPHA)
            + [peak(5.8, 1.2) * rms_uv(3.0, 6.0, 14.0)] * len(THETA)
            + [peak(20.0, 4.0) * rms_uv(5.5, 4.2, 2.2)] * len(BETA)
            + [peak(55.0, 20.0) * rms_uv(5.0, 3.5, 1.5)] * len(MUSCLE)
        )
        return self.gain * np.stack(rhythms, axis=1)

    def background(self, freqs_hz: Floats) -> Floats:
        """The 1/f background in µV/√Hz. It levels off below 1 Hz, and drivers' slopes cross at 10 Hz."""
        return 0.8 * (np.maximum(freqs_hz, 1.0) / 10) ** (-self.slope / 2)
