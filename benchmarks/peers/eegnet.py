"""EEGNet in eager torch: the trained module itself."""

from collections.abc import Callable

import numpy as np
import torch

from benchmarks.peers import Peer
from edge.base.stream import Floats
from train.deep.method import DeepMethod
from train.windows import Windows

FIT_OPTIONS = ("iterations=20",)
TOLERANCE = 1e-5  # both sides work in float32


def eager(method: DeepMethod) -> Callable[[Floats], Floats]:
    """One input (length, channels) to probabilities."""
    torch.set_num_threads(1)
    network = method.network.eval()

    def predict(values: Floats) -> Floats:
        with torch.inference_mode():
            return network(torch.from_numpy(values.astype(np.float32)[None])).numpy()[0]

    return predict


def build(method: DeepMethod, windows: Windows) -> Peer:
    return Peer("eager torch", eager(method), TOLERANCE)
