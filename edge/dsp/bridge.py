"""Short losses, filled in from the samples before them, so that the filters and the gate run on.

Holding the last value would not do: mains hum is often far larger than the EEG, and a hole in it rings
through every notch. Linear prediction carries on the offset, the hum and any rhythm, with no later sample.
"""

import math
from collections.abc import Sequence

import numpy as np

from edge.base.stream import Floats, Ints
from edge.dsp.frontend import ABSURD_UV, Picks, lane_picks
from edge.dsp.jit import fast_kernel, kernel

LONGEST_S = 0.15  # three of a Muse's packets; by then a prediction has little of the EEG left
WINDOW_SHARE = 1 / 3  # bridged, at most: the longest bridge fits the shortest window of any method, 0.5 s
# On a link that loses half, a short window is now and then nearly whole by luck. So the link is judged too.
LINK_S, LINK_SHARE = 4.0, 0.15

HISTORY_S = 0.5  # what a prediction is fitted to
ORDER = 16  # two terms for each of the hum, its harmonics and the rhythms, and the rest for the slope
LAG_RATE_HZ = 256.0  # in a faster stream the terms lie several samples apart, to span the same time

# Some programs write zeros, or the last value again, for a lost packet. That does little harm except in hum.
HUM_STEP_UV = 40.0  # the change from sample to sample in a hum of about 50 µV
HUM_STEPS = 8  # more than a cycle
ZERO_UV = 0.01  # a file's scaling leaves a zero not quite 0
FILLER_ERRORS = 6.0  # such a value is no chance if it misses the prediction by this many usual errors

# Slots of a channel's model: the last value as it came, and the mean. The terms' weights follow.
_LAST, _MEAN = range(2)
# Rows of the counts: the length of the loss that is going on, the last row of the stream that is unknown,
# then a ring with each hop's bridged samples.
_RUN, _UNKNOWN, _HOPS = range(3)
# Slots of the settings.
_END, _POSITION, _SLOT, _HISTORY, _LAG, _LONGEST = range(6)


class Bridge:
    """Picks the channels, and replaces each value that is no number while a channel's loss is short."""

    def __init__(self, rate_hz: float, picks: Sequence[int], window_s: float, hop_s: float) -> None:
        self.longest = math.ceil(LONGEST_S * rate_hz)
        history, n = round(HISTORY_S * rate_hz), len(picks)
        self._picks = lane_picks(picks)
        self._hop_samples = hop_s * rate_hz
        self._window_hops = math.ceil(window_s / hop_s - 1e-6)
        link_hops = max(self._window_hops, math.ceil(LINK_S / hop_s - 1e-6))
        self._rows = np.zeros((2 * history + math.ceil(self._hop_samples) + 1, n))
        self._models = np.zeros((n, _MEAN + 1 + ORDER))
        self._work = np.zeros((3, history))
        self._counts = np.zeros((_HOPS + link_hops, n), np.int64)
        lag = max(round(rate_hz / LAG_RATE_HZ), 1)
        self._settings = np.array([0, 0, 0, history, lag, self.longest], np.int64)
        self._hops = 0
        self.reset()

    def reset(self) -> None:
        """Forget the signal so far, but not how much of it was lost."""
        self._counts[_RUN] = 0
        self._models[:, _LAST] = np.nan
        self._counts[_UNKNOWN] = self._settings[_POSITION] - 1

    def push(self, samples_uv: Floats) -> Floats:
        """Up to a hop of (samples, all channels) to (samples, picked channels), valid until the next call."""
        end = _push(
            samples_uv, self._picks, self._settings, self._counts, self._rows, self._models, self._work
        )
        return self._rows[end - len(samples_uv) : end]

    def close_hop(self) -> Ints:
        """End the hop. The channels of which too much was bridged."""
        ring, slot = self._counts[_HOPS:], self._settings[_SLOT]
        self._hops += 1
        in_window = ring[np.arange(slot - self._window_hops, slot) + 1].sum(0)
        too_much = in_window > WINDOW_SHARE * self._window_hops * self._hop_samples
        too_much |= ring.sum(0) > LINK_SHARE * min(self._hops, len(ring)) * self._hop_samples
        slot = self._settings[_SLOT] = (slot + 1) % len(ring)
        ring[slot] = 0
        return too_much.nonzero()[0]


