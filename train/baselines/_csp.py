"""What the LightFD paper's non-deep baselines share: its signal, and its CSP variances, standardised."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import ClassVar

from sklearn.preprocessing import StandardScaler

from edge.base.stream import Floats, Ints
from edge.features.csp import Extractor
from train.methods.lightfd import LightFD
from train.methods.parts.base import Method, PaperSplit, extract
from train.methods.parts.sampling import require_classes
from train.methods.parts.spatial import Combine, fit_spatial
from train.windows import Windows


@dataclass(frozen=True)
class CspOptions:
    filters: Combine = "added"
    ica: bool = True


class CspBaseline(Method):
    signal = LightFD.signal
    paper_split: ClassVar[PaperSplit] = LightFD.paper_split

    def fit(self, train: Windows, target: Windows | None = None) -> None:
        require_classes(train.y, train.classes)
        self.spatial = fit_spatial(train, self.options.filters, self.options.ica, self.seed)
        self.scaler = StandardScaler()
        x = self.scaler.fit_transform(self._variances(train))
        self.learn(x, train.y, self._features(target) if self.adapts and target else None)

    def predict(self, windows: Windows, calibration: Windows | None = None) -> Floats:
        return self.classify(self._features(windows))

    @abstractmethod
    def learn(self, x: Floats, y: Ints, target: Floats | None) -> None:
        """``x`` and ``target`` have shape (windows, features)."""

    @abstractmethod
    def classify(self, x: Floats) -> Floats:
        """(windows, features) to (windows, classes)."""

    def _variances(self, windows: Windows) -> Floats:
        return extract(Extractor(self.spatial, windows.signal, windows.channels), windows)

    def _features(self, windows: Windows) -> Floats:
        return (self._variances(windows) - self.scaler.mean_) / self.scaler.scale_
