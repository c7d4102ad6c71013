"""No features at all: the window itself, for a network that learns its own."""

from collections.abc import Sequence

from edge.base.stage import Stage
from edge.base.stream import Floats
from edge.dsp.spec import SignalSpec
from edge.features.base import Features


class Extractor(Features):
    """(samples, channels), flattened. The result is a view of the window, not a copy."""

    def __init__(self, stage: Stage, signal: SignalSpec, channels: Sequence[str]) -> None:
        super().__init__(stage, signal, channels)
        self.n_features = signal.window_samples * len(channels)

    def compute(self, window_uv: Floats) -> Floats:
        return window_uv.ravel()
