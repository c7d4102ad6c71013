import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from statsmodels.regression.linear_model import yule_walker
from statsmodels.tsa.api import VAR

from edge.base.errors import InputError
from edge.base.stage import Stage
from edge.dsp.spec import SignalSpec
from edge.features.mvar import Extractor
from tests.support.processes import TRUE_LAGS, autoregressive


def extractor(n, m, order, reject_uv=1e6, noise_floor=0.0):
    stage = Stage("mvar", {"order": order, "reject_uv": reject_uv, "noise_floor": noise_floor})
    return Extractor(stage, SignalSpec(500.0, (1.0, 40.0), n / 500, 1.0), ["Cz"] * m)


def test_it_recovers_a_known_process_and_agrees_with_statsmodels():
    x = autoregressive(20_000)
    found = extractor(len(x), 3, 3).compute(x).reshape(3, 9)
    np.testing.assert_allclose(found, np.hstack(TRUE_LAGS), atol=0.03)
    # Least squares and Yule-Walker differ by terms of order 1 / samples.
    np.testing.assert_allclose(found, np.hstack(VAR(x).fit(3).coefs), atol=1e-3)


def test_one_channel_equals_statsmodels_yule_walker():
    x = autoregressive(1000)[:, :1].copy()
    expected = yule_walker(x[:, 0], 5, method="mle", result_object=False)[0]
    np.testing.assert_allclose(extractor(1000, 1, 5).compute(x), expected, atol=1e-8)


@given(st.sampled_from([1, 2, 3, 6, 19, 30]), st.integers(1, 6), st.integers(400, 403), st.integers(0, 99))
def test_it_equals_least_squares_on_the_zero_padded_window(m, order, n, seed):
    rng = np.random.default_rng(seed)
    features = extractor(n, m, order + 1), extractor(n, m, order)
    features[1].compute(rng.normal(0, 1e3, (n, m)))  # an earlier window leaves nothing behind
    x = rng.normal(5, 10, (n, m)) + rng.normal(0, 1, (n, m)).cumsum(axis=0)
    padded = np.pad(x - x.mean(axis=0), ((0, order), (0, 0)))
    past = np.hstack([np.roll(padded, lag, axis=0) for lag in range(1, order + 1)])
    expected = np.linalg.lstsq(past, padded, rcond=None)[0]
    np.testing.assert_allclose(features[1].compute(x), expected.T.ravel(), atol=1e-6)

    features[0].compute(x)
    noise = padded - past @ expected
    log_determinant = np.linalg.slogdet(noise.T @ noise / n)[1]
    assert features[0].log_determinants()[order] == pytest.approx(log_determinant, abs=1e-5)


def test_the_noise_floor_acts_as_added_white_noise():
    x = autoregressive(30_000)
    noisy = x + np.random.default_rng(1).normal(0, np.sqrt(0.3 * x.var(axis=0).mean()), x.shape)
    floored = extractor(len(x), 3, 3, noise_floor=0.3).compute(x)
    np.testing.assert_allclose(floored, extractor(len(x), 3, 3).compute(noisy), atol=0.02)
    assert np.abs(floored - np.hstack(TRUE_LAGS).ravel()).max() > 0.1


def test_flat_bridged_and_average_referenced_channels_stay_bounded():
    x, features = autoregressive(1000), extractor(1000, 3, 4)
    np.testing.assert_array_equal(features.compute(np.full_like(x, 7.0)), 0)
    for broken in (x * [1, 0, 1], x[:, [0, 0, 1]], x - x.mean(axis=1, keepdims=True)):
        assert np.abs(features.compute(np.ascontiguousarray(broken))).max() < 2


@pytest.mark.parametrize("value", [110.0, -110.0, np.nan, np.inf])
def test_one_sample_beyond_the_limit_rejects_the_window(value):
    x, features = autoregressive(1001), extractor(1001, 3, 2, reject_uv=100)
    before = features.compute(x).copy()
    spoilt = x.copy()
    spoilt[-1, 2] = value
    assert features.compute(spoilt) is None
    np.testing.assert_array_equal(features.compute(x), before)


@pytest.mark.parametrize("order", [0, -1, 400])
def test_an_impossible_order_is_refused(order):
    with pytest.raises(InputError, match="use 1 to 333"):
        extractor(1000, 3, order)
