import numpy as np
import pytest
from scipy import signal

from edge.features import blink
from tests.support.eeg import blinks, eeg

RATE_HZ = 128.0


def found(samples, polarity=1.0, room=16):
    window = signal.sosfilt(signal.butter(2, 0.3, "high", fs=RATE_HZ, output="sos"), samples, axis=0)
    speed, out = np.zeros(len(window)), np.zeros((room, blink.N_COLUMNS))
    n = blink.lid_speed(np.ascontiguousarray(window), np.ones(1), RATE_HZ, 0.3, speed)
    return out[: blink.find_blinks(speed, n, RATE_HZ, polarity, out)]


def test_the_speed_is_the_difference_of_two_running_means():
    window, weights, speed = eeg(2, 3), np.array([0.5, 0.0, 0.5]), np.zeros(256)
    n = blink.lid_speed(window, weights, RATE_HZ, 0.0, speed)
    expected = np.correlate((window @ weights)[1:], np.repeat([-1, 1], 13) / 13)
    np.testing.assert_allclose(speed[:n], expected, atol=1e-9)


@pytest.mark.parametrize("polarity", [1.0, -1.0])
@pytest.mark.parametrize("shut_s", [0.02, 0.3, 0.8])
def test_a_blink_is_timed_despite_the_high_pass(shut_s, polarity):
    (row,) = found(polarity * blinks(3, shut_s=shut_s) + 0.3 * eeg(3), polarity)
    assert row[blink.DURATION_S] == pytest.approx(shut_s + 0.11, abs=0.05)
    assert row[blink.END_S] == pytest.approx(1.15 + shut_s, abs=0.05)


def test_two_quick_blinks_are_not_one_slow_one():
    samples = blinks(3)
    assert found(samples + np.roll(samples, 80))[:, blink.DURATION_S] == pytest.approx([0.14, 0.14], abs=0.04)


def test_eeg_and_a_lasting_step_are_no_blinks():
    step = np.zeros((384, 1))
    step[150:] = 150
    assert not len(found(eeg(3))) and not len(found(step))


def test_it_stops_when_the_result_is_full():
    assert len(found(blinks(12, every_s=2.0), room=2)) == 2
