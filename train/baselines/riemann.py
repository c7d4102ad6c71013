"""The field's usual baseline: pyRiemann's tangent space of covariances, and logistic regression."""

from dataclasses import dataclass

import numpy as np
from pyriemann.tangentspace import TangentSpace
from sklearn.linear_model import LogisticRegression

from edge.base.errors import InputError
from edge.base.stream import Floats
from edge.dsp.spec import SignalSpec
from train.methods.parts.base import Method
from train.windows import Windows

RIDGE = 1e-6  # of the mean variance: an average reference leaves a covariance singular
MAX_MEAN_WINDOWS = 1000  # the Riemannian mean is iterative, and this many place it well enough


@dataclass(frozen=True)
class Options:
    c: float = 1.0
    recentre: bool = True  # on each person's calibration, where the protocol gives one

    def __post_init__(self) -> None:
        if self.c <= 0:
            raise InputError("riemann needs a c above 0")


class Riemann(Method):
    name = "riemann"
    signal = SignalSpec(rate_hz=128.0, band_hz=(1.0, 40.0), window_s=2.0, hop_s=1.0)
    Options = Options

    def fit(self, train: Windows, target: Windows | None = None) -> None:
        self._recentres = self.options.recentre and bool(train.calibration.any())
        covariances = self._covariances(train, train[train.calibration])
        self._space = TangentSpace().fit(covariances[:: -(-len(train) // MAX_MEAN_WINDOWS)])
        classifier = LogisticRegression(C=self.options.c, class_weight="balanced", max_iter=2000)
        self._classifier = classifier.fit(self._space.transform(covariances), train.y)

    def predict(self, windows: Windows, calibration: Windows | None = None) -> Floats:
        return self._classifier.predict_proba(self._space.transform(self._covariances(windows, calibration)))

    def _covariances(self, windows: Windows, calibration: Windows | None) -> Floats:
        """Shape (windows, channels, channels), each person's whitened by their calibration's mean."""
        covariances = _covariances(windows)
        if self._recentres and calibration is not None:
            for person in calibration.people:
                centre = (
                    TangentSpace().fit(_covariances(calibration[calibration.subject == person])).reference_
                )
                values, vectors = np.linalg.eigh(centre)
                whiten, theirs = vectors / np.sqrt(values) @ vectors.T, windows.subject == person
                covariances[theirs] = whiten @ covariances[theirs] @ whiten
        return covariances


def _covariances(windows: Windows) -> Floats:
    """The high-pass filter has removed the mean."""
    covariances = np.array([window.T @ window for window in windows]) / windows.length
    variance = np.trace(covariances, axis1=1, axis2=2) / len(windows.channels)
    return covariances + RIDGE * variance[:, None, None] * np.eye(len(windows.channels))


METHOD = Riemann
