import itertools
import math

import numpy as np
import pytest

torch = pytest.importorskip("torch")

from train.deep import losses  # noqa: E402


def tensor(values):
    return torch.tensor(values, dtype=torch.float64)


def gaussians(squared_distance, beta):
    return sum(math.exp(-squared_distance / (2**m * beta)) for m in range(-2, 3))


def by_pairs(source, target, u, v):
    """u'Kss u + v'Ktt v - 2 u'Kst v, a pair of points at a time."""
    beta = np.mean([math.dist(a, b) ** 2 for a, b in itertools.combinations([*source, *target], 2)])

    def form(left, a, right, b):
        pairs = itertools.product(zip(left, a / a.sum(), strict=True), zip(right, b / b.sum(), strict=True))
        return sum(p * q * gaussians(math.dist(x, y) ** 2, beta) for (x, p), (y, q) in pairs)

    return form(source, u, source, u) + form(target, v, target, v) - 2 * form(source, u, target, v)


def test_the_ramp():
    assert [losses.ramp(p) for p in (0, 0.1, 1)] == pytest.approx([0, 0.4621172, 0.9999092])


def test_mmd_of_two_points():
    """Their distance is the mean distance, so it is 2 (5 - e^-4 - e^-2 - e^-1 - e^-0.5 - e^-0.25)."""
    assert losses.mmd(tensor([[[0.0]]]), tensor([[[7.0]]])).item() == pytest.approx(6.1862764)


def test_label_mmd_on_a_line():
    """Sources at 0 and 1 meet targets at 1 and 0 of the opposite class. The mean squared distance is 4/6."""
    source, target, labels = tensor([[[0.0], [1.0]]]), tensor([[[1.0], [0.0]]]), torch.tensor([[0, 1]])
    crossed, matched = tensor([[[1, 0], [0, 1]]]), tensor([[[0, 1], [1, 0]]])
    assert losses.label_mmd(source, target, labels, crossed).item() == pytest.approx(
        2 * (5 - gaussians(1, 4 / 6))
    )
    assert losses.label_mmd(source, target, labels, matched).item() == pytest.approx(0, abs=1e-12)
    assert losses.mmd(source, target).item() == pytest.approx(0, abs=1e-12)


def test_both_mmds_equal_sums_over_pairs_and_only_shared_classes_count():
    rng = np.random.default_rng(0)
    source, target = rng.normal(size=(4, 4, 3)), rng.normal(1, 2, (4, 3, 3))
    labels = np.array([[0, 1, 2, 0], [0, 1, 1, 0], [0, 1, 2, 2], [0, 0, 0, 0]])
    likeliest = np.array([[0, 1, 2], [0, 1, 2], [2, 2, 0], [1, 2, 1]])
    shared = [(0, 1, 2), (0, 1), (0, 2), ()]
    soft = rng.random((4, 3, 3)) + np.eye(3)[likeliest]
    soft /= soft.sum(axis=2, keepdims=True)

    local = [
        sum(by_pairs(source[j], target[j], labels[j] == c, soft[j, :, c]) / len(classes) for c in classes)
        for j, classes in enumerate(shared)
    ]
    got = losses.label_mmd(tensor(source), tensor(target), torch.tensor(labels), tensor(soft))
    assert got.tolist() == pytest.approx(local)
    whole = [by_pairs(source[j], target[j], np.ones(4), np.ones(3)) for j in range(4)]
    assert losses.mmd(tensor(source), tensor(target)).tolist() == pytest.approx(whole)


def test_the_written_out_gradient_equals_finite_differences_and_skips_the_pseudo_labels():
    rng = np.random.default_rng(1)
    source, target = (tensor(rng.normal(size=(2, 4, 3))).requires_grad_() for _ in range(2))
    labels = torch.tensor([[0, 1, 1, 0]] * 2)
    soft = tensor([[[0.9, 0.1], [0.2, 0.8], [0.6, 0.4], [0.3, 0.7]]] * 2).requires_grad_()
    assert torch.autograd.gradcheck(lambda s, t: losses.label_mmd(s, t, labels, soft), (source, target))
    assert torch.autograd.gradcheck(losses.mmd, (source, target))
    losses.label_mmd(source, target, labels, soft).sum().backward()
    assert soft.grad is None


def test_identical_features_give_no_loss_and_no_nan():
    features = torch.ones(1, 4, 3, requires_grad=True)
    loss = losses.mmd(features, features)
    loss.backward()
    assert loss.item() == 0 and features.grad.isfinite().all()


def test_discrepancies():
    """Classifier 0 is 0.1, 0.2 and 0.7 from the others: (0.1 * 0.7 + 0.2 * 0.2 + 0.7 * 0.1) / 1."""
    probabilities = tensor([[[p, 1 - p]] * 2 for p in (0.1, 0.2, 0.3, 0.8)]).requires_grad_()
    weighted = losses.weighted_discrepancy(probabilities)
    assert weighted.tolist() == pytest.approx([0.18, 0.13 / 0.8, 0.14 / 0.8, 1.06 / 1.8])
    assert losses.mean_discrepancy(probabilities).tolist() == pytest.approx([1 / 3, 0.8 / 3, 0.8 / 3, 0.6])
    weighted[0].backward()
    assert probabilities.grad[1:, :, 0].sum(1).tolist() == pytest.approx([0.7 / 2, 0.2 / 2, 0.1 / 2])


@pytest.mark.parametrize("n_sources", [1, 3])
def test_one_classifier_or_equal_ones_have_no_discrepancy(n_sources):
    probabilities = torch.full((n_sources, 4, 2), 0.5)
    assert losses.weighted_discrepancy(probabilities).tolist() == [0] * n_sources
    assert losses.mean_discrepancy(probabilities).tolist() == [0] * n_sources


def test_the_discriminator_descends_while_the_features_ascend():
    """Logits 0 and log 3 give the target's side a probability of 1/2 and 3/4."""
    discriminator = torch.nn.Linear(1, 1, bias=False).double()
    torch.nn.init.ones_(discriminator.weight)
    source, target = tensor([[[0.0]]]).requires_grad_(), tensor([[[math.log(3)]]]).requires_grad_()
    loss = losses.domain_confusion(source, target, discriminator)
    loss.backward()
    assert loss.item() == pytest.approx(-(math.log(1 / 2) + math.log(3 / 4)) / 2)
    assert discriminator.weight.grad.item() == pytest.approx(-math.log(3) / 8)
    assert (source.grad.item(), target.grad.item()) == pytest.approx((-1 / 4, 1 / 8))
