"""Choosing a bounded share of the training windows, and refusing what cannot be learnt from."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from edge.base.errors import InputError
from edge.base.stream import Ints

MIN_PER_CLASS = 3  # one for each fold of the SVM's probability fit
MIN_WINDOWS = 30  # the least that ``max_windows`` may be


def balanced(y: Ints, limit: int, seed: int) -> Ints:
    """At most ``limit`` positions in ``y``, ascending, shared between the classes as evenly as they allow."""
    order = np.random.default_rng(seed).permutation(len(y))
    turn = np.zeros(len(y), np.int64)
    for label in np.unique(y):
        turn[y[order] == label] = np.arange(np.sum(y == label))
    return np.sort(order[np.argsort(turn, kind="stable")[:limit]])


def spread(count: int, limit: int) -> Ints:
    """At most ``limit`` evenly spaced positions out of ``count``."""
    return np.linspace(0, count - 1, min(count, limit)).astype(np.int64)


def require_classes(y: Ints, classes: Sequence[str], remedy: str = "add a recording of it") -> None:
    for name, count in zip(classes, np.bincount(y, minlength=len(classes)), strict=True):
        if count < MIN_PER_CLASS:
            raise InputError(
                f"only {count} usable training windows are labelled '{name}', "
                f"and {MIN_PER_CLASS} are needed; {remedy}"
            )


def require_at_least(options: Any, **lowest: float) -> None:
    for name, bound in lowest.items():
        if getattr(options, name) < bound:
            raise InputError(f"option {name} cannot be {getattr(options, name):g}; use at least {bound:g}")
