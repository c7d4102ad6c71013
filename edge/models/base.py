"""The two roles in this package: a bundle's head, and a scorer."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

from edge.decision import Evidence
from edge.dsp.spec import SignalSpec
from edge.errors import InputError
from edge.stage import Stage
from edge.stream import Floats, Ints


@dataclass(frozen=True)
class Home:
    """The bundle that a head lives in."""

    folder: Path
    digests: Mapping[str, str]
    """The SHA-256 of each file, already verified."""
    provider: str = "cpu"
    """The ONNX Runtime provider that the user asked for: ``cpu``, ``cuda`` or ``tensorrt``."""

    def file(self, name: str) -> Path:
        """The only way from a name in the manifest to a path."""
        if name not in self.digests:
            raise InputError(f"it names '{name}', which is not one of its files; train it again")
        return self.folder / name


class Head(ABC):
    """Features to class probabilities, or to one value for a continuous label.

    A stage of kind ``name`` is run by ``edge.models.name.Runner``. Its constructor checks every array
    shape that a kernel relies on, because kernels do not check bounds.
    """

    backend: str = "numba"
    """What really runs it, in words for the user."""

    @abstractmethod
    def __init__(self, stage: Stage, n_features: int, n_outputs: int, home: Home) -> None: ...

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
        """Called every hop that has a whole window, whatever its quality, which it may mark down."""

    def baseline(self) -> dict[str, Any] | None:
        """What calibration learnt, as JSON values, once it is complete."""

    def snapshot(self) -> dict[str, Any] | None:
        """This drive's calibration and evidence, as JSON values, once calibration is complete."""

    def resume(self, saved: dict[str, Any]) -> None:
        """Go on from a ``snapshot`` of a scorer with the same ``profile_key``."""
