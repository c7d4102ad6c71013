"""The bands' powers against SciPy, and each rule of the verdict on both sides of its limit."""

import math

import numpy as np
import pytest
from scipy import signal

from edge.base.decision import Quality
from edge.dsp import presence
from edge.dsp.simd import WIDE_SINGLES as LANES

BANDS_HZ = ((1, 2), (6, 4.5), (10, 5), (15.5, 6.5), (21, 8))
CLEANING = np.array([[1, -1, 0, 1, -0.9, 0], [0.5, 0.3, 0.2, 1, 0.1, 0.2]])


def band_filters(rate_hz):
    return [np.array([[1, 0, -1, *signal.iirpeak(hz, hz / wide, rate_hz)[1]]] * 2) for hz, wide in BANDS_HZ]


def triangle(step):
    return np.convolve(np.ones(step), np.ones(step))


@pytest.mark.parametrize(("rate_hz", "step"), [(100, 1), (249, 1), (250, 2), (400, 3)])
def test_each_band_is_scaled_so_that_white_noise_is_level(rate_hz, step):
    bands, _ = presence.plan(rate_hz, 0.5, 1, CLEANING)
    hz = np.arange(1, 257) * rate_hz / step / 512
    white = signal.sosfreqz(CLEANING, hz, fs=rate_hz)[1] * signal.freqz(triangle(step), 1, hz, fs=rate_hz)[1]
    passed = [signal.sosfreqz(sos, hz, fs=rate_hz / step)[1] for sos in band_filters(rate_hz / step)]
    np.testing.assert_allclose(bands[:5, 2] * np.mean(np.abs(white * passed) ** 2, axis=1), 1, 1e-5)


def test_the_ring_holds_each_bands_power_in_the_last_hops():
    bands, (state,) = presence.plan(400, 1.0, 1, CLEANING)
    samples = np.random.default_rng(0).normal(size=(140, LANES)).astype(np.float32)
    thinned = signal.lfilter(triangle(3), 1, samples[:, 0])[2::3]
    power = np.array([signal.sosfilt(sos, thinned) for sos in band_filters(400 / 3)]) ** 2
    for hop in range(7):
        presence.mark(samples[20 * hop :][:20].copy(), False, bands, state, np.zeros(1, np.int64))
        expected = power[:, 20 * hop // 3 : 20 * (hop + 1) // 3].sum(axis=1)
        np.testing.assert_allclose(state[presence._RING :, 0].reshape(2, 5)[hop % 2], expected, 1e-3)
        assert state[presence._WEIGHT, 0] == pytest.approx(sum(math.exp(-k / 10) for k in range(hop)))
        assert state[presence._COUNTERS, presence._HOPS] < 4  # or a single would stop counting after weeks


class Judge:
    """Two channels whose bands are as strong as told. A span is three hops, of which the last brings none."""

    def __init__(self):
        self.bands, self.state = presence.plan(128, 0.7, 1, CLEANING)

    def __call__(self, levels, wary=False, quality=Quality.GOOD):
        state = self.state[0]
        power = np.divide(levels, self.bands[:5, 2])
        state[presence._RING :] = np.concatenate([0.25 * power, 0.75 * power, 0 * power])[:, None]
        state[presence._COUNTERS, presence._HOPS] = 2
        verdicts = np.array([quality, Quality.FLAT], np.int64)
        presence.mark(np.zeros((1, LANES), np.float32), wary, self.bands, state, verdicts)
        assert verdicts[1] == Quality.FLAT
        assert presence.marked(self.state)[:2].tolist() == [verdicts[0] != quality, False]
        return verdicts[0]

    def settle(self, ratio, wary):
        return [self([1, 1, ratio, 1, 1], wary) for _ in range(70)][-1]


@pytest.mark.parametrize(("wary", "ratios"), [(False, (1.7, 1.4, 2.1, 2.5)), (True, (2.1, 1.9, 2.9, 3.3))])
def test_a_level_spectrum_is_noise_until_it_is_clearly_steep_again(wary, ratios):
    judge = Judge()
    verdicts = [judge.settle(ratio, wary) for ratio in ratios]
    assert verdicts == [Quality.GOOD, Quality.NOISE, Quality.NOISE, Quality.GOOD]


@pytest.mark.parametrize("size", [1e-9, 1e9])
def test_only_the_ratio_of_the_bands_counts(size):
    assert Judge()(np.full(5, size)) == Quality.NOISE
    assert all(Judge()(size * (1 + np.eye(5)[band])) == Quality.GOOD for band in range(5))


def test_rounding_errors_are_no_spectrum():
    assert Judge()([1e-15, 0, 0, 0, 0]) == Quality.NOISE


@pytest.mark.parametrize(("wary", "span_s"), [(False, 10), (True, 4)])
def test_the_past_fades(wary, span_s):
    judge = Judge()
    for level in (16, 4):
        judge([level, 1, 1, 1, 1], wary)
    assert judge.state[0, 0, 0] == pytest.approx(4 * math.exp(-0.7 / span_s) + 2, 1e-5)


def test_neither_another_fault_nor_a_gap_changes_what_is_known():
    judge = Judge()
    assert judge([2] * 5) == Quality.NOISE
    known = judge.state[0, : presence._GOOD].copy()
    assert judge([1e9, 1, 1, 1, 1], quality=Quality.MOTION) == Quality.MOTION
    presence.reset(judge.state)
    assert np.array_equal(judge.state[0, : presence._GOOD], known)
    assert not judge.state[0, presence._COUNTERS :].any()


def test_a_span_is_a_whole_number_of_hops_despite_rounding():
    assert len(presence.plan(128, 2 / 49, 1, CLEANING)[1][0]) == presence._RING + 5 * 49
