"""How far the alpha rhythm stands out from the spectrum on either side of it."""

import math

import numpy as np
from numpy.typing import NDArray

from edge.base.stream import Floats
from edge.dsp.jit import kernel
from edge.features.lid_speed import KEPT, LEVEL, TICK_HZ
from edge.features.spectrum import Periodogram, Plan, periodogram

WINDOW_S = 2.0
STEP_HZ = 1 / WINDOW_S
BAND_HZ = (4.5, 16.5)
FIRST_PEAK_HZ, N_PEAKS = 8.0, 10  # a person's peak lies from 8 to 12.5 Hz
FLANKS_HZ = (5.0, 6.0, 14.5, 16.0)
FLOOR_UV2_HZ = 1e-9  # keeps the logarithms finite


class AlphaPeaks:
    """Follows the four columns of a ``LidSpeed`` as two pairs: near the eyes, and far from them."""

    def __init__(self) -> None:
        n = round(WINDOW_S * TICK_HZ)
        self._spectrum = Periodogram(n, 4, TICK_HZ, BAND_HZ)
        self._steps = np.zeros((n, 4))
        self._out = np.zeros((2, N_PEAKS))

    def compute(self, rings: Floats, ticks: int, good: NDArray[np.bool_]) -> Floats:
        """(2, N_PEAKS): the log of the power at each frequency over the flanks'. NaN for a bad pair.

        The next call overwrites it.
        """
        _peaks(rings, ticks, good, self._spectrum.plan, self._spectrum.power, self._steps, self._out)
        return self._out


@kernel
def _peaks(
    rings: Floats, ticks: int, good: NDArray[np.bool_], plan: Plan, power: Floats, steps: Floats, out: Floats
) -> None:
    """The spectrum is of the signal's steps, which leaves out drift and levels the background."""
    for i in range(len(steps)):
        n = ticks - len(steps) + i
        for c in range(4):
            steps[i, c] = rings[LEVEL, n % KEPT, c] - rings[LEVEL, (n - 1) % KEPT, c]
    periodogram(steps, plan, power)
    for pair in range(2):
        for k in range(N_PEAKS):
            out[pair, k] = 0.0
        count = 0
        for c in range(2 * pair, 2 * pair + 2):
            if good[c]:
                count += 1
                flanks = 0.0
                for hz in FLANKS_HZ:
                    flanks += _log_power(power, hz, c) / len(FLANKS_HZ)
                for k in range(N_PEAKS):
                    out[pair, k] += _log_power(power, FIRST_PEAK_HZ + k * STEP_HZ, c) - flanks
        for k in range(N_PEAKS):
            out[pair, k] = out[pair, k] / count if count else math.nan


@kernel
def _log_power(power: Floats, hz: float, c: int) -> float:
    at = int((hz - BAND_HZ[0]) / STEP_HZ + 0.5)
    return math.log(power[at - 1, c] + power[at, c] + power[at + 1, c] + FLOOR_UV2_HZ)
