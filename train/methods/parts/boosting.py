"""LightGBM, fitted and called as the compiled trees will see it."""

from typing import Any

import lightgbm
import numpy as np
from numpy.typing import NDArray

from edge.base.stream import Floats


def fit_booster(
    x: Floats, y: NDArray[Any], n_classes: int, rounds: int, seed: int, **params: Any
) -> lightgbm.Booster:
    """Classes weigh equally, however long each was recorded. ``n_classes`` of 0 regresses."""
    weights = None
    if n_classes:
        weights = (len(y) / n_classes / np.maximum(np.bincount(y, minlength=n_classes), 1))[y]
    objective = {0: "regression", 2: "binary"}.get(n_classes, "multiclass")
    settings = {
        "objective": objective,
        "num_class": n_classes if objective == "multiclass" else 1,
        "seed": seed,
        "deterministic": True,
        "force_col_wise": True,
        "num_threads": 1,  # folds are what runs in parallel
        "verbosity": -1,
        **params,
    }
    return lightgbm.train(settings, lightgbm.Dataset(x.astype(np.float32), y, weight=weights), rounds)


def predict_booster(booster: lightgbm.Booster, x: Floats) -> Floats:
    """Shape (rows, outputs); a binary model gives both classes."""
    outputs = np.asarray(booster.predict(x.astype(np.float32), num_threads=1), np.float64)
    if booster.params["objective"] == "binary":
        return np.column_stack([1 - outputs, outputs])
    return outputs if outputs.ndim == 2 else outputs[:, None]
