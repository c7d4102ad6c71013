"""Raw samples to the speed of the eyelids, 50 times a second.

The lids' place cannot be read from the signal: electrodes drift, and many headsets filter out whatever
holds still. Their speed can, on any headset, once its high-pass is undone and the drift is taken away.
"""

import math
from collections.abc import Sequence

import numpy as np

from edge.base.stream import Floats, Ints
from edge.dsp import design
from edge.dsp.frontend import ABSURD_UV
from edge.dsp.jit import kernel

TICK_HZ = 50.0
SPAN = (
    5  # ticks over which speed is taken: 0.1 s, about one lid movement, and one cycle of alpha and 5 of mains
)
PAST, AHEAD = 45, 15  # ticks either side whose median speed is the drift; far more than one lid movement
DELAY_S = (SPAN - 0.5 + AHEAD) / TICK_HZ  # from a movement to the tick that shows it
KEPT = 256  # ticks in each ring; a hop is at most 50

NOTCH_Q = 8.0  # wide, so that it settles within 0.1 s
RECENT_S = 0.015  # a lost sample is taken to be the mean of about this much before it
OFFSET_S = 10.0  # a high-pass is undone about the mean of this long
REPEATS = 3  # recorders write a lost packet as repeats of one value; fewer can be chance

# Rows of the state, which has a column for each channel. Each notch's two delays follow.
_RAW, _RUN, _ZERO, _RECENT, _SUM, _LOST, _TICK, _OFFSET, _DELAYS = range(9)
# Slots of the settings. Each notch's b0, b1 and a2 follow.
_TICK_SAMPLES, _RECENT_GAIN, _DROOP, _NOTCHES = range(4)
# Slots of the counters.
_SAMPLES, _IN_TICK, _TICKS = range(3)
# The rings. ``SPEED`` is in µV per span, and ``LOST`` is the share of the tick's samples that were made up.
# Both are ``DELAY_S`` late. ``LEVEL`` is the signal itself, without mains and not late. ``DRIFT`` is
# what was taken out of ``SPEED``.
SPEED, LOST, LEVEL, DRIFT, _MOVE, _ROUGH, _MISSED = range(7)


class LidSpeed:
    """``rings`` has shape (7, KEPT, channels), and tick number ``n`` is at ``n % KEPT``."""

    def __init__(self, rate_hz: float, picks: Sequence[int]) -> None:
        notches = [
            design.notch(hz, rate_hz, NOTCH_Q)[0, [0, 1, 5]]
            for hz in design.MAINS_HZ
            if hz <= design.HIGHEST_EDGE * rate_hz
        ]
        recent_gain = 1 - math.exp(-1 / (RECENT_S * rate_hz))
        self._settings = np.concatenate([[rate_hz / TICK_HZ, recent_gain, 0.0], *notches])
        self._picks = np.array(picks, np.int64)
        self._state = np.zeros((_DELAYS + 2 * len(notches), len(picks)))
        self._state[_RAW] = self._state[_ZERO] = np.nan
        self._counters = np.zeros(3, np.int64)
        self._ranked = np.zeros((len(picks), PAST + 1 + AHEAD))
        self._nothing = np.zeros((0, max(picks) + 1))
        self.rings = np.zeros((7, KEPT, len(picks)))

    @property
    def ticks(self) -> int:
        return int(self._counters[_TICKS])

    def set_high_pass(self, corner_hz: float) -> None:
        """The headset's first-order high-pass, which is undone from here on."""
        self._settings[_DROOP] = 2 * math.pi * corner_hz / TICK_HZ

    def push(self, samples_uv: Floats) -> None:
        """Take C-contiguous (samples, all channels)."""
        self._advance(samples_uv, len(samples_uv))

    def skip(self, n_lost: int) -> None:
        self._advance(self._nothing, n_lost)

    def _advance(self, samples_uv: Floats, n: int) -> None:
        _advance(
            samples_uv, n, self._picks, self._settings, self._state, self._counters, self._ranked, self.rings
        )


