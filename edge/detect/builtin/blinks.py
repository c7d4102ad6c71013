"""Evidence of drowsiness from slow blinks on forehead channels."""

import math
from collections.abc import Sequence
from statistics import median

import numpy as np
from numpy.typing import NDArray

from edge.base.channels import is_forehead
from edge.base.stream import Floats
from edge.dsp.jit import kernel
from edge.dsp.spec import SignalSpec
from edge.features import blink

QUICK_S = 0.25  # alert blinks last 0.1 to 0.2 s from edge to edge
SLOW_S = 0.45  # a closure this long counts in full
QUICK_WEIGHT = -0.5  # so slow blinks must be over a third of all, and one among many is forgiven
ENOUGH = 5.0  # slow blinks that make a score of 0.5
FORGET_S = 90.0
SAME_BLINK_S = 0.15  # overlapping windows show each blink several times

LEARNT_FROM = (5, 25)  # the fewest and the most quick blinks that give the driver's usual one
DEFAULT_UV = 150.0  # until then: a blink at Fp1 against an ear
HEIGHT_SHARES = (0.65, 2.0)  # of the usual blink; a glance is smaller, and a knock larger
SACCADE_S = 0.16  # eyes that looked up come back within this, and heavy lids open more slowly
LARGEST_LEAD = 0.5  # a blink starts from rest; a swaying electrode swings both ways
AGREEMENT = 0.7  # the least correlation between two forehead channels, which see the same blink


class SlowBlinks:
    """A leaky count in which slow blinks add and quick ones subtract."""

    def __init__(self, channels: Sequence[str], signal: SignalSpec) -> None:
        self._forehead = np.array([is_forehead(name) for name in channels])
        self._weights, self._alike = np.zeros((2, len(channels)))
        self._signal = signal
        self._speed = np.zeros(signal.window_samples)
        self._found = np.zeros((16, blink.N_COLUMNS))
        self._seen_until_s = {1.0: -math.inf, -1.0: -math.inf}
        self._quick_uv: dict[float, list[float]] = {1.0: [], -1.0: []}
        self._polarity, self._usual_uv = 1.0, DEFAULT_UV
        self._learning = True
        self.count = 0.0

    def update(self, t_s: float, window_uv: Floats, good: NDArray[np.bool_]) -> float:
        """Take the hop's window. Returns the score, 0 to 1."""
        signal = self._signal
        self.count *= math.exp(-signal.hop_s / FORGET_S)
        if used := _survey(window_uv, good, self._forehead, self._weights, self._alike):
            n = blink.lid_speed(window_uv, self._weights, signal.rate_hz, signal.band_hz[0], self._speed)
            for polarity in (1.0, -1.0) if self._learning else (self._polarity,):
                count = blink.find_blinks(self._speed, n, signal.rate_hz, polarity, self._found)
                for row in self._found[:count].tolist():
                    end_s = t_s - signal.window_s + row[blink.END_S]
                    if end_s > self._seen_until_s[polarity]:
                        self._seen_until_s[polarity] = end_s + SAME_BLINK_S
                        if row[blink.LEAD] < LARGEST_LEAD and self._agree(used):
                            self._take(polarity, row)
        return self.count / (2 * ENOUGH)

    def _agree(self, used: int) -> bool:
        """Whether most channels follow the first, as they do not when an electrode slips."""
        return used == 1 or median(self._alike[1:used].tolist()) >= AGREEMENT

    def _take(self, polarity: float, row: list[float]) -> None:
        duration_s, height_uv = row[blink.DURATION_S], row[blink.HEIGHT_UV]
        if duration_s <= QUICK_S and self._learning:
            self._learn(polarity, height_uv)
        if (
            polarity != self._polarity
            or not HEIGHT_SHARES[0] <= height_uv / self._usual_uv <= HEIGHT_SHARES[1]
        ):
            return
        if duration_s <= QUICK_S:
            self.count = max(self.count + QUICK_WEIGHT, 0.0)
        elif row[blink.OPENING_S] > SACCADE_S:
            self.count = min(self.count + min((duration_s - QUICK_S) / (SLOW_S - QUICK_S), 1.0), 2 * ENOUGH)

    def _learn(self, polarity: float, height_uv: float) -> None:
        """Which way blinks point depends on the reference and the wiring: the more frequent way wins."""
        heights_uv = self._quick_uv[polarity]
        heights_uv.append(height_uv)
        if len(heights_uv) >= max(LEARNT_FROM[0], len(self._quick_uv[-polarity]) + 1):
            if polarity != self._polarity:
                self.count = 0.0
            self._polarity, self._usual_uv = polarity, median(heights_uv)
            self._learning = len(heights_uv) < LEARNT_FROM[1]


@kernel
def _survey(
    window_uv: Floats, good: NDArray[np.bool_], forehead: NDArray[np.bool_], weights: Floats, alike: Floats
) -> int:
    """Counts the good forehead channels, weighs them equally, and lists their correlations with the first.

    Only a blink needs those, but a kernel that only a blink calls could escape the warm-up.
    """
    count = first = 0
    for c in range(len(good)):
        if good[c] and forehead[c]:
            first = first if count else c
            alike[count] = _correlation(window_uv, first, c)
            count += 1
    for c in range(len(good)):
        weights[c] = 1 / count if good[c] and forehead[c] else 0.0
    return count


@kernel
def _correlation(window_uv: Floats, a: int, b: int) -> float:
    n = len(window_uv)
    x = y = xx = xy = yy = 0.0
    for i in range(n):
        p, q = window_uv[i, a], window_uv[i, b]
        x, y, xx, xy, yy = x + p, y + q, xx + p * p, xy + p * q, yy + q * q
    return (n * xy - x * y) / math.sqrt((n * xx - x * x) * (n * yy - y * y))
