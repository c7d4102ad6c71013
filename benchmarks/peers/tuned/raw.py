"""EEGNet takes the window itself."""

import numpy as np

from benchmarks.peers.tuned import Step
from edge.models.bundle import Bundle


def build(bundle: Bundle) -> Step:
    return np.ndarray.ravel
