"""LightFD with NumPy and LightGBM."""

import numpy as np

from benchmarks.peers import Peer
from edge.base.stream import Floats
from train.methods.lightfd import LightFD
from train.windows import Windows


def build(method: LightFD, windows: Windows) -> Peer:
    filters = method.spatial.arrays["ica"] @ method.spatial.arrays["csp"]
    booster, binary = method.booster, len(windows.classes) == 2

    def predict(window_uv: Floats) -> Floats:
        features = (window_uv @ filters).var(axis=0).astype(np.float32)
        outputs = np.asarray(booster.predict(features[None], num_threads=1))[0]
        return np.array([1 - outputs, outputs]) if binary else outputs

    return Peer("NumPy + Booster.predict", predict)
