import math

import numpy as np
import pytest

from edge.detect.builtin.eyes import stillness as module
from edge.detect.builtin.eyes.stillness import FIRST_PEAK, FIRST_WINDOWS, USUAL_WINDOWS, Stillness
from edge.features.alpha import N_PEAKS
from tests.support.lid_rules import tuning  # noqa: F401

pytestmark = pytest.mark.usefixtures("tuning")


def hold(stillness, rise, hops, pair=1, peak=-1, may_learn=False):
    """One frequency of one pair stands so far above a stranger's. The other pair is bad."""
    peaks = np.full((2, N_PEAKS), np.nan)
    peaks[pair] = 0.0
    peaks[pair, peak] = FIRST_PEAK + rise
    for _ in range(hops):
        stillness.update(peaks, may_learn)
    return stillness.shut


@pytest.mark.parametrize(("pair", "peak"), [(0, 0), (1, -1)])
def test_the_longer_without_a_blink_the_less_alpha_it_takes(pair, peak):
    stillness = Stillness(0.25)
    stillness.reset(blinked=True)
    assert not hold(stillness, 1.52, 35, pair, peak) and hold(stillness, 1.52, 1, pair, peak)
    assert stillness.quiet_s == 9


def test_no_alpha_is_enough_soon_after_a_blink():
    stillness = Stillness(0.25)
    stillness.reset(blinked=True)
    assert not hold(stillness, 9, 23) and hold(stillness, 9, 1)


def test_shut_eyes_stay_so_when_the_alpha_fades_and_through_a_movement():
    stillness = Stillness(0.5)
    assert not stillness.shut and hold(stillness, 1.1, 30) and hold(stillness, 0, 60)
    stillness.update(None, True)
    assert stillness.shut


def test_a_driver_who_seldom_blinks_is_given_longer():
    stillness = Stillness(0.5)
    hold(stillness, 0, 80)
    stillness.reset(blinked=True)  # after more than the longest gap, which doubles the usual one
    assert not hold(stillness, 1.52, 35) and hold(stillness, 1.52, 1)


def test_an_opening_forgets_the_alpha_but_only_a_blink_restarts_the_time():
    stillness = Stillness(0.5)
    assert hold(stillness, 9, 30)
    stillness.reset(blinked=False)
    assert (stillness.shut, stillness.quiet_s) == (False, 20)
    windows = np.cumsum(np.exp(-0.5 / module.SMOOTHING_S * np.arange(99)))
    too_few = int((windows < module.LEAST_WINDOWS).sum())
    assert not hold(stillness, 9, too_few) and hold(stillness, 9, 1)


@pytest.mark.parametrize(("may_learn", "learnt"), [(True, 10), (False, 0)])
def test_open_eyes_alpha_is_learnt_for_5_s_after_a_blink(may_learn, learnt):
    stillness = Stillness(0.5)
    stillness.reset(blinked=True)
    hold(stillness, 2, 14, may_learn=may_learn)
    expected = [FIRST_PEAK + 2 * learnt / (FIRST_WINDOWS + learnt), FIRST_WINDOWS + learnt]
    assert stillness._state[1, 0, -2:] == pytest.approx(expected)
    assert stillness._state[0, 0, -2:].tolist() == [FIRST_PEAK, FIRST_WINDOWS]


def test_the_memories_fade():
    stillness = Stillness(0.5)
    stillness.reset(blinked=True)
    stillness._state[1, 0, -1] = USUAL_WINDOWS
    hold(stillness, 2, 2, may_learn=True)
    assert stillness._state[1, :, -1] == pytest.approx(
        [USUAL_WINDOWS, 1 + math.exp(-0.5 / module.SMOOTHING_S)]
    )
