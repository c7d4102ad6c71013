"""The LightFD paper's SVM baseline: a Gaussian kernel on the CSP variances, with C = 1.5."""

from dataclasses import dataclass

import numpy as np
from scipy.special import softmax
from sklearn.svm import SVC

from edge.base.stream import Floats, Ints
from train.baselines._csp import CspBaseline, CspOptions
from train.methods.parts.sampling import MIN_WINDOWS, balanced, require_at_least


@dataclass(frozen=True)
class Options(CspOptions):
    c: float = 1.5
    max_windows: int = 40_000  # above the paper's 37,168

    def __post_init__(self) -> None:
        require_at_least(self, c=1e-6, max_windows=MIN_WINDOWS)


class CspSvm(CspBaseline):
    name = "svm"
    Options = Options

    def learn(self, x: Floats, y: Ints, target: Floats | None) -> None:
        kept = balanced(y, self.options.max_windows, self.seed)
        self.model = SVC(C=self.options.c, class_weight="balanced").fit(x[kept], y[kept])

    def classify(self, x: Floats) -> Floats:
        """The paper fits no probabilities. This softmax of the margins ranks windows, but is uncalibrated."""
        margins = self.model.decision_function(x)
        return softmax(margins if margins.ndim == 2 else np.column_stack([-margins, margins]), axis=1)


METHOD = CspSvm
