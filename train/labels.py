"""What labels mean: their order from awake to drowsy, and how a model's outputs become a score."""

import logging
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edge.base.errors import InputError
from train.windows import Windows

log = logging.getLogger(__name__)

MAX_NUMERIC_CLASSES = 3  # a numeric label with more distinct values is continuous
MIDDLE_CLASS_SCORE = 0.3  # being sure of "neutral" stays below the policy's threshold
# Where the score crosses 0.5, and the span over which it goes from 0 to 1.
EYE_CLOSURE = (0.525, 0.35)  # awake under 0.35, drowsy from 0.7
KSS = (7.5, 3.0)  # warnings are due from KSS 8

_RANKS = {
    **dict.fromkeys(("awake", "alert", "wake", "normal", "vigilant", "rested"), 0),
    **dict.fromkeys(("neutral", "medium", "intermediate"), 1),
    "tired": 2,
    **dict.fromkeys(("drowsy", "fatigue", "fatigued", "sleepy"), 3),
    **dict.fromkeys(("asleep", "sleep"), 4),
}


def encode(labels: Sequence[str], order: Sequence[str] | None = None) -> tuple[tuple[str, ...], NDArray[Any]]:
    """The classes from awake to drowsy, and each label's place among them; or no classes, and its value."""
    distinct = list(dict.fromkeys(labels))
    if len(distinct) < 2:
        raise InputError(f"every row is labelled '{distinct[0]}'; a model needs at least two classes")
    values = [_number(label) for label in distinct]
    if order is not None:
        by_lower = {label.lower(): label for label in distinct}
        if sorted(name.lower() for name in order) != sorted(by_lower):
            raise InputError(f"--classes must name each label once: {', '.join(distinct)}")
        classes = [by_lower[name.lower()] for name in order]
    elif not any(map(math.isnan, values)):
        if len(set(values)) > MAX_NUMERIC_CLASSES:
            return (), np.array([float(label) for label in labels])
        classes = sorted(distinct, key=float)
    elif all(label.lower() in _RANKS for label in distinct):
        classes = sorted(distinct, key=lambda label: _RANKS[label.lower()])
    else:
        classes = sorted(distinct, key=lambda label: _RANKS.get(label.lower(), 1))
        log.warning("taking '%s' as the class to warn of; set the order with --classes", classes[-1])
    return tuple(classes), np.array([classes.index(label) for label in labels])


def score_rule(windows: Windows, drowsy_from: float | None = None) -> tuple[tuple[float, ...], float]:
    """``weights, offset`` such that a window's drowsiness is ``outputs . weights + offset``."""
    if windows.classes:
        return (0.0, *[MIDDLE_CLASS_SCORE] * (len(windows.classes) - 2), 1.0), 0.0
    low, high = float(np.nanmin(windows.y)), float(np.nanmax(windows.y))
    if drowsy_from is not None:
        middle, span = drowsy_from, (high - low) / 2 or 1.0
    elif low >= 0 and high <= 1:
        middle, span = EYE_CLOSURE
    elif low >= 1 and high <= 10:
        middle, span = KSS
    else:
        raise InputError(
            f"labels from {low:g} to {high:g} are neither eye closure (0 to 1) nor KSS; give --drowsy-from"
        )
    return (1 / span,), 0.5 - middle / span


def _number(label: str) -> float:
    try:
        value = float(label)
    except ValueError:
        return math.nan
    return value if math.isfinite(value) else math.nan
