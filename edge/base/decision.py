"""The values that pass from the scorer to the policy, and from the detector to the outputs."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from enum import Enum, IntEnum
from typing import Any, NamedTuple, cast


class _Word(str, Enum):
    """Equal to its value, and printed as it."""

    def __str__(self) -> str:
        return self.value


class State(_Word):
    CALIBRATING = "calibrating"
    AWAKE = "awake"
    DROWSY = "drowsy"
    POOR_SIGNAL = "poor_signal"
    NO_SIGNAL = "no_signal"


class Eyes(_Word):
    OPEN = "open"
    SHUT = "shut"


class Cause(_Word):
    """Why the driver is taken to be drowsy."""

    EYES_SHUT = "eyes_shut"
    SLOW_BLINKS = "slow_blinks"
    SLOWING = "slowing"
    MODEL = "model"


class Quality(IntEnum):
    """One channel's contact."""

    GOOD = 0
    FLAT = 1
    RAILED = 2
    NOISE = 3
    MAINS = 4
    MOTION = 5
    MISSING = 6


class Evidence(NamedTuple):
    """What one hop says about the driver: a score, or the reason that there is none."""

    score: float | None = None
    """Smoothed drowsiness, 0 to 1."""
    reason: State | None = None
    """``CALIBRATING``, ``POOR_SIGNAL`` or ``NO_SIGNAL`` when there is no score."""
    label: str | None = None
    probabilities: dict[str, float] | None = None
    estimate: float | None = None
    """A regression model's value for this window, in its label's unit."""


class Sight(NamedTuple):
    """What the eye tracker sees."""

    eyes: Eyes | None = None
    """None while the eyes cannot be seen."""
    shut_s: float = 0.0
    """For how long they are known to have been shut."""
    heaviness: float = 0.0
    """Drowsiness from 0 to 1, by slow blinks and the share of time shut."""
    blinks: int = 0


@dataclass(frozen=True, slots=True)
class Decision:
    """The detector's verdict at ``t`` seconds of signal time."""

    t: float
    state: State
    warning: int
    score: float | None
    latency_ms: float
    """From the chunk's entry into the detector to this decision."""
    quality: dict[str, Quality]
    calibration: float
    """How much of the driver's baseline is learnt, 0 to 1."""
    label: str | None = None
    probabilities: dict[str, float] | None = None
    estimate: float | None = None
    eyes: Eyes | None = None
    """None while the eyes cannot be seen."""
    blinks: int = 0
    """How many there have been since the start."""
    cause: Cause | None = None
    """What is behind the warning or the drowsy state. None while there is neither."""

    def to_json(self, *, with_model: bool) -> dict[str, Any]:
        """One line of ``wakeline run --json``."""
        line: dict[str, Any] = {
            "t": round(self.t, 3),
            "state": self.state.value,
            "warning": self.warning,
            "score": None if self.score is None else round(self.score, 4),
            "latency_ms": round(self.latency_ms, 3),
            "quality": {name: quality.name.lower() for name, quality in self.quality.items()},
            "calibration": round(self.calibration, 3),
            "eyes": self.eyes and self.eyes.value,
            "blinks": self.blinks,
            "cause": self.cause and self.cause.value,
        }
        if with_model:
            line |= {"label": self.label, "probabilities": self.probabilities, "estimate": self.estimate}
        return line


class _Draft:
    """Becomes a ``Decision`` as it is made, in a fifth of the time: a frozen class sets its fields slowly."""

    __slots__ = tuple(field.name for field in fields(Decision))

    def __init__(self, *values: Any) -> None:
        (
            self.t, self.state, self.warning, self.score, self.latency_ms, self.quality, self.calibration,
            self.label, self.probabilities, self.estimate, self.eyes, self.blinks, self.cause,
        ) = values  # fmt: skip
        self.__class__ = Decision  # type: ignore[assignment]


decision_of = cast(Callable[..., Decision], _Draft)
"""``Decision(*values)``, with every field given."""
