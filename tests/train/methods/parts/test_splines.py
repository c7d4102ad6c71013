from dataclasses import replace

import numpy as np
import pytest
from scipy.interpolate import make_lsq_spline, make_smoothing_spline

from edge.base.errors import InputError
from edge.base.stage import Stage
from edge.features.spline import Smoother
from tests.support.models import make_windows
from train.methods.fda import Fda
from train.methods.parts.splines import Spline, choose_spline

N, RATE_HZ = 60, 100.0
T = np.arange(N) / RATE_HZ
Y = 20 * np.sin(2 * np.pi * 4 * T) + np.random.default_rng(0).normal(0, 4, N)


def kernel_fit(spline):
    return Smoother(Stage("spline", arrays=spline.arrays()), N, 1).smooth(Y[:, None].copy())[:, 0]


@pytest.mark.parametrize("smoothing", [1e-8, 1e-6, 1e-3])
def test_with_a_knot_at_every_sample_fit_and_gcv_are_scipys_smoothing_splines(smoothing):
    spline = Spline(N, RATE_HZ, N + 2, smoothing)
    influence = np.transpose([make_smoothing_spline(T, unit, lam=smoothing)(T) for unit in np.eye(N)])
    np.testing.assert_allclose(kernel_fit(spline), influence @ Y, atol=1e-7)
    expected = np.mean((Y - influence @ Y) ** 2) / (1 - np.trace(influence) / N) ** 2
    assert spline.gcv(Y[:, None]) == pytest.approx(expected, rel=1e-6)


def test_with_no_penalty_it_is_scipys_least_squares_spline():
    knots = np.concatenate([[0] * 3, np.linspace(0, T[-1], 13), [T[-1]] * 3])
    spline = Spline(N, RATE_HZ, 15, 0.0)
    np.testing.assert_allclose(kernel_fit(spline), make_lsq_spline(T, Y, knots)(T), atol=1e-9)
    assert spline.degrees_of_freedom == pytest.approx(15)


def test_gcv_smooths_noise_and_follows_a_clean_signal():
    windows = make_windows(replace(Fda.signal, window_s=0.2), people=1, seconds=10)
    noise = np.random.default_rng(0).normal(0, 10, windows.samples.shape)
    clean, noisy = choose_spline(windows), choose_spline(replace(windows, samples=windows.samples + noise))
    assert clean.degrees_of_freedom > 2 * noisy.degrees_of_freedom
    fixed = choose_spline(windows, 50, 1e-9)
    assert (fixed.n_bases, fixed.smoothing) == (50, 1e-9)
    with pytest.raises(InputError, match="use 4 to 200"):
        choose_spline(windows, 881)