@kernel
def _advance(
    samples: Floats,
    n: int,
    picks: Ints,
    settings: Floats,
    state: Floats,
    counters: Ints,
    ranked: Floats,
    rings: Floats,
) -> None:
    """Sample periods beyond the end of ``samples`` were lost."""
    for i in range(n):
        for c in range(len(picks)):
            _take(samples[i, picks[c]] if i < len(samples) else math.nan, c, settings, state)
        counters[_SAMPLES] += 1
        counters[_IN_TICK] += 1
        while counters[_SAMPLES] + 1e-6 >= (counters[_TICKS] + 1) * settings[_TICK_SAMPLES]:
            for c in range(len(picks)):
                _tick(counters[_TICKS], counters[_IN_TICK], c, settings, state, ranked, rings)
            counters[_TICKS] += 1
            counters[_IN_TICK] = 0


@kernel
def _take(raw: float, c: int, settings: Floats, state: Floats) -> None:
    """One sample through the notches. A lost one is the recent level plus the hum carried on."""
    n_notches = (len(settings) - _NOTCHES) // 3
    gain, rest = 1.0, 0.0  # the notches' output will be ``gain * x + rest``
    for k in range(n_notches):
        gain, rest = gain * settings[_NOTCHES + 3 * k], rest * settings[_NOTCHES + 3 * k]
        rest += state[_DELAYS + 2 * k, c]
    x = (state[_RECENT, c] - rest) / gain
    lost = not abs(raw) < ABSURD_UV
    if not lost:
        state[_RUN, c] = state[_RUN, c] + 1 if raw == state[_RAW, c] else 0.0
        state[_RAW, c] = raw
        if math.isnan(state[_ZERO, c]):
            state[_ZERO, c] = raw
        lost = state[_RUN, c] >= REPEATS
        if not state[_RUN, c]:
            x = raw - state[_ZERO, c]
    for k in range(n_notches):
        at, near = _NOTCHES + 3 * k, _DELAYS + 2 * k
        y = settings[at] * x + state[near, c]
        state[near, c] = settings[at + 1] * (x - y) + state[near + 1, c]
        state[near + 1, c] = settings[at] * x - settings[at + 2] * y
        x = y
    state[_RECENT, c] += (x - state[_RECENT, c]) * settings[_RECENT_GAIN]
    state[_SUM, c] += x
    state[_LOST, c] += lost


@kernel
def _tick(n: int, count: int, c: int, settings: Floats, state: Floats, ranked: Floats, rings: Floats) -> None:
    """End tick ``n``, which has ``count`` samples: none at times, if the rate is under the ticks'."""
    before = state[_TICK, c]
    level = state[_TICK, c] = state[_SUM, c] / count if count else before
    state[_OFFSET, c] += (level - state[_OFFSET, c]) / min(n + 1, OFFSET_S * TICK_HZ)
    rings[LEVEL, n % KEPT, c] = level
    rings[_MISSED, n % KEPT, c] = state[_LOST, c] / max(count, 1)
    rings[_MOVE, n % KEPT, c] = level - before + settings[_DROOP] * ((level + before) / 2 - state[_OFFSET, c])
    state[_SUM, c] = state[_LOST, c] = 0.0

    rough = 0.0  # the mean of the last span less the mean of the span before
    for back in range(2 * SPAN - 1):
        rough += rings[_MOVE, (n - back) % KEPT, c] * (SPAN - abs(back + 1 - SPAN)) / SPAN
    rings[_ROUGH, n % KEPT, c] = rough
    size = ranked.shape[1]
    leaving = rings[_ROUGH, (n - size) % KEPT, c]
    at = 0
    while at < size - 1 and ranked[c, at] != leaving:
        at += 1
    while at > 0 and ranked[c, at - 1] > rough:
        ranked[c, at] = ranked[c, at - 1]
        at -= 1
    while at < size - 1 and ranked[c, at + 1] < rough:
        ranked[c, at] = ranked[c, at + 1]
        at += 1
    ranked[c, at] = rough
    rings[SPEED, n % KEPT, c] = rings[_ROUGH, (n - AHEAD) % KEPT, c] - ranked[c, size // 2]
    rings[DRIFT, n % KEPT, c] = ranked[c, size // 2]
    rings[LOST, n % KEPT, c] = rings[_MISSED, (n - AHEAD - SPAN + 1) % KEPT, c]
