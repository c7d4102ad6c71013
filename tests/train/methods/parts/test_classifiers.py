from dataclasses import replace

import numpy as np
import pytest
from sklearn.multiclass import OneVsRestClassifier
from sklearn.svm import SVC

from edge.base.errors import InputError
from edge.models import machine, neighbours
from train.methods.parts.classifiers import Neighbours, RbfNetwork, Svm

BUILDERS = {
    "ova": lambda x, y: Svm(x, y, 1.0, "ova", 0),
    "ovo": lambda x, y: Svm(x, y, 1.0, "ovo", 0),
    "rbf": lambda x, y: RbfNetwork(x, y, 20, 1.0, 0),
    "knn": lambda x, y: Neighbours(x, y, 5, 0),
}


def blobs(n_classes, seed=0):
    y = np.arange(150) % n_classes
    return np.random.default_rng(seed).normal(size=(150, 5)) + 3 * np.eye(5)[y], y


def head(stage, n_classes):
    return {"machine": machine, "neighbours": neighbours}[stage.kind].Runner(stage, 5, n_classes, None)


@pytest.mark.parametrize("repeats", [False, True])
@pytest.mark.parametrize("n_classes", [2, 3, 4])
@pytest.mark.parametrize("kind", BUILDERS)
def test_the_head_equals_scikit_learn(kind, n_classes, repeats):
    x, y = blobs(n_classes)
    new, truth = blobs(n_classes, seed=1)
    if repeats:  # as windows with no pairs are: the same point under different labels
        x[:25] = new[:5] = 0.0
    new[5] = 1e3
    classifier = BUILDERS[kind](x, y)
    runner = head(classifier.export(None, ()), n_classes)
    live = np.array([runner.predict(row).copy() for row in new])
    np.testing.assert_allclose(live, classifier.predict(new), atol=1e-10)
    np.testing.assert_allclose(live.sum(axis=1), 1)
    assert np.mean(live.argmax(axis=1) == truth) > 0.85


@pytest.mark.parametrize("kind", ["ova", "ovo"])
def test_the_likeliest_class_is_the_one_that_scikit_learns_multiclass_svm_picks(kind):
    x, y = blobs(3)
    new, _ = blobs(3, seed=1)
    ours = BUILDERS[kind](x, y)
    theirs = SVC(gamma=ours.gamma, class_weight="balanced")
    theirs = (OneVsRestClassifier(theirs) if kind == "ova" else theirs).fit(x, y)
    assert np.mean(ours.predict(new).argmax(axis=1) == theirs.predict(new)) > 0.97


def test_on_noise_the_svm_claims_no_confidence():
    x, new = np.random.default_rng(0).normal(size=(2, 300, 5))
    assert np.abs(BUILDERS["ova"](x, np.arange(300) % 2).predict(new) - 0.5).max() < 0.2


@pytest.mark.parametrize(
    ("kind", "name", "shift"),
    [("ova", "contests", 1), ("ovo", "contests", -2), ("knn", "labels", 1), ("knn", "labels", -1)],
)
def test_a_head_that_names_a_class_it_does_not_have_is_refused(kind, name, shift):
    stage = BUILDERS[kind](*blobs(3)).export(None, ())
    with pytest.raises(InputError, match="train it again"):
        head(replace(stage, arrays=stage.arrays | {name: stage.arrays[name] + shift}), 3)
