"""What the ``mvar`` and ``fda`` peers share: the projection in NumPy, then scikit-learn's classifier."""

from collections.abc import Callable

import numpy as np

from edge.base.stage import Stage
from edge.base.stream import Floats
from train.methods.parts.classifiers import Classifier


def classifier_of(features: Stage, classifier: Classifier) -> Callable[[Floats], Floats]:
    """Raw features (inputs,) to probabilities.

    ``Pipeline.transform`` would spend nearly all its time checking one row, which would flatter us. So the
    fitted matrices are taken out of it, and multiplied together beforehand.
    """
    arrays = features.arrays
    landmarks = arrays.get("landmarks", np.zeros((0, 0)))
    norms = np.sum(landmarks**2, axis=1)

    def classify(x: Floats) -> Floats:
        x = (x - arrays["mean"]) / arrays["scale"]
        if len(landmarks):
            x = np.exp(arrays["gamma"] * (2 * (landmarks @ x) - norms - x @ x))
        if "components" in arrays:
            x = x @ arrays["components"] + arrays["offset"]
        return classifier.probabilities(x[None])[0]

    return classify
