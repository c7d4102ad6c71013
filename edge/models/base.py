"""The two roles in this package: a bundle's head, and a scorer."""

from abc import ABC, abstractmethod
from pathlib import Path
from typing import Any, Protocol

from edge.decision import Evidence
from edge.dsp.spec import SignalSpec
from edge.stage import Stage
from edge.stream import Floats, Ints


class Head(ABC):
    """Features to class probabilities, or to one value for a continuous label.

    A stage of kind ``name`` is run by ``edge.models.name.Runner``. Its constructor checks every array
    shape that a kernel relies on, because kernels do not check bounds.
    """

    backend: str = "numba"
    """What really runs it, in words for the user."""

    @abstractmethod
    def __init__(self, stage: Stage, n_features: int, n_outputs: int, folder: Path) -> None: ...

    @abstractmethod
    def predict(self, features: Floats) -> Floats:
        """(n_features,) to (n_outputs,), in a buffer that the next call overwrites."""


class Scorer(Protocol):
    """Windows to smoothed evidence: the built-in index, or a trained model."""

    signal: SignalSpec
    profile_key: str
    """Names this scorer's entry in a driver profile."""

    @property
    def calibration(self) -> float:
        """Progress, 0 to 1."""

    def score(self, t_s: float, window_uv: Floats, quality: Ints) -> Evidence:
        """Called every hop that has a whole window, whatever its quality."""

    def baseline(self) -> dict[str, Any] | None:
        """What calibration learnt, as JSON values, once it is complete."""
