from dataclasses import replace

import numpy as np

from tests.support.deep import noise
from train.deep.batches import Sampler, by_similarity, take
from train.methods.parts.psd import SIGNAL


def test_take_gives_the_windows_even_when_they_overlap():
    windows = replace(noise(SIGNAL, 3), starts=np.arange(72) * 7)
    np.testing.assert_array_equal(
        take(windows, np.array([5, 0, 71])), windows.stack()[[5, 0, 71]].astype("f")
    )


def test_batches_are_balanced_and_a_source_borrows_only_the_class_that_it_lacks():
    labels = np.array([0] * 18 + [1] * 2 + [0] * 10)
    first = np.arange(30) < 20
    positions, drawn = Sampler(labels, [first, ~first]).draw(400, np.random.default_rng(0))
    np.testing.assert_array_equal(labels[positions], drawn)
    assert drawn.mean(axis=1).tolist() == [0.5, 0.5]
    assert set(positions[0]) == set(range(20))
    assert set(positions[1]) == set(range(18, 30))


def test_people_are_ranked_by_their_likeness_to_the_target_or_else_to_everybody():
    windows = noise(SIGNAL, people=4, bands=5)
    windows.samples[:] += np.repeat([0, 9, 3, 5], 24 * 5)[:, None]
    target = noise(SIGNAL, people=1, bands=5, seed=1).unlabelled()
    target.samples[:] += 8
    assert by_similarity(windows, target) == ["p1", "p3", "p2", "p0"]
    assert by_similarity(windows, None) == ["p3", "p2", "p0", "p1"]
