"""Adaptive cancelling of eye movement, for headsets that have no EOG electrode.

The reference is the slow, large part of the forehead channels' mean. Each channel has one weight on it,
which recursive least squares adapts through the window. With one tap that has a closed form: the weight
is the decaying sum of reference x channel over the decaying sum of reference squared.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from edge.base.channels import is_forehead
from edge.base.stream import Floats, Ints
from edge.dsp.dense import aligned_zeros, eight_channels
from edge.dsp.jit import fast_kernel, kernel
from edge.dsp.simd import LANES, WIDE_LANES, fma, lane, load_wide, pack, padded, splat_wide, store
from edge.dsp.spec import SignalSpec

SMOOTHING_S = 0.1  # a mean this long passes a blink and has its first null on the alpha rhythm
BRAIN_UV = 20.0  # slow activity up to this is left alone, or Fp1/Fp2 would lose their own theta
MEMORY_S = 1.0  # a blink and a glance spread differently, so the weights must be able to move
PRIOR_UV2_S = 90.0  # the starting weights count as much as 0.1 s of a 30 µV reference


class EyeFilter:
    """``weights`` (channels,) start each window. With None, or no forehead channel, nothing is removed."""

    def __init__(
        self, signal: SignalSpec, channels: Sequence[str], weights: Floats | None, margin: int = 0
    ) -> None:
        n = signal.window_samples
        forehead = [i for i, name in enumerate(channels) if is_forehead(name) and weights is not None]
        self.forehead = np.array(forehead, np.int64)
        self.span = 2 * round(SMOOTHING_S * signal.rate_hz / 2) + 1
        self.forgetting = math.exp(-1 / (MEMORY_S * signal.rate_hz))
        self.prior = PRIOR_UV2_S * signal.rate_hz
        self.weights = np.zeros(padded(len(channels), WIDE_LANES))
        self.weights[: len(channels)] = 0.0 if weights is None else weights
        self._work = np.zeros((3, padded(n) + self.span))
        self.reference = self._work[1, :n]
        """The latest window's, in µV."""
        self.first = 2 * padded(margin)
        self.rows = aligned_zeros(len(self.weights), self.first + padded(n))
        """A channel a row: at least ``margin`` zeros, the cleaned samples from ``first`` on, then zeros."""

    def clean(self, window_uv: Floats, limit_uv: float = math.inf) -> bool:
        """Fill ``rows``, less each one's mean. Returns whether all of it is within ``limit_uv``."""
        return _clean(
            window_uv,
            self.forehead,
            self.span,
            self.forgetting,
            self.prior,
            self.weights,
            self._work,
            self.rows,
            self.first,
            limit_uv,
        )


@kernel
def _clean(
    window: Floats,
    forehead: Ints,
    span: int,
    forgetting: float,
    prior: float,
    weights: Floats,
    work: Floats,
    rows: Floats,
    first: int,
    limit: float,
) -> bool:
    n, channels = window.shape
    reference, gain = work[1], work[2]
    if len(forehead):
        _reference(window, forehead, span, forgetting, prior, work[0], reference, gain)
    kept, width = splat_wide(forgetting), rows.shape[1]
    for a in range(0, channels, WIDE_LANES):
        cross = load_wide(weights, a) * splat_wide(prior)
        for t in range(0, n, LANES):  # four samples, so that each row gets a whole vector
            x0, cross = _cancel(window, t, a, kept, cross, reference, gain)
            x1, cross = _cancel(window, t + 1, a, kept, cross, reference, gain)
            x2, cross = _cancel(window, t + 2, a, kept, cross, reference, gain)
            x3, cross = _cancel(window, t + 3, a, kept, cross, reference, gain)
            for k in range(WIDE_LANES):
                store(
                    rows,
                    (a + k) * width + first + t,
                    pack(lane(x0, k), lane(x1, k), lane(x2, k), lane(x3, k)),
                )
    within = 0
    for channel in range(channels):
        within += _centre(rows[channel, first : first + n], limit)
    return within == n * channels


@kernel
def _cancel(window: Floats, t: int, a: int, kept: Any, cross: Any, reference: Floats, gain: Floats) -> Any:
    """Eight channels of a sample without the eyes, and their sums so far. Past the end there are zeros."""
    x = eight_channels(window, t, a) if t < len(window) else splat_wide(0.0)
    cross = fma(kept, cross, splat_wide(reference[np.uint64(t)]) * x)
    return x - cross * splat_wide(gain[np.uint64(t)]), cross


@fast_kernel
def _reference(
    window: Floats,
    forehead: Ints,
    span: int,
    forgetting: float,
    prior: float,
    summed: Floats,
    reference: Floats,
    gain: Floats,
) -> None:
    """``gain`` is the reference over its decaying energy. The window's ends are held for the smoothing."""
    n, half = len(window), span // 2
    middle, ahead = summed[half:], summed[span:]
    for t in range(n):
        middle[t] = 0.0
    for k in range(len(forehead)):
        channel = np.uint64(forehead[k])
        for t in range(n):
            middle[t] += window[t, channel]
    for t in range(half):
        summed[t], middle[n + t] = middle[0], middle[n - 1]
    total, energy, scale = 0.0, prior, 1 / (span * len(forehead))
    for t in range(span):
        total += summed[t]
    for t in range(n):
        slow = total * scale
        total += ahead[t] - summed[t]
        eye = slow - min(max(slow, -BRAIN_UV), BRAIN_UV)
        energy = forgetting * energy + eye * eye
        reference[t], gain[t] = eye, eye / energy


@fast_kernel
def _centre(row: Floats, limit: float) -> int:
    """Remove the mean, and count the samples within ``limit``, which NaN never is."""
    total = 0.0
    for t in range(len(row)):
        total += row[t]
    mean, within = total / len(row), 0
    for t in range(len(row)):
        row[t] -= mean
        within += abs(row[t]) <= limit
    return within