@kernel
def _push(
    samples: Floats, picks: Picks, settings: Ints, counts: Ints, rows: Floats, models: Floats, work: Floats
) -> int:
    end, history, lag = settings[_END], settings[_HISTORY], settings[_LAG]
    if end + len(samples) > len(rows):
        for i in range(history):
            for c in range(rows.shape[1]):
                rows[i, c] = rows[end - history + i, c]
        end = history
    for i in range(len(samples)):
        position = settings[_POSITION] + i
        for c in range(rows.shape[1]):
            value, model = samples[i, picks[c]], models[c]
            absent = not value * value < ABSURD_UV**2
            suspect = value == model[_LAST] or (abs(value) < ZERO_UV and not counts[_RUN, c])
            model[_LAST] = value
            if absent or suspect:
                known = min(position - 1 - counts[_UNKNOWN, c], history)
                past = rows[end + i - known : end + i, c]
                if known and 0 < counts[_RUN, c] < settings[_LONGEST]:
                    lost = True
                elif known and not counts[_RUN, c] and (absent or _is_humming(past, value, lag)):
                    error = _fit(past, lag, model[_MEAN:], work)
                    miss = abs(_predict(past, lag, model[_MEAN:]) - value)
                    lost = absent or miss > FILLER_ERRORS * error
                else:
                    lost = False
                if lost:
                    value = _predict(past, lag, model[_MEAN:])
                    counts[_RUN, c] += 1
                    counts[_HOPS + settings[_SLOT], c] += 1
                elif absent:
                    counts[_UNKNOWN, c] = position
            else:
                counts[_RUN, c] = 0
            rows[end + i, c] = value
    settings[_END] = end + len(samples)
    settings[_POSITION] += len(samples)
    return settings[_END]


@kernel
def _is_humming(past: Floats, value: float, lag: int) -> bool:
    """Whether ``value`` lies within a strong hum. At the extreme it is clipping, which the gate must see."""
    if len(past) <= HUM_STEPS * lag:
        return False
    large = 0
    for i in range(len(past) - 1, len(past) - 1 - HUM_STEPS * lag, -lag):
        large += abs(past[i] - past[i - lag]) > HUM_STEP_UV
    above = below = False
    for i in range(len(past) if 2 * large > HUM_STEPS else 0):
        above, below = above or past[i] > value, below or past[i] < value
    return above and below


@fast_kernel
def _fit(past: Floats, lag: int, model: Floats, work: Floats) -> float:
    """``model`` gets the mean, then each term's weight. Returns the RMS error of a prediction one step ahead.

    Burg's method, whose predictions cannot grow without bound. The errors are tapered, or the hum's
    frequency would depend on its phase.
    """
    n, forward, backward = len(past), work[0], work[1]
    mean = 0.0
    for i in range(n):
        mean += past[i] - past[0]
    model[0] = past[0] + mean / n
    for i in range(n):
        forward[i] = backward[i] = past[i] - model[0]
    for term in range(1, len(model)):
        model[term] = 0.0
    for term in range(1, min(len(model), n // (2 * lag))):
        ahead, behind = forward[term * lag : n], backward[: n - term * lag]
        shared, power = 0.0, 1e-12
        for i in range(len(ahead)):
            taper = (i + 1.0) * (len(ahead) - i)
            shared += taper * ahead[i] * behind[i]
            power += taper * (ahead[i] ** 2 + behind[i] ** 2)
        reflection = 2 * shared / power
        for i in range(len(ahead)):
            ahead[i], behind[i] = ahead[i] - reflection * behind[i], behind[i] - reflection * ahead[i]
        for low in range(1, term // 2 + 1):
            near, far = model[low], model[term - low]
            model[low], model[term - low] = near - reflection * far, far - reflection * near
        model[term] = reflection
    error = 0.0
    for i in range(n // 2, n):
        error += forward[i] ** 2
    return math.sqrt(error / (n - n // 2))


@kernel
def _predict(past: Floats, lag: int, model: Floats) -> float:
    change = 0.0
    for term in range(1, min(len(model), len(past) // lag + 1)):
        change += model[term] * (past[len(past) - term * lag] - model[0])
    return model[0] + change
