"""The LightFD paper's large-margin nearest-neighbour baseline, with 3 neighbours."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize
from sklearn.neighbors import NearestNeighbors

from edge.base.stream import Floats, Ints
from train.baselines._csp import CspBaseline, CspOptions
from train.methods.parts.classifiers import Neighbours
from train.methods.parts.sampling import MIN_WINDOWS, balanced, require_at_least

PUSH = 0.5  # the impostors' share of the loss
PAIRS_AT_ONCE = 2**17  # distances held at a time: they stay in the cache


@dataclass(frozen=True)
class Options(CspOptions):
    neighbours: int = 3
    iterations: int = 30
    max_windows: int = 2000  # for the metric, whose every step compares all pairs; the vote uses the rest too

    def __post_init__(self) -> None:
        require_at_least(self, neighbours=1, iterations=1, max_windows=MIN_WINDOWS)


class Lmnn(CspBaseline):
    name = "lmnn"
    Options = Options

    def learn(self, x: Floats, y: Ints, target: Floats | None) -> None:
        options, width = self.options, x.shape[1]
        kept = balanced(y, options.max_windows, self.seed)
        friends = target_neighbours(x[kept], y[kept], options.neighbours)
        result = minimize(
            loss_and_gradient,
            np.eye(width).ravel(),
            (x[kept], y[kept], friends),
            method="L-BFGS-B",
            jac=True,
            options={"maxiter": options.iterations, "ftol": 1e-5},
        )
        self.metric = result.x.reshape(width, width) / (np.linalg.norm(result.x) or 1.0)
        self.vote = Neighbours(x @ self.metric, y, options.neighbours, self.seed)

    def classify(self, x: Floats) -> Floats:
        return self.vote.predict(x @ self.metric)


def target_neighbours(x: Floats, y: Ints, count: int) -> Ints:
    """Each row's nearest rows of its own class, (rows, count); fewer if a class is that small."""
    friends = np.zeros((len(x), min(count, np.bincount(y).min() - 1)), np.int64)
    for label in np.unique(y):
        rows = np.flatnonzero(y == label)
        search = NearestNeighbors(n_neighbors=friends.shape[1]).fit(x[rows])
        friends[rows] = rows[search.kneighbors(return_distance=False)]
    return friends


def loss_and_gradient(flat: Floats, x: Floats, y: Ints, friends: Ints) -> tuple[float, Floats]:
    """For the map ``x @ flat.reshape(features, features)``, with d a squared distance after it: the sum of
    (1 - PUSH) d(row, friend), and of PUSH max(0, 1 + d(row, friend) - d(row, other)) over other classes."""
    metric = flat.reshape(x.shape[1], -1)
    z = x @ metric
    norms = np.sum(z**2, axis=1)
    gaps = x[:, None] - x[friends]
    near = np.sum((gaps @ metric) ** 2, axis=2)
    # The loss is linear in the distances while the same hinges are active, so counting those is enough.
    impostors = np.zeros(near.shape)
    scatter = np.zeros_like(metric)
    for label in np.unique(y):
        ours, others = np.flatnonzero(y == label), y != label
        x_other, z_other, other_norms = x[others], z[others], norms[others]
        pushed = np.zeros(len(x_other))
        for rows in np.array_split(ours, 1 + len(ours) * len(x_other) // PAIRS_AT_ONCE):
            far = -2 * z[rows] @ z_other.T + other_norms
            active = far < (1 + near[rows] - norms[rows, None]).T[:, :, None]
            impostors[rows] = np.count_nonzero(active, axis=2).T
            counts = active.sum(axis=0, dtype=np.uint16).astype(np.float64)
            cross = x[rows].T @ (counts @ x_other)
            scatter += PUSH * (cross + cross.T - x[rows].T * counts.sum(axis=1) @ x[rows])
            pushed += counts.sum(axis=0)
        scatter -= PUSH * x_other.T * pushed @ x_other
    gaps = gaps.reshape(-1, x.shape[1])
    scatter += gaps.T * (1 - PUSH + PUSH * impostors.ravel()) @ gaps
    half_gradient = scatter @ metric
    return float(np.sum(metric * half_gradient) + PUSH * impostors.sum()), 2 * half_gradient.ravel()


METHOD = Lmnn
