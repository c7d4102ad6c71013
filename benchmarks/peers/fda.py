"""The live spline features with SciPy, NumPy and scikit-learn."""

import numpy as np
from scipy import linalg, ndimage

from benchmarks.peers import Peer
from benchmarks.peers._reduced import classifier_of
from edge.base.stream import Floats
from edge.features.spline import FLAT_UV, REACH, VALUES, Extractor, extrema
from train.methods.fda import Fda
from train.windows import Windows


def build(method: Fda, windows: Windows) -> Peer:
    """It has our shortcuts too: the system is factorised once, and the reference is reduced to two bounds."""
    design, factor = method.spline.design, (np.asfortranarray(method.spline.cholesky), True)
    transposed = design.T.tocsr()
    reference = Extractor(method.features, windows.signal, windows.channels).reference
    turning, distance_uv = extrema(reference), method.options.distance_uv
    below = ndimage.maximum_filter1d(np.where(turning, reference, -np.inf), VALUES, axis=0) - distance_uv
    above = ndimage.minimum_filter1d(np.where(turning, reference, np.inf), VALUES, axis=0) + distance_uv
    around, inner = np.arange(-REACH, REACH + 1), slice(REACH, -REACH)
    classify = classifier_of(method.features, method.classifier)

    def predict(window_uv: Floats) -> Floats:
        curves = design @ linalg.cho_solve_banded(factor, transposed @ window_uv, check_finite=False)
        steps = np.diff(curves[REACH - 1 : 1 - REACH], axis=0)
        far = (curves[inner] <= below[inner]) | (curves[inner] >= above[inner])
        channel, t = np.nonzero((far & (steps[:-1] * steps[1:] < -(FLAT_UV**2))).T)
        rank = np.arange(len(t)) - np.searchsorted(channel, channel)
        kept = rank < method.pairs
        channel, t = channel[kept], t[kept] + REACH
        values = np.zeros((curves.shape[1], method.pairs, VALUES))
        values[channel, rank[kept]] = curves[t[:, None] + around, channel[:, None]]
        return classify(values.ravel())

    return Peer("SciPy + NumPy + scikit-learn", predict)
