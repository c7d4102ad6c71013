"""Manifold embedded distribution alignment (Wang et al. 2018), a transfer baseline of the LightFD paper."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, sparse
from scipy.special import softmax
from sklearn.metrics import pairwise_distances_argmin
from sklearn.metrics.pairwise import rbf_kernel
from sklearn.neighbors import kneighbors_graph
from sklearn.preprocessing import normalize
from sklearn.svm import LinearSVC

from edge.base.stream import Floats, Ints
from train.baselines._csp import CspBaseline, CspOptions
from train.methods.parts.sampling import MIN_WINDOWS, balanced, require_at_least, spread

# The authors' defaults.
SUBSPACE, GRAPH_NEIGHBOURS, GAMMA, RIDGE, SMOOTHNESS = 20, 10, 0.5, 0.1, 1.0
MIN_UNIT_FEATURES = 3  # with fewer, scaling a row to unit length leaves next to nothing of it


@dataclass(frozen=True)
class Options(CspOptions):
    alignment: float = 10.0
    iterations: int = 10
    max_windows: int = 1000  # of the source, and half as many of the target: the solve is cubic

    def __post_init__(self) -> None:
        require_at_least(self, alignment=0, iterations=1, max_windows=MIN_WINDOWS)


class Meda(CspBaseline):
    """Kernel ridge regression on the labels, kept smooth over a neighbour graph, and made to give source and
    target the same mean, overall and by class. With no target, the first two remain."""

    name = "meda"
    Options = Options
    paper_split = "transductive"
    adapts = True

    def learn(self, x: Floats, y: Ints, target: Floats | None) -> None:
        options = self.options
        kept = balanced(y, options.max_windows, self.seed)
        x, y, n = x[kept], y[kept], len(kept)
        self.embedding = np.eye(x.shape[1])
        if target is not None:
            target = target[spread(len(target), options.max_windows // 2)]
            if dimensions := min(SUBSPACE, x.shape[1] // 2, len(target) - 1):
                values, vectors = linalg.eigh(flow_kernel(_axes(x, dimensions), _axes(target, dimensions)))
                self.embedding = vectors * np.sqrt(values.clip(0))
            x = np.vstack([x, target])
        self.points = z = self._embed(x)
        gram = rbf_kernel(z, gamma=GAMMA)
        labelled = np.arange(len(z)) < n
        wanted = np.zeros((len(z), y.max() + 1))
        wanted[np.arange(n), y] = 1.0
        system = labelled[:, None] * gram + SMOOTHNESS * (laplacian(z) @ gram) + RIDGE * np.eye(len(z))
        factors = linalg.lu_factor(system)
        self.weights = unaligned = linalg.lu_solve(factors, wanted)
        if target is None:
            return
        guesses = y[pairwise_distances_argmin(z[n:], z[:n])]
        for _ in range(options.iterations):
            # The alignment term has low rank, so Woodbury's identity spares a new factorisation.
            u = np.sqrt(options.alignment) * contrasts(y, guesses, _conditional_share(x, y, guesses))
            moved, seen = linalg.lu_solve(factors, u), u.T @ gram
            self.weights = unaligned - moved @ np.linalg.solve(
                np.eye(len(seen)) + seen @ moved, seen @ unaligned
            )
            previous, guesses = guesses, (gram[n:] @ self.weights).argmax(axis=1)
            if np.array_equal(previous, guesses):
                break

    def classify(self, x: Floats) -> Floats:
        return softmax(rbf_kernel(self._embed(x), self.points, GAMMA) @ self.weights, axis=1)

    def _embed(self, x: Floats) -> Floats:
        return normalize(x @ self.embedding) if x.shape[1] >= MIN_UNIT_FEATURES else x @ self.embedding


def flow_kernel(source: Floats, target: Floats) -> Floats:
    """The mean projector along the shortest path between two subspaces, given as orthonormal columns."""
    left, cosines, right = np.linalg.svd(source.T @ target)
    angles = np.arccos(cosines.clip(0, 1))
    start = source @ left
    towards = normalize(target @ right.T - start * cosines, axis=0)
    even, odd = np.sinc(2 * angles / np.pi), np.sin(angles) * np.sinc(angles / np.pi)
    mixed = start * odd @ towards.T
    return (start * (1 + even) @ start.T + mixed + mixed.T + towards * (1 - even) @ towards.T) / 2


def laplacian(z: Floats) -> sparse.csr_matrix:
    """Normalised, of the nearest-neighbour graph. An edge weighs the cosine between its unit-length ends."""
    graph = kneighbors_graph(z, min(GRAPH_NEIGHBOURS, len(z) - 1), mode="distance")
    graph.data = np.maximum(1 - graph.data**2 / 2, np.finfo(float).eps)
    graph = graph.maximum(graph.T)
    scale = sparse.diags(np.ravel(graph.sum(axis=1)) ** -0.5)
    return sparse.identity(len(z)) - scale @ graph @ scale


def contrasts(y: Ints, guesses: Ints, share: float) -> Floats:
    """U, (source + target, terms), such that U U' is the MMD matrix, scaled to unit Frobenius norm.

    ``share`` of it compares each class's means, and the rest the overall means.
    """
    classes = np.unique(y)
    columns = [np.sqrt((1 - share) * len(classes)) * _contrast(y >= 0, guesses >= 0)]
    columns += [np.sqrt(share) * _contrast(y == c, guesses == c) for c in classes if c in guesses]
    u = np.transpose(columns)
    return u / np.sqrt(np.linalg.norm(u.T @ u))


def _contrast(source: NDArray[np.bool_], target: NDArray[np.bool_]) -> Floats:
    return np.concatenate([source / source.sum(), target / -target.sum()])


def _axes(x: Floats, count: int) -> Floats:
    return np.linalg.svd(x - x.mean(axis=0), full_matrices=False)[2][:count].T


def _conditional_share(x: Floats, y: Ints, guesses: Ints) -> float:
    """The paper's mu: how much of the difference between the domains lies within the classes."""
    source, target = x[: len(y)], x[len(y) :]
    within = np.mean([_a_distance(source[y == c], target[guesses == c]) for c in np.unique(guesses)])
    return float(within / (within + _a_distance(source, target))) if within else 0.0


def _a_distance(source: Floats, target: Floats) -> float:
    """2 (1 - 2 error) of a linear machine that tells them apart. The two weigh equally."""
    is_target = np.repeat([False, True], [len(source), len(target)])
    machine = LinearSVC(dual=False, class_weight="balanced").fit(np.vstack([source, target]), is_target)
    error = (machine.predict(source).mean() + 1 - machine.predict(target).mean()) / 2
    return max(0.0, 2 * (1 - 2 * error))


METHOD = Meda
