"""Shut eyes whose closing was missed: the blinks stop, and the alpha rhythm rises.

Neither is enough alone. People who concentrate go half a minute without a blink, and alpha comes and goes.
"""

import math

import numpy as np

from edge.base.stream import Floats
from edge.dsp.jit import kernel
from edge.features.alpha import N_PEAKS

# The rise that means shut eyes, in natural-log units, for the seconds since the last blink.
QUIET_S, RISES = (6.0, 12.0, 25.0), (2.0, 1.6, 1.3)
USUAL_GAP_S = 6.0  # between blinks; for a driver who blinks less often, those times stretch in proportion
GAP_STEP, LONGEST_GAP_S = 0.1, 30.0  # one gap's weight in the driver's mean, and the most that it counts for
SMOOTHING_S = 10.0
LEAST_WINDOWS = 6.0  # in the smoothed peak; fewer are too noisy
OPEN_S = 5.0  # for this long after a blink the eyes are taken to be open, and their alpha is learnt
FIRST_PEAK, FIRST_WINDOWS = 0.7, 6.0  # until then, a peak larger than most open eyes have, and its weight
USUAL_WINDOWS = 240.0  # the memory of that learning: two minutes of open eyes

# Each pair's rows: the usual peaks and the sum of the recent ones. Each row ends in its number of windows.
_USUAL, _RECENT = range(2)


class Stillness:
    def __init__(self, hop_s: float) -> None:
        self._hop_s = hop_s
        self._state = np.zeros((2, 2, N_PEAKS + 1))
        self._state[:, _USUAL] = [*[FIRST_PEAK] * N_PEAKS, FIRST_WINDOWS]
        self.quiet_s = OPEN_S
        """The time in which the eyes were seen since they last blinked."""
        self._gap_s = USUAL_GAP_S
        self.shut = False
        """Only a movement ends it: alpha also fades as sleep begins."""

    def reset(self, blinked: bool) -> None:
        """Eyes roll under shut lids, so a mere opening movement does not restart the time."""
        self._state[:, _RECENT] = 0.0
        self.shut = False
        if blinked:
            self._gap_s += GAP_STEP * (min(self.quiet_s, LONGEST_GAP_S) - self._gap_s)
            self.quiet_s = 0.0

    def update(self, peaks: Floats | None, may_learn: bool) -> None:
        """Take a hop in which the eyes were seen. ``peaks`` is None if they moved in its window."""
        self.quiet_s += self._hop_s
        if peaks is not None:
            learning = may_learn and self.quiet_s <= OPEN_S
            rise = _rise(peaks, math.exp(-self._hop_s / SMOOTHING_S), learning, self._state)
            if self.quiet_s >= QUIET_S[0]:
                quiet_s = self.quiet_s * min(USUAL_GAP_S / self._gap_s, 1.0)
                self.shut |= bool(rise >= np.interp(quiet_s, QUIET_S, RISES))


@kernel
def _rise(peaks: Floats, kept: float, learning: bool, state: Floats) -> float:
    """The most that any frequency of either pair has risen above its usual peak."""
    rise = 0.0
    for pair in range(2):
        if math.isnan(peaks[pair, 0]):
            continue
        usual, recent = state[pair, _USUAL], state[pair, _RECENT]
        recent[N_PEAKS] = kept * recent[N_PEAKS] + 1
        if learning:
            usual[N_PEAKS] = min(usual[N_PEAKS] + 1, USUAL_WINDOWS)
        for k in range(N_PEAKS):
            recent[k] = kept * recent[k] + peaks[pair, k]
            if learning:
                usual[k] += (peaks[pair, k] - usual[k]) / usual[N_PEAKS]
            if recent[N_PEAKS] >= LEAST_WINDOWS:
                rise = max(rise, recent[k] / recent[N_PEAKS] - usual[k])
    return rise
