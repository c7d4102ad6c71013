"""MVAR with SciPy, NumPy and scikit-learn."""

from collections.abc import Callable

import numpy as np
from scipy import linalg, ndimage, signal

from benchmarks.peers import Peer
from benchmarks.peers._reduced import classifier_of
from edge.base.stream import Floats
from edge.features.eog import BRAIN_UV, EyeFilter
from edge.features.mvar import FLOOR_UV2, MIN_NOISE_FLOOR
from train.methods.mvar import Mvar
from train.windows import Windows


def build(method: Mvar, windows: Windows) -> Peer:
    eyes = EyeFilter(windows.signal, windows.channels, method.features.arrays.get("eye_weights"))
    yule_walker = yule_walker_solver(len(windows.channels), method.order, method.options.noise_floor)
    classify = classifier_of(method.features, method.classifier)

    def predict(window_uv: Floats) -> Floats | None:
        x = without_eyes(window_uv.T, eyes)
        if np.abs(x).max() > method.options.reject_uv:
            return None
        return classify(yule_walker(x).ravel())

    return Peer("SciPy + NumPy + scikit-learn", predict)


def without_eyes(x: Floats, eyes: EyeFilter) -> Floats:
    """(channels, samples). Only the settings of ``eyes`` are used; its recursion is two ``lfilter`` sums."""
    if len(eyes.forehead):
        slow = ndimage.uniform_filter1d(x[eyes.forehead].mean(axis=0), eyes.span, mode="nearest")
        reference = slow - slow.clip(-BRAIN_UV, BRAIN_UV)
        start = eyes.forgetting * eyes.prior * np.append(eyes.weights[: len(x)], 1.0)
        products = np.vstack([x, reference]) * reference
        sums = signal.lfilter([1.0], [1.0, -eyes.forgetting], products, zi=start[:, None])[0]
        x = x - sums[:-1] * (reference / sums[-1])
    return x - x.mean(axis=1, keepdims=True)


def yule_walker_solver(m: int, order: int, noise_floor: float) -> Callable[[Floats], Floats]:
    """(channels, samples) to (A1 ... Ap), shape (channels, channels x order)."""
    lags = np.arange(order) - np.arange(order)[:, None]
    diagonal = np.diag_indices(m * order)

    def solve(x: Floats) -> Floats:
        n = x.shape[1]
        r = np.array([x[:, lag:] @ x[:, : n - lag].T for lag in range(order + 1)]) / n
        system = (
            r[np.abs(lags)].transpose(0, 2, 1, 3).reshape(m * order, -1).copy()
        )  # right above the diagonal
        system[diagonal] += max(noise_floor, MIN_NOISE_FLOOR) * r[0].trace() / m + FLOOR_UV2
        right = r[1:].transpose(0, 2, 1).reshape(-1, m)
        return linalg.cho_solve(linalg.cho_factor(system, check_finite=False), right, check_finite=False).T

    return solve
