import numpy as np
import pytest
from scipy import signal

from edge.detect.builtin.scorer import SIGNAL
from edge.features.slowing import LEVEL, RATIO, Slowing
from tests.support.eeg import blinks, eeg


def mean_slowing(samples):
    slowing = Slowing(SIGNAL, 1, 250.0)
    return np.mean(
        [slowing.compute(samples[i : i + 128])[:, 0].copy() for i in range(0, len(samples) - 128, 32)], 0
    )


def test_it_equals_a_numpy_reference():
    windows = (eeg(40, 3, 64.0) + blinks(40, every_s=2.7, rate_hz=64.0)).reshape(-1, 128, 3)
    slowing = Slowing(SIGNAL, 3, 250.0)
    taper, index = signal.get_window("hann", 128), np.arange(128)

    def bands(steps):
        freqs_hz, power = signal.periodogram(steps, 64.0, "hann")
        power = power[1:] / (2 * np.sin(np.pi * freqs_hz[1:] / 64)) ** 2
        inside = [
            (freqs_hz[1:] >= low) & (freqs_hz[1:] <= high) for low, high in ((1, 3), (4, 7), (16, 23.5))
        ]
        return [np.log(power[bins].mean() + 1e-6) for bins in inside]

    masked = 0
    for window in windows:
        for trace, result in zip(window.T, slowing.compute(window).T, strict=True):
            steps = np.diff(trace, prepend=trace[0])
            speed = np.abs(np.convolve(steps, np.convolve(np.ones(6), np.ones(6)), "same"))
            transients = index[speed > 4.5 * np.sort(speed)[64]]
            distance_s = np.abs(index[:, None] - transients).min(axis=1, initial=99) / 64
            mask = np.clip((distance_s - 0.05) / 0.1, 0, 1)
            masked += len(transients) > 0
            delta, theta, beta = bands(steps * mask / np.sqrt(np.average(mask**2, weights=taper**2)))
            raw = bands(steps)
            level = theta - 0.5 * max(1.1 - (delta - theta), raw[0] - raw[1] - 1.8, 0)
            np.testing.assert_allclose(result, (level, level - beta), atol=1e-7)
    assert masked > 20


def test_gain_moves_the_level_and_not_the_ratio():
    samples = eeg(60, 1, 64.0)
    assert mean_slowing(3 * samples) - mean_slowing(samples) == pytest.approx([np.log(9), 0], abs=1e-4)


def test_blinks_do_not_pass_for_theta():
    samples = eeg(120, 1, 64.0)
    rise = mean_slowing(samples + blinks(120, every_s=2.3, rate_hz=64.0)) - mean_slowing(samples)
    assert abs(rise[LEVEL]) < 0.3 and abs(rise[RATIO]) < 0.3


def test_a_dead_channel_stays_finite():
    assert np.isfinite(Slowing(SIGNAL, 1, 250.0).compute(np.zeros((128, 1)))).all()
