"""The LA-MSDA paper's SVM baseline: an RBF machine on the same log spectra, with no adaptation."""

from dataclasses import dataclass

import numpy as np
from scipy.special import softmax
from sklearn.metrics.pairwise import rbf_kernel
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

from edge.base.errors import InputError
from edge.base.stream import Floats
from train.methods.parts import psd
from train.methods.parts.base import Method
from train.windows import Windows

PREDICT_BATCH = 1024
# libsvm works out its kernel a pair at a time, several times slower than one matrix product. Up to this many
# windows the matrix takes at most 0.8 GB.
MAX_PRECOMPUTED = 10_000


@dataclass(frozen=True)
class Options:
    c: float = 1.0
    max_windows: int = 20_000  # chosen at random; the paper trains on 19,600

    def __post_init__(self) -> None:
        if self.c <= 0 or self.max_windows < 2:
            raise InputError("psd-svm needs a c above 0, and max_windows of at least 2")


class PsdSvm(Method):
    name = "psd-svm"
    signal = psd.SIGNAL
    Options = Options
    paper_split = "transductive"
    takes_band_powers = True

    def fit(self, train: Windows, target: Windows | None = None) -> None:
        chosen = np.random.default_rng(self.seed).permutation(len(train))[: self.options.max_windows]
        train = train[np.sort(chosen)]
        if len(set(train.y.tolist())) < 2:
            raise InputError("psd-svm needs windows of at least two classes; add them, or raise max_windows")
        self._scaler = StandardScaler()
        rows = self._scaler.fit_transform(_rows(train))
        self._vectors = rows if len(rows) <= MAX_PRECOMPUTED else None
        kernel = "rbf" if self._vectors is None else "precomputed"
        self._svm = SVC(C=self.options.c, kernel=kernel, gamma="auto", class_weight="balanced")
        self._svm.fit(self._given(rows), train.y)

    def predict(self, windows: Windows, calibration: Windows | None = None) -> Floats:
        """The softmax of the margins: it ranks windows as the machine does, but is not calibrated."""
        outputs = np.zeros((len(windows), windows.n_outputs))
        for start in range(0, len(windows), PREDICT_BATCH):
            part = slice(start, start + PREDICT_BATCH)
            margins = self._svm.decision_function(self._given(self._scaler.transform(_rows(windows[part]))))
            if margins.ndim == 1:
                margins = np.stack([-margins, margins], axis=1)
            outputs[part, self._svm.classes_] = softmax(margins, axis=1)
        return outputs

    def _given(self, rows: Floats) -> Floats:
        return rows if self._vectors is None else rbf_kernel(rows, self._vectors)


def _rows(windows: Windows) -> Floats:
    return psd.log_spectra(windows).stack().reshape(len(windows), -1)


METHOD = PsdSvm
