import numpy as np
import pytest

from edge.dsp.spikes import Despiker
from tests.support.eeg import RATE_HZ, blinks, eeg, times


def cleaned(samples, size=1000):
    despiker = Despiker(RATE_HZ, [0, 1])
    return np.concatenate([despiker.clean(samples[n : n + size]) for n in range(0, len(samples), size)])


@pytest.mark.parametrize("size", [1, 7, 1000])
def test_a_glitch_becomes_lost_samples_on_the_picked_channels_only(size):
    samples = eeg(4, 3) + 30_000
    samples[200:203, ::2] = 0.0
    before = samples.copy()
    assert np.argwhere(np.isnan(cleaned(samples, size))).tolist() == [[200, 0], [201, 0], [202, 0]]
    assert np.array_equal(samples, before)


def test_a_jump_that_stays_is_the_new_level():
    samples = eeg(4, 2)
    samples[200:] += 1e5
    lost = np.flatnonzero(np.isnan(cleaned(samples)[:, 0]))
    assert lost[0] == 200 and len(lost) <= 0.1 * RATE_HZ + 1


def test_huge_blinks_and_strong_hum_pass():
    samples = eeg(8, 2) + blinks(8, height_uv=1000) + 3000 * np.sin(2 * np.pi * 50 * times(8))[:, None]
    assert np.array_equal(cleaned(samples)[20:], samples[20:])
