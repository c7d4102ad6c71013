import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import argrelextrema

from edge.base.errors import InputError
from edge.base.stage import Stage
from edge.dsp.spec import SignalSpec
from edge.features.spline import Extractor, Smoother
from train.methods.parts.splines import Spline

N = 200
SIGNAL = SignalSpec(200.0, (1.0, 40.0), 1.0, 1.0)
SPLINE = Spline(N, 200.0, 90, 1e-8)


def extractor(reference, pairs, distance_uv=15.0):
    baseline = np.append(reference, np.mean(reference**2, axis=0))
    limits = {"baseline_low": np.full_like(baseline, -1e6), "baseline_high": np.full_like(baseline, 1e6)}
    arrays = {**SPLINE.arrays(), "baseline": baseline, **limits}
    stage = Stage("spline", {"pairs": pairs, "distance_uv": distance_uv}, arrays)
    return Extractor(stage, SIGNAL, ["Cz"] * reference.shape[1])


def turning_points(curve):
    found = np.union1d(argrelextrema(curve, np.greater), argrelextrema(curve, np.less))
    return found[(found >= 3) & (found < len(curve) - 3)]


@given(st.sampled_from([1, 2, 6, 19, 30]), st.integers(1, 40), st.floats(0, 40), st.integers(0, 99))
def test_the_pairs_are_those_of_a_plain_search(m, pairs, distance_uv, seed):
    reference, earlier, window = np.random.default_rng(seed).normal(0, 15, (3, N, m))
    reference, curves = SPLINE.smooth(reference), SPLINE.smooth(window)
    expected = np.zeros((m, pairs, 7))
    for row, own, other in zip(expected, curves.T, reference.T, strict=True):
        theirs = turning_points(other)
        kept = [
            t
            for t in turning_points(own)
            if np.any((np.abs(theirs - t) <= 3) & (np.abs(other[theirs] - own[t]) >= distance_uv))
        ]
        for values, t in zip(row, kept, strict=False):
            values[:] = own[t - 3 : t + 4]
    features = extractor(reference, pairs, distance_uv)
    features.compute(earlier)
    np.testing.assert_allclose(features.compute(window), expected.ravel(), atol=1e-9)
    np.testing.assert_array_equal(features.found, expected.any(axis=2).sum(axis=1))


def test_few_or_no_pairs_still_give_a_full_vector():
    wave = 20 * np.sin(2 * np.pi * np.arange(N) / N)[:, None] * np.ones(2)
    features = extractor(wave, pairs=5)
    few = features.compute(-wave).reshape(2, 5, 7).copy()
    np.testing.assert_allclose(few[:, :2, 3], [[-20, 20]] * 2, atol=1e-3)
    assert not few[:, 2:].any()
    for window in (wave, np.zeros((N, 2)), np.full((N, 2), 50.0)):
        np.testing.assert_array_equal(features.compute(window), np.zeros(70))
    np.testing.assert_array_equal(extractor(0 * wave, pairs=5).compute(wave), np.zeros(70))


def test_calibration_gives_a_reference_of_the_drivers_own_size():
    windows = np.random.default_rng(0).normal(0, 1, (40, N, 2)) * [10, 30]
    features = extractor(np.ones((N, 2)), pairs=3)
    features.set_baseline(np.mean([features.summarise(window).copy() for window in windows], axis=0))
    sizes = np.sqrt(np.mean([SPLINE.smooth(window) ** 2 for window in windows], axis=(0, 1)))
    np.testing.assert_allclose(np.sqrt(np.mean(features.reference**2, axis=0)), sizes)
    assert features.compute(windows[0]).any()
    features.set_baseline(None)
    assert not features.compute(windows[0]).any()


@given(st.integers(20, 120), st.floats(0, 1), st.integers(1, 9))
def test_the_kernels_fit_equals_lapacks(n, share, m):
    spline = Spline(n, 100.0, 4 + int(share * (n - 4)), 1e-7)
    y = np.random.default_rng(n).normal(0, 20, (n, m))
    smoother = Smoother(Stage("spline", arrays=spline.arrays()), n, m)
    np.testing.assert_allclose(smoother.smooth(y), spline.smooth(y), atol=1e-9)


def test_a_basis_that_points_outside_its_system_is_refused():
    arrays = SPLINE.arrays()
    with pytest.raises(InputError, match="out of order"):
        Smoother(Stage("spline", arrays=arrays | {"first_basis": arrays["first_basis"] + 1}), N, 1)
