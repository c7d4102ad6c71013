"""The vote of the nearest training points."""

import numpy as np

from edge.base.errors import InputError
from edge.base.stage import Stage
from edge.base.stream import Floats, Ints
from edge.dsp.dense import affine, distance_layer
from edge.dsp.jit import kernel
from edge.models.base import Head, Home


class Runner(Head):
    """Arrays: ``points`` (points, features) and their ``labels``. Param: how many ``neighbours`` vote."""

    def __init__(self, stage: Stage, n_features: int, n_outputs: int, home: Home) -> None:
        points = stage.array("points", None, n_features)
        self._labels = stage.array("labels", len(points), dtype=np.int64)
        count = int(stage.params["neighbours"])
        if not 1 <= count <= len(points) or self._labels.min() < 0 or self._labels.max() >= n_outputs:
            raise InputError("its neighbours do not fit its points and classes; train it again")
        self._layer, self._closeness = distance_layer(points)
        self._nearest = np.zeros(count, np.int64)
        self._out = np.zeros(n_outputs)

    def predict(self, features: Floats) -> Floats:
        _vote(features, self._layer, self._closeness, self._labels, self._nearest, self._out)
        return self._out


@kernel
def _vote(x: Floats, layer: Floats, closeness: Floats, labels: Ints, nearest: Ints, out: Floats) -> None:
    affine(x, layer, closeness)
    last, to_beat = len(nearest) - 1, -np.inf
    for point in range(len(labels)):
        if point <= last or closeness[point] > to_beat:
            place = min(point, last)
            while place and closeness[nearest[place - 1]] < closeness[point]:
                nearest[place] = nearest[place - 1]
                place -= 1
            nearest[place] = point
            to_beat = closeness[nearest[min(point, last)]]
    for i in range(len(out)):
        out[i] = 0.0
    for place in range(len(nearest)):
        out[labels[nearest[place]]] += 1
    for i in range(len(out)):
        out[i] /= len(nearest)
