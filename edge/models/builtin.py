"""The detector that needs no training."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from edge.channels import canonical
from edge.decision import Evidence, Quality, State
from edge.dsp.spec import SignalSpec
from edge.features.spectrum import Periodogram
from edge.profile import Profile
from edge.stream import Floats, Ints

CALIBRATION_S = 90.0


class BuiltinScorer:
    """Slow against fast power, relative to the driver's first good signal."""

    def __init__(self, channels: Sequence[str], source_rate_hz: float, profile: Profile) -> None:
        self.signal = SignalSpec(64.0, (0.3, 30.0), 2.0, 0.5)
        self.profile_key = "builtin:" + ",".join(map(canonical, channels))
        self._spectrum = Periodogram(128, len(channels), 64.0, (4.0, 24.0))
        self._seen: list[float] = []
        saved = profile.baseline(self.profile_key)
        self._baseline: float | None = saved["index"] if saved else None
        self._smoothed = 0.0

    @property
    def calibration(self) -> float:
        return len(self._seen) * self.signal.hop_s / CALIBRATION_S

    def score(self, t_s: float, window_uv: Floats, quality: Ints) -> Evidence:
        good = quality == Quality.GOOD
        if not good.any():
            return Evidence(reason=State.POOR_SIGNAL)
        power = self._spectrum.compute(window_uv)[:, good]
        index = float(np.log(power[:8].sum(0) / power[20:].sum(0)).mean())
        if self.calibration < 1:
            self._seen.append(index)
            if self.calibration >= 1:
                self._baseline = min(float(np.median(self._seen)), self._baseline or math.inf)
        if self._baseline is None:
            return Evidence(reason=State.CALIBRATING)
        self._smoothed += (index - self._baseline - self._smoothed) * self.signal.hop_s / 20
        return Evidence(1 / (1 + math.exp(4 * (0.9 - self._smoothed))))

    def baseline(self) -> dict[str, Any] | None:
        return {"index": self._baseline} if self.calibration >= 1 else None
