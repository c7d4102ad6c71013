from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edge.base.errors import InputError
from edge.base.stage import Stage
from edge.features.csp import Extractor
from tests.support.models import CAP, FOREHEAD, assert_live_equals_trained, make_windows
from train.catalogue import create
from train.methods.lightfd import LightFD
from train.methods.parts.spatial import csp, eye_cleaner, fit_spatial


@pytest.fixture(scope="module")
def cap():
    return make_windows(LightFD.signal, CAP, classes=3)


@given(st.integers(1, 17), st.integers(1, 18), st.integers(5, 130), st.integers(0, 99))
def test_the_kernel_equals_numpy(n_channels, n_filters, n_samples, seed):
    rng = np.random.default_rng(seed)
    ica, filters = rng.normal(size=(n_channels, n_channels)), rng.normal(size=(n_channels, n_filters))
    window = rng.normal(3, 20, (n_samples, n_channels))
    extractor = Extractor(
        Stage("csp", arrays={"ica": ica, "csp": filters}), LightFD.signal, ["x"] * n_channels
    )
    np.testing.assert_allclose(extractor.compute(window), (window @ ica @ filters).var(axis=0), rtol=1e-9)


def test_csp_diagonalises_both_classes_in_a_fixed_order_and_sign():
    rng = np.random.default_rng(0)
    awake, drowsy = (np.cov(rng.normal(size=(5, 40))) for _ in range(2))
    filters = csp(awake, drowsy)
    np.testing.assert_allclose(filters.T @ (awake + drowsy) @ filters, np.eye(5), atol=1e-3)
    shares = filters.T @ awake @ filters
    np.testing.assert_allclose(shares, np.diag(np.diag(shares)), atol=1e-3)
    assert np.all(np.diff(np.diag(shares)) < 0)
    assert np.all(filters.max(axis=0) > -filters.min(axis=0))
    order = rng.permutation(5)
    np.testing.assert_allclose(
        csp(awake[order][:, order], drowsy[order][:, order]), filters[order], atol=1e-9
    )


def test_three_classes_add_the_two_projections(cap):
    stacked = fit_spatial(cap, "stacked", ica=False).arrays["csp"]
    np.testing.assert_allclose(fit_spatial(cap, ica=False).arrays["csp"], stacked[:, :6] + stacked[:, 6:])


def test_ica_removes_blinks_and_keeps_the_rest(cap):
    rng = np.random.default_rng(0)
    brain = rng.normal(0, 10, cap.samples.shape) @ (np.eye(6) + 0.2)
    lids = np.convolve(rng.random(len(brain)) < 1 / 800, np.hanning(80), "same")
    eyes = np.outer(150 * lids, [1, 0.95, 0.15, 0.15, 0.03, 0.03])
    cleaner = eye_cleaner(replace(cap, samples=brain + eyes))
    assert np.abs(eyes @ cleaner).max() < 0.1 * np.abs(eyes).max()
    assert np.corrcoef((brain @ cleaner)[:, 4], brain[:, 4])[0, 1] > 0.99
    np.testing.assert_array_equal(eye_cleaner(replace(cap, samples=brain)), np.eye(6))


def test_ica_does_not_apply_to_two_forehead_channels():
    np.testing.assert_array_equal(eye_cleaner(make_windows(LightFD.signal, people=1)), np.eye(2))


def test_an_average_reference_lowers_the_rank_harmlessly(cap):
    referenced = replace(cap, samples=cap.samples - cap.samples.mean(axis=1, keepdims=True))
    method = create("lightfd:trees=30")
    method.fit(referenced)
    assert np.mean(method.predict(referenced).argmax(axis=1) == cap.y) > 0.6


@pytest.mark.parametrize(
    ("channels", "classes", "filters"), [(FOREHEAD, 2, "added"), (CAP, 3, "added"), (CAP, 3, "stacked")]
)
def test_live_equals_trained(channels, classes, filters, tmp_path):
    windows = make_windows(LightFD.signal, channels, classes)
    method = create(f"lightfd:trees=18:filters={filters}")
    method.fit(windows)
    assert_live_equals_trained(method, windows, tmp_path / "model", atol=1e-12)


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("lihgtfd", "did you mean 'lightfd'"),
        ("lightfd:tres=3", "did you mean 'trees'"),
        ("lightfd:trees=many", "whole number"),
        ("lightfd:trees=0", "at least 1"),
        ("lightfd:learning_rate=nan", "takes a number"),
        ("lightfd:filters=stack", "did you mean 'stacked'"),
    ],
)
def test_bad_options_name_the_remedy(spec, message):
    with pytest.raises(InputError, match=message):
        create(spec)
