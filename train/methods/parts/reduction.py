"""Kernel or linear PCA, fitted by scikit-learn and exported for the runtime's ``Projection``."""

from typing import Literal

import numpy as np
from sklearn.decomposition import PCA
from sklearn.kernel_approximation import Nystroem
from sklearn.pipeline import Pipeline
from sklearn.preprocessing import StandardScaler

from edge.base.errors import InputError
from edge.base.stage import Stage
from edge.base.stream import Floats
from edge.features.projection import Projection

Reduce = Literal["kpca", "pca", "none"]

MIN_SIGMA, MAX_SIGMA = 0.1, 100.0  # beyond them, no two windows are alike, or all are


def fit_reduction(x: Floats, kind: Reduce, keep: float, landmarks: int, sigma: float, seed: int) -> Pipeline:
    """``keep`` is a number of components or, under 1, a share of the variance.

    Kernel PCA is PCA in the span of at most ``landmarks`` training windows (Nystroem), and is exact when
    there are no more windows than that. ``sigma`` is in units of the standardised windows' RMS length, so
    that one value serves any number of channels.
    """
    if not MIN_SIGMA <= sigma <= MAX_SIGMA:
        raise InputError(f"option sigma cannot be {sigma:g}; use {MIN_SIGMA:g} to {MAX_SIGMA:g}")
    if not np.ptp(x, axis=0).any():
        raise InputError("every training window gives the same features; check them with wakeline inspect")
    steps = [("scale", StandardScaler())]
    width = x.shape[1]
    if kind == "kpca":
        gamma, width = 1 / (2 * sigma**2 * width), min(landmarks, len(x))
        steps.append(("kernel", Nystroem(gamma=gamma, n_components=width, random_state=seed)))
    if kind != "none":
        count = keep if keep < 1 else min(int(keep), width, len(x))
        solver = "randomized" if kind == "pca" and keep >= 1 and width > landmarks else "covariance_eigh"
        steps.append(("pca", PCA(count, svd_solver=solver, random_state=seed)))
    return Pipeline(steps).fit(x)


def with_reduction(stage: Stage, reduction: Pipeline) -> Stage:
    """``stage`` with the arrays of its ``Projection``."""
    steps = reduction.named_steps
    arrays = {"mean": steps["scale"].mean_, "scale": steps["scale"].scale_}
    if "pca" in steps:
        components = steps["pca"].components_.T
        arrays |= {"components": components, "offset": -steps["pca"].mean_ @ components}
    if "kernel" in steps:
        kernel = steps["kernel"]
        arrays |= {
            "landmarks": kernel.components_,
            "gamma": np.array(kernel.gamma),
            "components": kernel.normalization_.T @ components,
        }
    return Stage(stage.kind, stage.params, stage.arrays | arrays)


def project(stage: Stage, x: Floats) -> Floats:
    """Rows through the runtime's kernel, so that a tree's thresholds are set on what the car computes."""
    projection = Projection(stage, x.shape[1])
    return np.array([projection.apply(row).copy() for row in np.ascontiguousarray(x)])
