"""What the detector asks of a scorer."""

from typing import Any, Protocol

from edge.base.decision import Evidence
from edge.base.stream import Floats, Ints
from edge.dsp.spec import SignalSpec


class Scorer(Protocol):
    """Windows to smoothed evidence: the built-in index, or a trained model."""

    signal: SignalSpec
    profile_key: str
    """Names this scorer's entry in a driver profile."""
    eye_history: Floats | None
    """Where the detector puts the eye tracker's history before each ``score``; None if that is not wanted."""

    @property
    def calibration(self) -> float:
        """Progress, 0 to 1."""

    def score(self, t_s: float, window_uv: Floats, quality: Ints) -> Evidence:
        """Called every hop that has a whole window, whatever its quality."""

    def baseline(self) -> dict[str, Any] | None:
        """What calibration learnt, as JSON values, once it is complete."""

    def snapshot(self) -> dict[str, Any] | None:
        """This drive's calibration and evidence, as JSON values, once calibration is complete."""

    def resume(self, saved: dict[str, Any]) -> None:
        """Go on from a ``snapshot`` of a scorer with the same ``profile_key``."""
