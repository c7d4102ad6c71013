"""Scores to a state and a warning level. No I/O, and no clock but the time that it is given."""

import math
from dataclasses import dataclass, fields

from edge.base.decision import Evidence, State
from edge.base.errors import InputError
from edge.dsp.spec import MAX_HOP_S

MAX_WARNING = 3
MAX_WAIT_S = 3600.0  # a longer wait is a slip of the unit, and would silence the device
STALE_S = 10.0  # after this long without a score, half-gathered evidence says nothing about the present
_ROUNDING_S = 1e-6  # sums of hops fall just short of round times


@dataclass(frozen=True)
class PolicyConfig:
    """The ``[policy]`` table of the configuration file."""

    drowsy_score: float = 0.5
    """A score from here up is evidence of drowsiness."""
    awake_score: float = 0.35
    """A score below this is evidence of wakefulness. Between the two, nothing changes."""
    onset_s: float = 3.0
    """Drowsy evidence needed for the first warning."""
    escalate_s: float = 10.0
    """Further drowsy evidence needed for each higher level."""
    clear_s: float = 15.0
    """Unbroken awake evidence needed to clear a warning. Light sleep has shorter lulls."""
    snooze_s: float = 15.0
    """Silence after an acknowledgement: the smoothed score takes about this long to follow the driver."""
    relapse_s: float = 120.0
    """A warning this soon after the last one ended starts at level 2."""

    def __post_init__(self) -> None:
        for field in fields(self):
            value = getattr(self, field.name)
            high = MAX_WAIT_S if field.name.endswith("_s") else 1.0
            if isinstance(value, bool) or not isinstance(value, int | float) or not 0 <= value <= high:
                raise InputError(f"policy {field.name} is {value!r}; use a number from 0 to {high:g}")
        if not 0 < self.awake_score < self.drowsy_score < 1:
            raise InputError(
                f"policy awake_score is {self.awake_score:g} and drowsy_score is {self.drowsy_score:g}; "
                "they must keep the order 0 < awake_score < drowsy_score < 1"
            )


class Policy:
    """Escalates on drowsy evidence; clears only on awake evidence or an acknowledgement."""

    def __init__(self, config: PolicyConfig) -> None:
        self._config = config
        self._t_s = 0.0
        self._scored_at_s = 0.0
        self._moving = True
        self._drowsy = False
        self._level = 0
        self._drowsy_s = 0.0  # evidence towards the next step up
        self._awake_s = 0.0
        self._ended_at_s = -math.inf
        self._quiet_until_s = -math.inf

    def update(self, t_s: float, evidence: Evidence) -> tuple[State, int]:
        """The state and the warning level, 0 to 3, after the hop that ends at ``t_s``."""
        step_s = min(max(t_s - self._t_s, 0.0), MAX_HOP_S)
        self._t_s = t_s
        if evidence.score is None or not math.isfinite(evidence.score):
            if t_s - self._scored_at_s > STALE_S:
                self._drowsy_s = self._awake_s = 0.0
            return evidence.reason or State.POOR_SIGNAL, self._warning
        self._scored_at_s = t_s
        if evidence.score >= self._config.drowsy_score:
            self._on_drowsy(step_s)
        elif evidence.score < self._config.awake_score:
            self._on_awake(step_s)
        else:
            self._awake_s = 0.0
            if not self._drowsy:
                self._drowsy_s = max(self._drowsy_s - step_s, 0.0)
        return State.DROWSY if self._drowsy else State.AWAKE, self._warning

    def acknowledge(self) -> None:
        """Silence the warning for ``snooze_s``. With none sounding it does nothing."""
        if self._warning:
            self._end_warning()
            self._quiet_until_s = self._t_s + self._config.snooze_s

    def set_moving(self, moving: bool) -> None:
        """At a standstill a warning neither sounds nor escalates; it resumes on moving off."""
        self._moving = moving

    def snapshot(self) -> tuple[bool, int]:
        """Whether the driver is drowsy, and the warning level, even if it is paused."""
        return self._drowsy, self._level

    def resume(self, drowsy: bool, level: int) -> None:
        """Go on from a ``snapshot``."""
        self._level = range(MAX_WARNING + 1).index(level)
        self._drowsy = bool(drowsy or level)

    @property
    def _warning(self) -> int:
        return self._level if self._moving else 0

    def _on_drowsy(self, step_s: float) -> None:
        config = self._config
        self._awake_s = 0.0
        if self._level == 0:
            self._drowsy_s += step_s
            if self._drowsy_s + _ROUNDING_S >= config.onset_s:
                self._drowsy = True
                if self._moving and self._t_s + _ROUNDING_S >= self._quiet_until_s:
                    self._level = 2 if self._t_s - self._ended_at_s < config.relapse_s else 1
                    self._drowsy_s = 0.0
        elif self._moving and self._level < MAX_WARNING:
            self._drowsy_s += step_s
            if self._drowsy_s + _ROUNDING_S >= config.escalate_s:
                self._level += 1
                self._drowsy_s = 0.0

    def _on_awake(self, step_s: float) -> None:
        self._drowsy_s = 0.0
        self._awake_s += step_s
        if self._drowsy and self._awake_s + _ROUNDING_S >= self._config.clear_s:
            self._drowsy = False
            if self._level:
                self._end_warning()

    def _end_warning(self) -> None:
        self._level = 0
        self._drowsy_s = 0.0
        self._ended_at_s = self._t_s
