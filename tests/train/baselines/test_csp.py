from dataclasses import replace

import numpy as np
import pytest
from scipy import linalg, optimize, stats
from sklearn.metrics.pairwise import rbf_kernel

from tests.support.models import CAP, make_windows
from tests.support.montages import MONTAGES, montage
from train.baselines import lmnn, meda, mtlf
from train.catalogue import create
from train.methods.lightfd import LightFD

NAMES = ("svm", "lmnn", "meda", "mtlf")


def accuracy(method, x, y):
    return np.mean(method.classify(x).argmax(axis=1) == y)


def one_useful_feature(seed, n=300):
    """The first of ten features tells the class."""
    y = np.arange(n) % 2
    x = np.random.default_rng(seed).normal(size=(n, 10))
    x[:, 0] = 0.4 * x[:, 0] + 0.9 * (2 * y - 1)
    return x, y


@pytest.fixture(scope="module")
def drives():
    return make_windows(LightFD.signal, CAP, people=2)


@pytest.mark.parametrize("name", NAMES)
def test_it_learns_and_never_sees_the_targets_labels(name, drives):
    train, target = drives[::2], drives[1::2]
    outputs = []
    for given in (target.unlabelled(), replace(target, y=1 - target.y)):
        method = create(f"{name}:ica=false")
        method.fit(train, given)
        outputs.append(method.predict(target.unlabelled()))
    np.testing.assert_array_equal(*outputs)
    assert np.mean(outputs[0].argmax(axis=1) == target.y) > 0.6
    assert not method.deployable()


@pytest.mark.parametrize("montage_name", MONTAGES)
@pytest.mark.parametrize("name", NAMES)
def test_any_montage_and_any_target_give_probabilities(name, montage_name):
    windows = montage(LightFD.signal, montage_name)
    method = create(f"{name}:ica=false")
    for target in (None, windows[:1], windows[:20]) if method.adapts else (None,):
        method.fit(windows, target)
        np.testing.assert_allclose(method.predict(windows).sum(axis=1), np.ones(len(windows)))


def test_lmnns_loss_is_the_sum_over_triples_and_its_gradient_is_right(monkeypatch):
    monkeypatch.setattr(lmnn, "PAIRS_AT_ONCE", 30)
    rng = np.random.default_rng(0)
    x, y, metric = rng.normal(size=(18, 3)), np.arange(18) % 3, rng.normal(size=(3, 3))
    friends = lmnn.target_neighbours(x, y, 2)
    assert np.all(y[friends] == y[:, None]) and np.all(friends != np.arange(18)[:, None])
    d = np.sum(((x[:, None] - x) @ metric) ** 2, axis=2)
    expected = sum(
        0.5 * d[i, j] + 0.5 * sum(max(0, 1 + d[i, j] - d[i, k]) for k in range(18) if y[k] != y[i])
        for i in range(18)
        for j in friends[i]
    )
    loss, gradient = lmnn.loss_and_gradient(metric.ravel(), x, y, friends)
    assert loss == pytest.approx(expected)
    numeric = optimize.approx_fprime(metric.ravel(), lambda v: lmnn.loss_and_gradient(v, x, y, friends)[0])
    np.testing.assert_allclose(gradient, numeric, atol=1e-3)


@pytest.mark.parametrize("name", ["lmnn", "mtlf"])
def test_a_learnt_metric_stretches_the_feature_that_matters(name):
    method = create(name)
    method.learn(*one_useful_feature(0), None)
    stretch = np.linalg.norm(method.metric, axis=1)
    assert stretch[0] > 1.5 * stretch[1:].max()
    assert accuracy(method, *one_useful_feature(1)) > 0.95


def test_mtlfs_density_ratio_follows_the_true_one():
    rng = np.random.default_rng(0)
    source, target = rng.normal(0, 1, (2000, 1)), rng.normal(1, 1, (2000, 1))
    p, q = stats.norm.pdf(source[:, 0], 1), stats.norm.pdf(source[:, 0])
    assert np.mean(np.abs(mtlf.density_ratio(source, target) - p / (0.5 * p + 0.5 * q))) < 0.1


def test_medas_flow_kernel_is_the_integral_along_the_geodesic():
    source, target = (linalg.orth(a) for a in np.random.default_rng(0).normal(size=(2, 7, 3)))
    mirrors = [2 * basis @ basis.T - np.eye(7) for basis in (source, target)]
    turn = linalg.logm(mirrors[1] @ mirrors[0]).real / 2  # the direct rotation from one to the other
    path = [linalg.expm(t * turn) @ source for t in (np.arange(200) + 0.5) / 200]
    np.testing.assert_allclose(
        meda.flow_kernel(source, target), np.mean([p @ p.T for p in path], 0), atol=1e-5
    )
    np.testing.assert_allclose(meda.flow_kernel(source, source), source @ source.T, atol=1e-7)


def test_medas_weights_solve_its_normal_equations(monkeypatch):
    monkeypatch.setattr(meda, "_conditional_share", lambda *_: 0.3)
    (x, y), (target, _) = one_useful_feature(0, 40), one_useful_feature(1, 20)
    method = create("meda:iterations=1")
    method.learn(x, y, target + 0.3)
    z = method.points
    guesses = y[np.linalg.norm(z[40:, None] - z[:40], axis=2).argmin(axis=1)]
    overall = np.repeat([1 / 40, -1 / 20], [40, 20])
    mmd = 0.7 * 2 * np.outer(overall, overall)
    for label in (0, 1):
        e = np.append((y == label) / np.sum(y == label), (guesses == label) / -np.sum(guesses == label))
        mmd += 0.3 * np.outer(e, e)
    left = np.diag(np.arange(60) < 40) + 10 * mmd / np.linalg.norm(mmd) + meda.laplacian(z).toarray()
    system = left @ rbf_kernel(z, gamma=0.5) + 0.1 * np.eye(60)
    np.testing.assert_allclose(
        system @ method.weights, np.vstack([np.eye(2)[y], np.zeros((20, 2))]), atol=1e-9
    )


def test_meda_recovers_from_a_shifted_target():
    (x, y), (target, truth) = one_useful_feature(0), one_useful_feature(1)
    target[:, 0] += 0.9
    alone, adapted = create("meda"), create("meda")
    alone.learn(x, y, None)
    adapted.learn(x, y, target)
    assert accuracy(adapted, target, truth) > accuracy(alone, target, truth) + 0.03
