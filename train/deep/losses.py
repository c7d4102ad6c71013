"""The alignment losses, for all source people at once.

Features are (sources, windows, width) and probabilities (sources, windows, classes): row j is what source j's
branch makes of its own person's batch, or of the one target batch. Each loss has shape (sources,).
"""

import math
from typing import Any

import torch
from torch import Tensor
from torch.nn import functional

N_GAUSSIANS = 5  # of widths 4, 2, 1, 1/2 and 1/4 times the mean squared distance
WIDEST = 4.0
TINY = 1e-12  # keeps 0 / 0 at 0


def ramp(progress: float) -> float:
    """The weight of alignment, from 0 at the start of training to nearly 1 at its end (``progress`` = 1)."""
    return 2 / (1 + math.exp(-10 * progress)) - 1


def label_mmd(source: Tensor, target: Tensor, labels: Tensor, target_probabilities: Tensor) -> Tensor:
    """LA-MSDA's local loss, and DSAN's: the mean over classes of ``u'Kss u + v'Ktt v - 2 u'Kst v``.

    A class counts when the source batch has it and it is the likeliest class of some target window.
    """
    n_classes = target_probabilities.shape[2]
    u = functional.one_hot(labels, n_classes).to(source.dtype)
    v = target_probabilities.detach()
    shared = u.any(1, keepdim=True) & functional.one_hot(v.argmax(2), n_classes).any(1, keepdim=True)
    signed = torch.cat([_unit_sum(u, 1), -_unit_sum(v, 1)], 1) * shared
    return _KernelForm.apply(_scaled(source, target), signed) / shared.sum((1, 2)).clamp(min=1)


def mmd(source: Tensor, target: Tensor) -> Tensor:
    """MFSAN's loss: the same kernel, with no regard to class."""
    u, v = (_unit_sum(torch.ones_like(side[:, :, :1]), 1) for side in (source, target))
    return _KernelForm.apply(_scaled(source, target), torch.cat([u, -v], 1))


def weighted_discrepancy(target_probabilities: Tensor) -> Tensor:
    """LA-MSDA's global loss: the distances to the other classifiers, the closest weighing most.

    The weights carry no gradient: through them, the loss would fall as the farthest classifier moves away.
    """
    distances = _distances(target_probabilities).sort(1).values[:, 1:]  # the first is the classifier's own 0
    return (distances * _unit_sum(distances.detach(), 1).flip(1)).sum(1)


def mean_discrepancy(target_probabilities: Tensor) -> Tensor:
    """MFSAN's: the plain mean of those distances."""
    return _distances(target_probabilities).sum(1) / max(len(target_probabilities) - 1, 1)


def domain_confusion(source: Tensor, target: Tensor, discriminator: torch.nn.Module) -> Tensor:
    """DANN's: the discriminator's cross-entropy, whose gradient reaches the features reversed."""
    features = torch.cat([source, target], 1)
    logits = discriminator(2 * features.detach() - features)[:, :, 0]
    is_target = torch.zeros_like(logits)
    is_target[:, source.shape[1] :] = 1
    return functional.binary_cross_entropy_with_logits(logits, is_target, reduction="none").mean(1)


def _unit_sum(values: Tensor, axis: int) -> Tensor:
    return values / values.sum(axis, keepdim=True).clamp(min=TINY)


def _distances(probabilities: Tensor) -> Tensor:
    """(sources, sources): the mean of ``|p_j - p_k|`` over windows and classes."""
    flat = probabilities.flatten(1)
    return (flat[:, None] - flat).abs().mean(2)


def _scaled(source: Tensor, target: Tensor) -> Tensor:
    """Both batches, in units in which the widest Gaussian is ``exp(-distance ** 2)``.

    The gradient runs through the unit too. Were it a constant, shrinking all features would seem to lower the
    loss, and that pull can keep a network that starts from scratch at chance.
    """
    points = torch.cat([source, target], 1)
    points = points - points.mean(1, keepdim=True)
    mean_squared_distance = 2 * points.square().sum((1, 2), keepdim=True) / (points.shape[1] - 1)
    return points * (WIDEST * mean_squared_distance).clamp(min=TINY).rsqrt()


class _KernelForm(torch.autograd.Function):
    """The sum of ``w'Kw`` over the columns of ``signed``, where K is the sum of Gaussians over ``points``.

    The gradient is written out, because autograd would keep and revisit a dozen (points, points) arrays.
    """

    @staticmethod
    def forward(context: Any, points: Tensor, signed: Tensor) -> Tensor:
        norms = points.square().sum(2, keepdim=True)
        gaussian = torch.baddbmm(-norms, points, points.mT, alpha=2).sub_(norms.mT).exp_()
        kernel, slope = gaussian.clone(), gaussian.clone()
        for halvings in range(1, N_GAUSSIANS):  # squaring a Gaussian halves its width
            kernel.add_(gaussian.square_())
            slope.add_(gaussian, alpha=2**halvings)
        context.save_for_backward(points, slope.mul_(signed @ signed.mT))
        return (signed * (kernel @ signed)).sum((1, 2))

    @staticmethod
    def backward(context: Any, outer: Tensor) -> tuple[Tensor, None]:
        points, pull = context.saved_tensors
        return (pull @ points - pull.sum(2, keepdim=True) * points) * (4 * outer[:, None, None]), None
