import numpy as np
import pytest
from scipy.signal import periodogram

from edge.base.stage import Stage
from edge.dsp.spec import SignalSpec
from edge.features.psd import Extractor


def extractor(window_s, n_channels, rate_hz=200.0):
    signal = SignalSpec(rate_hz, (1.0, 30.0), window_s, 0.5)
    return Extractor(Stage("psd"), signal, [f"c{number}" for number in range(n_channels)])


@pytest.mark.parametrize("n_channels", [1, 2, 61])
@pytest.mark.parametrize(
    ("window_s", "n_fft", "offsets_hz"),
    [(0.5, 200, [0]), (1.0, 200, [0]), (1.5, 400, [-1 / 2, 0]), (3.0, 600, [-1 / 3, 0, 1 / 3])],
)
def test_it_is_the_log_of_scipys_density_at_each_hertz(n_channels, window_s, n_fft, offsets_hz):
    window = np.random.default_rng(0).normal(5, 20, (round(200 * window_s), n_channels))
    freqs_hz, power = periodogram(window, 200, "hann", n_fft, axis=0)
    wanted = [
        np.mean([power[np.isclose(freqs_hz, hertz + offset)][0] for offset in offsets_hz], axis=0)
        for hertz in range(4, 31)
    ]
    got = extractor(window_s, n_channels).compute(window)
    np.testing.assert_allclose(got, np.log(np.ravel(wanted) + 1e-6), atol=1e-9)


def test_a_flat_window_stays_finite():
    assert np.isfinite(extractor(0.5, 2).compute(np.zeros((100, 2)))).all()


def test_a_rate_too_low_for_30_hz_is_refused():
    with pytest.raises(ValueError, match="50 Hz"):
        extractor(0.5, 2, rate_hz=50.0)
