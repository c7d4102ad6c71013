"""Weighted sums of Gaussians: support vector machines and RBF networks."""

import math

import numpy as np

from edge.base.errors import InputError
from edge.base.stage import Stage
from edge.base.stream import Floats, Ints
from edge.dsp.dense import distance_layer, dot, gaussians
from edge.dsp.jit import kernel
from edge.models.base import Head, Home

REST = -1  # in place of a class: all the others
MAX_LOG_ODDS = 50.0  # certainty, and far from overflow


class Runner(Head):
    """Each contest gives the log odds of one class against another, or against the ``REST``.

    A class's probability is proportional to 1 / (1 + the summed odds against it). That is the normalised
    sigmoid for one-against-all, pairwise coupling for one-against-one, and the softmax for a network.

    Arrays: ``centres`` (centres, features), ``gamma`` (), ``contests`` (contests, 2), ``weights``
    (contests, centres) and ``bias`` (contests,).
    """

    def __init__(self, stage: Stage, n_features: int, n_outputs: int, home: Home) -> None:
        centres = stage.array("centres", None, n_features)
        self._gamma = float(stage.array("gamma"))
        self._contests = stage.array("contests", None, 2, dtype=np.int64)
        if np.any(self._contests < (0, REST)) or np.any(self._contests >= n_outputs):
            raise InputError(f"its kernel machine names a class outside its {n_outputs}; train it again")
        self._weights = stage.array("weights", len(self._contests), len(centres))
        self._bias = stage.array("bias", len(self._contests))
        self._layer, self._similarities = distance_layer(centres, self._gamma)
        self._out = np.zeros(n_outputs)

    def predict(self, features: Floats) -> Floats:
        _predict(
            features,
            self._layer,
            self._gamma,
            self._similarities,
            self._contests,
            self._weights,
            self._bias,
            self._out,
        )
        return self._out


@kernel
def _predict(
    x: Floats,
    layer: Floats,
    gamma: float,
    similarities: Floats,
    contests: Ints,
    weights: Floats,
    bias: Floats,
    out: Floats,
) -> None:
    gaussians(x, layer, gamma, similarities)
    for i in range(len(out)):
        out[i] = 1.0
    for k in range(len(contests)):
        log_odds = dot(weights[k], similarities) + bias[k]
        if abs(log_odds) > MAX_LOG_ODDS:
            log_odds = math.copysign(MAX_LOG_ODDS, log_odds)
        out[contests[k, 0]] += math.exp(-log_odds)
        if contests[k, 1] != REST:
            out[contests[k, 1]] += math.exp(log_odds)
    total = 0.0
    for i in range(len(out)):
        total += 1 / out[i]
    for i in range(len(out)):
        out[i] = 1 / (out[i] * total)
