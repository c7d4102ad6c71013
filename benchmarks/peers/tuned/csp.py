"""LightFD's variances. ``np.var`` alone would cost more than all of this."""

import numpy as np

from benchmarks.peers.tuned import Step
from edge.base.stream import Floats
from edge.models.bundle import Bundle


def build(bundle: Bundle) -> Step:
    arrays, n = bundle.features.arrays, bundle.manifest.signal.window_samples
    filters = arrays["ica"] @ arrays["csp"]
    projected, averaging = np.zeros((n, filters.shape[1])), np.full(n, 1 / n)

    def variances(window_uv: Floats) -> Floats:
        mean = averaging.dot(window_uv.dot(filters, projected))
        return averaging.dot(np.square(projected, projected)) - mean * mean

    return variances
