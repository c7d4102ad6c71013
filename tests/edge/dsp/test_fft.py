import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edge.dsp.fft import plan_fft, tapered_fft


@given(st.integers(2, 9), st.floats(0.1, 1), st.integers(1, 9), st.integers(0, 99))
def test_it_equals_numpy(bits, filled, channels, seed):
    rng, n_fft = np.random.default_rng(seed), 2**bits
    n = max(1, round(filled * n_fft))
    taper, out = rng.random(n), np.zeros((channels, 2, n_fft // 2 - 1))
    plan = tuple(plan_fft(taper, n_fft))
    for window in rng.normal(size=(2, n, channels)):  # the second must not see the first's work area
        tapered_fft(window, plan, 1, out)
        expected = np.fft.rfft(window.T * taper, n_fft)[:, 1:-1]
        np.testing.assert_allclose(out[:, 0] + 1j * out[:, 1], expected, atol=1e-11)


@pytest.mark.parametrize("n_fft", [8, 24])
def test_a_length_that_the_kernel_cannot_take_is_refused(n_fft):
    with pytest.raises(ValueError, match="power of two"):
        plan_fft(np.ones(16), n_fft)
