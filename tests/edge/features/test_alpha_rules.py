import numpy as np
import pytest

from edge.features import alpha
from edge.features.lid_speed import KEPT, LEVEL
from edge.features.spectrum import Periodogram


def test_the_peaks_are_the_good_channels_mean_log_power_over_the_flanks():
    rings, peaks = np.zeros((7, KEPT, 4)), alpha.AlphaPeaks()
    rings[LEVEL] = np.random.default_rng(0).normal(size=(KEPT, 4))
    assert peaks._steps.shape[1] == peaks._spectrum.power.shape[1]  # the kernel checks no bounds
    steps = np.diff(rings[LEVEL, np.arange(199, 300) % KEPT], axis=0)
    spectrum = Periodogram(100, 4, 50.0, alpha.BAND_HZ)
    power = spectrum.compute(steps)[: len(spectrum.freqs_hz), :4]

    def around(hz):
        return np.log(power[abs(spectrum.freqs_hz - hz) < 0.6].sum(axis=0))

    each = [around(alpha.FIRST_PEAK_HZ + k / 2) for k in range(alpha.N_PEAKS)]
    each = (each - np.mean([around(hz) for hz in alpha.FLANKS_HZ], axis=0)).T
    for good, expected in (
        ((1, 1, 0, 1), [each[:2].mean(0), each[3]]),
        ((0, 0, 1, 0), [each[0] * np.nan, each[2]]),
    ):
        np.testing.assert_allclose(peaks.compute(rings, 300, np.array(good, bool)), expected, atol=1e-5)


def test_a_flat_signal_has_no_peak():
    found = alpha.AlphaPeaks().compute(np.zeros((7, KEPT, 4)), 300, np.ones(4, bool))
    assert found == pytest.approx(np.zeros((2, alpha.N_PEAKS)))
