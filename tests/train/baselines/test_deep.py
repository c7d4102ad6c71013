import numpy as np
import pytest

from tests.support.deep import accuracy, noise
from train.baselines import psd_svm
from train.catalogue import create


@pytest.mark.parametrize(
    ("spec", "terms"),
    [
        ("dann:width=4:iterations=40:learning_rate=0.01", {"domain"}),
        ("dsan:width=4:iterations=40:learning_rate=0.01", {"local"}),
        ("mfsan:width=4:iterations=40:learning_rate=0.01", {"mmd", "discrepancy"}),
        ("cnn:filters=4:iterations=80", set()),
        ("gru:width=8:iterations=50:learning_rate=0.02", set()),
    ],
)
def test_each_baseline_learns_an_easy_task(spec, terms):
    method = create(f"{spec}:batch=32")
    train, new = (noise(method.signal, people=2, each=100, seed=seed) for seed in (0, 1))
    method.fit(train, new[:100].unlabelled())
    assert accuracy(method, new[100:]) > 0.75  # chance is 0.5
    assert set(method.curves) - {"total", "cross_entropy"} == terms
    assert not method.deployable()


@pytest.mark.parametrize("spec", ["dann:width=1", "dsan:width=1", "mfsan:width=1", "cnn", "gru"])
@pytest.mark.parametrize("n_channels", [1, 61])
def test_each_takes_one_channel_or_a_full_cap_and_three_classes(spec, n_channels):
    method = create(f"{spec}:iterations=1:batch=2")
    windows = noise(method.signal, n_channels, classes=3, people=1, each=6)
    method.fit(windows)
    outputs = method.predict(windows)
    assert outputs.shape == (6, 3)
    np.testing.assert_allclose(outputs.sum(axis=1), 1, atol=1e-6)


@pytest.mark.parametrize(("classes", "bands"), [(2, None), (3, 25)])
def test_the_svms_precomputed_kernel_is_libsvms_own(classes, bands, monkeypatch):
    method = create("psd-svm")
    train, new = (noise(method.signal, classes=classes, bands=bands, seed=seed) for seed in (0, 1))
    method.fit(train)
    outputs = method.predict(new)
    assert accuracy(method, new) > 0.9
    monkeypatch.setattr(psd_svm, "MAX_PRECOMPUTED", 0)
    method.fit(train)
    np.testing.assert_allclose(method.predict(new), outputs, atol=1e-3)
