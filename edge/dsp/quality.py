"""The signal-quality gate: each channel's contact, judged on the raw samples of the last window."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from edge.base.channels import electrode, is_forehead
from edge.base.decision import Quality
from edge.base.stream import Floats, Ints, StreamInfo
from edge.dsp import design
from edge.dsp.frontend import ABSURD_UV, Picks, lane_picks
from edge.dsp.jit import kernel
from edge.dsp.simd import LANES, fma, if_less, load, pack, padded, splat, store

DRIFT_HZ = 1.0  # slower change is electrode drift, which no model sees
MAINS_WIDTH_HZ = 8.0  # wide, so that the gate's notches settle within a few cycles
FAST_HZ = 30.0  # about 20 to 45 Hz: EEG has a few µV there, and muscle and interference far more

FLAT_UV = 0.1  # RMS in the fast band; the quietest scalp gives several times this
STUCK_S = 0.25  # the same value for this long is no living signal; a Muse's lost packet lasts 0.05 s
RAIL_MARGIN = 0.001  # of the amplifier's range
RAILED_SHARE = 0.05  # a file whose range is just its own extremes touches them for a sample or two
NOISE_UV = 20.0  # RMS in the fast band; a tense scalp reaches about 15
HISS_UV = 30.0  # with sample-to-sample change like that of this much white noise, half of NOISE_UV is noise
NOISE_SHARE = 0.05  # of all the power; with less, what looks like noise is only the edge of a movement
MAINS_UV = 700.0  # RMS; beyond this, what passes the notch rivals the EEG
MAINS_SHARE = 10.0  # mains takes the blame for a fault when it has this many times the rest's power
MOTION_PEAK_UV = 400.0  # above the largest slow waves and K-complexes
FOREHEAD_PEAK_UV = 600.0  # above the largest blinks; also for a channel whose place is unknown
MOTION_RMS_SHARE = 0.35  # of the peak limit: a swing that fills the window is no single wave or blink
RING_DOWN_S = 0.75  # the time constant of a 0.3 Hz high-pass filter, the slowest that a model here uses
SETTLED_UV = 100.0

# What is gathered over a hop: six sums, then two maxima.
_MISSING, _RAILED, _TOTAL, _MAINS, _FAST, _HISS, _PEAK, _STUCK = range(8)
_STATS = 8
# The state's rows: this hop's, the window's, the filters', the limits, then a ring of past hops.
_WINDOW = _STATS
_HELD, _LEVEL, _CLEAN, _RUN, _UNSETTLED, _DELAYS = range(2 * _STATS, 2 * _STATS + 6)
_LAST = _DELAYS + 8
_RAIL_MIDDLE, _RAIL_SQUARED, _PEAK_SQUARED, _HOPS = range(_LAST, _LAST + 4)
# Slots of the settings array; three resonators of three coefficients each follow.
_LEAK, _HOP_SAMPLES, _STUCK_SAMPLES, _HOP_S, _SLOT, _RESONATORS = range(6)


class QualityGate:
    """``push`` every raw sample, and ``assess`` at the end of every hop."""

    def __init__(self, info: StreamInfo, picks: Sequence[int], window_s: float, hop_s: float) -> None:
        rate_hz, n = info.rate_hz, len(picks)
        self._picks = lane_picks(picks)
        self._verdict = np.zeros(n, np.int64)
        self._state = np.zeros((_HOPS + _STATS * math.ceil(window_s / hop_s - 1e-6), padded(n)))
        self._state[_RAIL_SQUARED] = np.inf
        for column, channel in enumerate(picks):
            name = info.channels[channel]
            limit_uv = FOREHEAD_PEAK_UV if is_forehead(name) or not electrode(name) else MOTION_PEAK_UV
            self._state[_PEAK_SQUARED, column] = limit_uv**2
            low, high = info.rails_uv[channel] if info.rails_uv else (-math.inf, math.inf)
            if math.isfinite(high - low):
                self._state[_RAIL_MIDDLE, column] = (low + high) / 2
                self._state[_RAIL_SQUARED, column] = ((high - low) * (0.5 - RAIL_MARGIN)) ** 2
        self._settings = np.array(
            [
                *(math.exp(-2 * math.pi * DRIFT_HZ / rate_hz), hop_s * rate_hz, STUCK_S * rate_hz, hop_s, 0),
                *_resonator(design.MAINS_HZ[0], MAINS_WIDTH_HZ, rate_hz),
                *_resonator(design.MAINS_HZ[1], MAINS_WIDTH_HZ, rate_hz),
                *_resonator(min(FAST_HZ, 0.4 * rate_hz), min(FAST_HZ, rate_hz / 4), rate_hz),
            ]
        )
        self.reset()

    def reset(self) -> None:
        """Forget the signal so far, as after a gap."""
        self._state[:_LAST] = self._state[_HOPS:] = 0.0
        self._state[_HELD] = np.nan

    def push(self, samples_uv: Floats) -> None:
        """Take C-contiguous (samples, all channels)."""
        _push(samples_uv, self._picks, self._settings, self._state)

    def assess(self) -> Ints:
        """End the hop. A ``Quality`` for each picked channel, in a buffer that the next call overwrites."""
        _assess(self._settings, self._state, self._verdict)
        return self._verdict


def _resonator(centre_hz: float, width_hz: float, rate_hz: float) -> tuple[float, float, float]:
    """What a notch takes out, as the gain and the two negated feedback coefficients."""
    if centre_hz > design.HIGHEST_EDGE * rate_hz:
        return 0.0, 0.0, 0.0
    b0, _, _, _, a1, a2 = design.notch(centre_hz, rate_hz, centre_hz / width_hz)[0]
    return 1 - b0, -a1, -a2


@kernel
def _resonate(x: Any, settings: Floats, which: int, near: Any, far: Any) -> Any:
    """Direct form II, without the gain, which the caller folds into its next step."""
    at = _RESONATORS + 3 * which
    inner = fma(splat(settings[at + 1]), near, fma(splat(settings[at + 2]), far, x))
    return inner - far, inner, near


@kernel
def _push(samples: Floats, picks: Picks, settings: Floats, state: Floats) -> None:
    width = state.shape[1]
    zero, one, absurd, leak = splat(0.0), splat(1.0), splat(ABSURD_UV**2), splat(settings[_LEAK])
    less_50, less_60 = splat(-settings[_RESONATORS]), splat(-settings[_RESONATORS + 3])
    for c in range(0, width, LANES):
        missing, railed = load(state, _MISSING * width + c), load(state, _RAILED * width + c)
        total, mains = load(state, _TOTAL * width + c), load(state, _MAINS * width + c)
        fast, peak = load(state, _FAST * width + c), load(state, _PEAK * width + c)
        stuck, run = load(state, _STUCK * width + c), load(state, _RUN * width + c)
        held, level = load(state, _HELD * width + c), load(state, _LEVEL * width + c)
        hiss, before = load(state, _HISS * width + c), load(state, _CLEAN * width + c)
        middle, rail = load(state, _RAIL_MIDDLE * width + c), load(state, _RAIL_SQUARED * width + c)
        at = _DELAYS * width + c
        n0, f0 = load(state, at), load(state, at + width)
        n1, f1 = load(state, at + 2 * width), load(state, at + 3 * width)
        n2, f2 = load(state, at + 4 * width), load(state, at + 5 * width)
        n3, f3 = load(state, at + 6 * width), load(state, at + 7 * width)
        p0, p1, p2, p3 = picks[c], picks[c + 1], picks[c + 2], picks[c + 3]
        for i in range(len(samples)):
            raw = pack(samples[i, p0], samples[i, p1], samples[i, p2], samples[i, p3])
            missing = if_less(raw * raw, absurd, missing, one)
            value = if_less(raw * raw, absurd, raw, held)
            step, held = value - held, value
            run = if_less(zero, step * step, zero, run + one)
            step = if_less(zero, step * step, step, zero)  # NaN until the first value has come
            stuck = if_less(stuck, run, run, stuck)
            railed += if_less((value - middle) * (value - middle), rail, zero, one)

            level = fma(leak, level, step)
            hum, n0, f0 = _resonate(level, settings, 0, n0, f0)
            clean = fma(less_50, hum, level)
            hum, n1, f1 = _resonate(clean, settings, 1, n1, f1)
            clean = fma(less_60, hum, clean)
            hum = level - clean
            band, n2, f2 = _resonate(clean, settings, 2, n2, f2)
            band, n3, f3 = _resonate(band, settings, 2, n3, f3)
            hiss, before = fma(clean - before, clean - before, hiss), clean
            squared = clean * clean
            total += squared
            peak = if_less(peak, squared, squared, peak)
            mains, fast = fma(hum, hum, mains), fma(band, band, fast)
        for row, kept in enumerate((missing, railed, total, mains, fast, hiss, peak, stuck)):
            store(state, row * width + c, kept)
        store(state, _HELD * width + c, held)
        store(state, _LEVEL * width + c, level)
        store(state, _CLEAN * width + c, before)
        store(state, _RUN * width + c, run)
        for row, kept in enumerate((n0, f0, n1, f1, n2, f2, n3, f3)):
            store(state, at + row * width, kept)


@kernel
def _assess(settings: Floats, state: Floats, verdict: Ints) -> None:
    width, n_hops = state.shape[1], (len(state) - _HOPS) // _STATS
    slot = int(settings[_SLOT])
    settings[_SLOT] = (slot + 1) % n_hops
    for c in range(len(verdict)):
        # A spike spoils every window until the band-pass has rung down, and for one window more.
        state[_UNSETTLED, c] -= settings[_HOP_S]
        if state[_PEAK, c] > state[_PEAK_SQUARED, c]:
            ringing_s = RING_DOWN_S * math.log(math.sqrt(state[_PEAK, c]) / SETTLED_UV)
            state[_UNSETTLED, c] = max(state[_UNSETTLED, c], ringing_s + n_hops * settings[_HOP_S])
    size = _STATS * width
    for at in range(0, size, LANES):
        gathered = load(state, at)
        store(state, at, splat(0.0))
        store(state, _HOPS * width + slot * size + at, gathered)
        for back in range(1, n_hops):
            older = slot - back if back <= slot else slot - back + n_hops
            past = load(state, _HOPS * width + older * size + at)
            gathered = gathered + past if at < _PEAK * width else if_less(gathered, past, past, gathered)
        store(state, size + at, gathered)

    n = n_hops * settings[_HOP_SAMPLES]
    for c in range(len(verdict)):
        total, mains = state[_WINDOW + _TOTAL, c], state[_WINDOW + _MAINS, c]
        fast = state[_WINDOW + _FAST, c] * settings[_RESONATORS + 6] ** 4  # that resonator's gain, twice
        hiss = state[_WINDOW + _HISS, c] / 2
        hum_dominates = mains > MAINS_SHARE * total
        noisy = fast > n * (NOISE_UV / 2 if hiss > n * HISS_UV**2 else NOISE_UV) ** 2
        if state[_WINDOW + _MISSING, c] > 0:
            quality = Quality.MISSING
        elif state[_WINDOW + _RAILED, c] > max(RAILED_SHARE * n, 2.0):
            quality = Quality.RAILED
        elif state[_WINDOW + _STUCK, c] >= settings[_STUCK_SAMPLES]:
            quality = Quality.FLAT
        elif fast < n * FLAT_UV**2:
            quality = Quality.MAINS if hum_dominates else Quality.FLAT
        elif mains > n * MAINS_UV**2 and mains > total:
            quality = Quality.MAINS
        elif noisy and max(fast, hiss / 2) > NOISE_SHARE * total:
            quality = Quality.MAINS if hum_dominates else Quality.NOISE
        elif state[_UNSETTLED, c] > 0 or total > n * MOTION_RMS_SHARE**2 * state[_PEAK_SQUARED, c]:
            quality = Quality.MOTION
        elif noisy:
            quality = Quality.NOISE
        else:
            quality = Quality.GOOD
        verdict[c] = quality.value
