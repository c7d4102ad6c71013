"""The metric transfer learning framework (Xu et al. 2017), a transfer baseline of the LightFD paper."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import pdist
from sklearn.metrics.pairwise import rbf_kernel

from edge.base.stream import Floats, Ints
from train.baselines._csp import CspBaseline, CspOptions
from train.methods.parts.classifiers import Neighbours
from train.methods.parts.sampling import require_at_least, spread

# The settings of the authors' demonstration, which sums over 100 pairs; the mean over more is less noisy.
PAIR_WEIGHT, ANCHOR, METRIC_STEP, WEIGHT_STEP = 100.0, 1e4, 1e-4, 1e-5
RELATIVE, RATIO_CENTRES = 0.5, 100
RATIO_RIDGE = 0.1  # the middle of the range that they search


@dataclass(frozen=True)
class Options(CspOptions):
    neighbours: int = 1
    pairs: int = 5000
    iterations: int = 100

    def __post_init__(self) -> None:
        require_at_least(self, neighbours=1, pairs=10, iterations=1)


class Mtlf(CspBaseline):
    """Learns a map A and a weight w for each source window, by alternating gradient steps on

        |A|^2 + ANCHOR |w - w0|^2 + PAIR_WEIGHT mean(w_i w_j delta_ij |A (x_i - x_j)|^2),

    where delta is positive for a pair of one class and negative otherwise, and w0 is how much likelier the
    window is in the target than in the source. With no target, w0 is 1. Nearest neighbours then classify.
    """

    name = "mtlf"
    Options = Options
    paper_split = "transductive"
    adapts = True

    def learn(self, x: Floats, y: Ints, target: Floats | None) -> None:
        options = self.options
        i, j = np.random.default_rng(self.seed).integers(len(x), size=(2, options.pairs))
        same, gaps = y[i] == y[j], x[i] - x[j]
        delta = PAIR_WEIGHT / len(same) * np.where(same, 1.0, -same.sum() / max(1, (~same).sum()))
        weights = anchor = _to_mean_one(np.ones(len(x)) if target is None else density_ratio(x, target))
        metric = np.eye(x.shape[1])
        for _ in range(options.iterations):
            scatter = gaps.T * (delta * weights[i] * weights[j]) @ gaps
            metric -= 2 * METRIC_STEP * (metric + scatter @ metric)
            # The objective has no lowest value in A's scale, and the vote does not depend on it.
            metric *= np.sqrt(len(metric)) / np.linalg.norm(metric)
            terms = delta * np.sum((gaps @ metric) ** 2, axis=1)
            slope = np.bincount(i, terms * weights[j], len(x)) + np.bincount(j, terms * weights[i], len(x))
            weights = _to_mean_one(weights - WEIGHT_STEP * (2 * ANCHOR * (weights - anchor) + slope))
        self.metric, self.weights = metric, weights
        self.vote = Neighbours(x @ metric, y, options.neighbours, self.seed)

    def classify(self, x: Floats) -> Floats:
        return self.vote.predict(x @ self.metric)


def density_ratio(source: Floats, target: Floats) -> Floats:
    """RuLSIF: at each source row, p_target / (RELATIVE p_target + (1 - RELATIVE) p_source)."""
    centres = target[spread(len(target), RATIO_CENTRES)]
    squares = pdist(np.vstack([centres, source[spread(len(source), RATIO_CENTRES)]]), "sqeuclidean")
    gamma = 1 / (float(np.median(squares)) or 1.0)
    at_source, at_target = rbf_kernel(source, centres, gamma), rbf_kernel(target, centres, gamma)
    moments = RELATIVE * at_target.T @ at_target / len(target) + RATIO_RIDGE * np.eye(len(centres))
    moments += (1 - RELATIVE) * at_source.T @ at_source / len(source)
    return at_source @ np.linalg.solve(moments, at_target.mean(axis=0))


def _to_mean_one(weights: Floats) -> Floats:
    """The constraints: no weight is negative, and they sum to the number of windows."""
    weights = weights.clip(np.finfo(float).eps)
    return weights / weights.mean()


METHOD = Mtlf
