"""``spectral``'s features, as the usual peer has them: one FFT, and every sum over bins as a product."""

from benchmarks.peers.spectral import feature_function
from benchmarks.peers.tuned import Step
from edge.models.bundle import Bundle


def build(bundle: Bundle) -> Step:
    arrays = bundle.features.arrays
    features = feature_function(bundle.manifest.signal, arrays["regions"], arrays["forehead"])
    baseline = arrays["baseline"]
    return lambda window_uv: features(window_uv) - baseline
