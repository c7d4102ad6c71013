"""MVAR with cumulative sums for the eye filter, one product for all the lags, and LAPACK called directly."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.linalg.lapack import dposv

from benchmarks.peers.tuned import Step
from benchmarks.peers.tuned._projection import projection
from edge.base.stream import Floats
from edge.features.eog import BRAIN_UV, EyeFilter
from edge.features.mvar import FLOOR_UV2, MIN_NOISE_FLOOR
from edge.models.bundle import Bundle


def build(bundle: Bundle) -> Step:
    stage, signal, channels = bundle.features, bundle.manifest.signal, bundle.manifest.channels
    n, m, order = signal.window_samples, len(channels), stage.params["order"]
    reject_uv, noise_floor = stage.params["reject_uv"], max(stage.params["noise_floor"], MIN_NOISE_FLOOR)
    padded = np.zeros((m, order + n))
    x, flat, averaging = padded[:, order:], padded.reshape(-1), np.full(n, 1 / n)
    delayed = sliding_window_view(padded, n, axis=1).transpose(1, 0, 2)[::-1]
    cancel_eyes = _eye_canceller(EyeFilter(signal, channels, stage.arrays.get("eye_weights")), x)
    products = np.zeros((order + 1, m, m))  # [lag, b, a] is the sum of x[a, t] x[b, t - lag]
    places = np.arange(products.size).reshape(products.shape)
    lags = np.abs(np.arange(order) - np.arange(order)[:, None])
    # Right below the diagonal, which is above it for LAPACK; both sides come out in Fortran's order.
    in_system = places[lags].transpose(0, 2, 1, 3).reshape(m * order, -1).copy()
    in_right = places[1:].reshape(-1, m).T.copy()
    variances, project = products[0].reshape(-1)[:: m + 1], projection(stage)

    def features(window_uv: Floats) -> Floats | None:
        x[...] = window_uv.T
        cancel_eyes(window_uv)
        np.subtract(x, (x @ averaging)[:, None], x)
        if flat[flat.argmax()] > reject_uv or flat[flat.argmin()] < -reject_uv:
            return None
        np.matmul(delayed, x.T, products)
        np.add(variances, noise_floor * sum(variances.tolist()) / m + n * FLOOR_UV2, variances)
        solution = dposv(products.take(in_system).T, products.take(in_right).T, 0, 1, 1)[1]
        return project(solution.T.ravel())

    return features


def _eye_canceller(eyes: EyeFilter, x: Floats) -> Step:
    """Works on ``x`` in place. In the ratio of two decaying sums the decay cancels, leaving plain sums."""
    (m, n), span, half = x.shape, eyes.span, eyes.span // 2
    if not len(eyes.forehead):
        return lambda window_uv: None
    mixing = np.isin(np.arange(m), eyes.forehead) / (len(eyes.forehead) * span)
    growth = eyes.forgetting ** -np.arange(1.0, n + 1)
    start, prior = eyes.prior * eyes.weights[:m], eyes.prior
    held, summed, cross = np.zeros(n + span), np.zeros(n + span), np.zeros((m, n))
    before, middle, after = held[1 : half + 1], held[half + 1 : n + half + 1], held[n + half + 1 :]
    ahead, behind, first = summed[span:], summed[:n], cross[:, 0]

    def cancel(window_uv: Floats) -> None:
        window_uv.dot(mixing, middle)
        before.fill(middle[0])
        after.fill(middle[-1])
        np.add.accumulate(held, out=summed)
        slow = ahead - behind
        if slow[slow.argmax()] <= BRAIN_UV and slow[slow.argmin()] >= -BRAIN_UV:
            return
        reference = slow - np.minimum(np.maximum(slow, -BRAIN_UV), BRAIN_UV)
        weighted = reference * growth
        np.multiply(x, weighted, cross)
        np.add(first, start, first)
        np.add.accumulate(cross, 1, out=cross)
        np.multiply(cross, reference / (np.add.accumulate(weighted * reference) + prior), cross)
        np.subtract(x, cross, x)

    return cancel
