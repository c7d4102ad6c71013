"""Glitches of a few samples, such as a damaged radio packet leaves, turned into lost samples."""

import math
from collections.abc import Sequence

import numpy as np

from edge.base.stream import Floats, Ints
from edge.dsp.jit import kernel

JUMP_UV, JUMP_STEPS = 500.0, 12.0  # no eye moves the signal by this plus so many usual steps in one sample
LONGEST_S = 0.1  # a jump that stays for longer is the electrode's new level
STEP_S = 0.1  # the smoothing of the usual step

_LAST, _STEP, _RUN = range(3)


class Despiker:
    def __init__(self, rate_hz: float, picks: Sequence[int]) -> None:
        self._picks = np.array(sorted(set(picks)), np.int64)
        self._gain, self._longest = 1 - math.exp(-1 / (STEP_S * rate_hz)), LONGEST_S * rate_hz
        self._state = np.zeros((3, len(self._picks)))
        self._state[_LAST] = np.nan
        self._spikes = np.zeros((0, len(self._picks)))

    def clean(self, samples_uv: Floats) -> Floats:
        """C-contiguous (samples, all channels) as they are, or a copy with NaN for the picks' spikes."""
        if len(samples_uv) > len(self._spikes):
            self._spikes = np.zeros((len(samples_uv), len(self._picks)))
        if _find(samples_uv, self._picks, self._gain, self._longest, self._state, self._spikes):
            samples_uv = samples_uv.copy()
            samples_uv[:, self._picks] += self._spikes[: len(samples_uv)]
        return samples_uv


@kernel
def _find(samples: Floats, picks: Ints, gain: float, longest: float, state: Floats, spikes: Floats) -> int:
    """``spikes`` becomes NaN at each one and 0 elsewhere. Returns their number."""
    count = 0
    for c in range(len(picks)):
        last, usual, run = state[_LAST, c], state[_STEP, c], state[_RUN, c]
        for i in range(len(samples)):
            raw, limit = samples[i, picks[c]], JUMP_UV + JUMP_STEPS * usual
            step, spikes[i, c] = abs(raw - last), 0.0
            if step > limit and run < longest:
                spikes[i, c], run, count = math.nan, run + 1, count + 1
            elif not math.isnan(raw):
                last, run = raw, 0.0
            if not math.isnan(step):
                usual += (min(step, limit) - usual) * gain
        state[_LAST, c], state[_STEP, c], state[_RUN, c] = last, usual, run
    return count
