import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

from edge.base.errors import InputError
from edge.features.spectrum import Periodogram


@given(st.integers(8, 200), st.integers(0, 130), st.integers(1, 9), st.sampled_from([(0, 100), (4, 30)]))
def test_it_equals_scipy(n, padding, channels, band_hz):
    window = np.random.default_rng(n).normal(40, 10, (n, channels))
    spectrum = Periodogram(n, channels, 200.0, band_hz, n + padding)
    freqs_hz, expected = signal.periodogram(window, 200.0, "hann", n + padding, axis=0)
    inside = (freqs_hz >= band_hz[0] - 1e-9) & (freqs_hz <= band_hz[1] + 1e-9)
    np.testing.assert_allclose(spectrum.freqs_hz, freqs_hz[inside])
    np.testing.assert_allclose(spectrum.compute(window), expected[inside], rtol=1e-9, atol=1e-12)


def test_what_it_cannot_do_is_refused():
    with pytest.raises(InputError, match="longer window"):
        Periodogram(10, 1, 200.0, (4, 8))
    with pytest.raises(InputError, match="too long"):
        Periodogram(12_000, 1, 200.0, (4, 30))
    with pytest.raises(ValueError, match="shape"):
        Periodogram(100, 2, 200.0, (4, 30)).compute(np.zeros((100, 3)))
