"""The lids' speed against SciPy, and each rule for samples that cannot be trusted."""

import math

import numpy as np
import pytest
from scipy import signal

from edge.features import lid_speed as limits
from edge.features.lid_speed import AHEAD, DRIFT, LEVEL, LOST, PAST, SPAN, SPEED, LidSpeed


def cleaned(samples, rate_hz):
    samples = samples - samples[0]
    for hz in (50, 60):
        if hz <= 0.48 * rate_hz:
            samples = signal.lfilter(*signal.iirnotch(hz, limits.NOTCH_Q, rate_hz), samples)
    return samples


def run(samples, rate_hz=50, high_pass_hz=None):
    """The rings of the second of two channels."""
    speed = LidSpeed(rate_hz, [0, 2])
    if high_pass_hz:
        speed.set_high_pass(high_pass_hz)
    speed.push(np.outer(samples, [-1.0, 0, 1]))
    return speed.rings[:, : speed.ticks, 1]


@pytest.mark.parametrize(("rate_hz", "high_pass_hz"), [(150, 2.0), (100, 0)])
def test_the_speed_is_the_change_of_a_span_less_its_running_median(rate_hz, high_pass_hz):
    samples = 900 + np.random.default_rng(0).normal(0, 20, 2 * rate_hz).cumsum()
    level = cleaned(samples, rate_hz).reshape(100, -1).mean(axis=1)
    before, offset = np.r_[0, level[:-1]], level.cumsum() / np.arange(1, 101)
    place = np.cumsum(level - before + 2 * np.pi * high_pass_hz / 50 * ((level + before) / 2 - offset))
    rough = np.r_[np.zeros(PAST + AHEAD), signal.lfilter(np.repeat([1, -1], SPAN) / SPAN, 1, place)]
    expected = [rough[n + PAST] - np.median(rough[n : n + PAST + 1 + AHEAD]) for n in range(100)]
    rings = run(samples, rate_hz, high_pass_hz)
    np.testing.assert_allclose(rings[[LEVEL, SPEED, LOST]], [level, expected, 0 * level], atol=1e-7)
    np.testing.assert_allclose(rings[SPEED] + rings[DRIFT], rough[PAST:-AHEAD], atol=1e-7)


def test_a_tick_with_no_sample_keeps_the_level():
    rings = run(np.arange(48.0), 48)
    assert rings[LEVEL].tolist() == [*range(24), 23, *range(24, 48), 47] and not rings[LOST].any()


def test_a_rate_that_floats_cannot_hold_loses_no_tick():
    assert run(np.arange(55.0), 55).shape[1] == 50


def test_the_offset_forgets():
    speed = LidSpeed(50, [0])
    speed._counters[:] = 10**6, 0, 10**6
    speed.push(np.array([[0.0], [100]]))
    assert speed._state[limits._OFFSET, 0] == pytest.approx(100 / (50 * limits.OFFSET_S))


@pytest.mark.parametrize("value", [np.nan, np.inf, -np.inf, None])
def test_a_lost_sample_is_the_recent_level_and_the_hum_runs_on(value):
    samples = 40 * np.sin(np.arange(120) * 2 * np.pi / 3) + np.arange(120)
    speed = LidSpeed(150, [0])
    speed.push(samples[:30, None].copy())
    speed.skip(4) if value is None else speed.push(np.full((4, 1), value))
    speed.push(samples[34:, None].copy())
    kept = math.exp(-1 / (150 * limits.RECENT_S))
    recent = signal.lfilter([1 - kept], [1, -kept], cleaned(samples[:30], 150))[-1]
    assert speed.rings[LEVEL, 10, 0] == pytest.approx(recent)
    assert speed.rings[LOST, 9 + AHEAD + SPAN - 1 :, 0][:4] == pytest.approx([0, 1, 1 / 3, 0])


def missed(samples):
    rings = run(np.r_[samples, 1 + np.arange(AHEAD + SPAN) + samples[-1]])
    return rings[LOST, AHEAD + SPAN - 1 :].nonzero()[0].tolist(), rings[LEVEL, : len(samples)]


def test_repeats_are_never_new_values_and_enough_of_them_are_a_loss():
    lost, level = missed([0, *[90] * (limits.REPEATS + 1), 7, 7])
    assert run(np.full(60, np.nan))[LOST, -1] == 1
    assert lost == [limits.REPEATS + 1] and level[1] == 90 > level[2] and level[-2] == 7


def test_the_ranking_holds_the_last_ticks_even_when_the_largest_leaves():
    speed = LidSpeed(50, [0])
    speed.push(np.sqrt(np.arange(90.0))[:, None])
    assert speed._ranked[0].tolist() == sorted(speed.rings[limits._ROUGH, 89 - PAST - AHEAD : 90, 0])
