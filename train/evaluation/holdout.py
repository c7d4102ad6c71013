"""The one quick score that a bundle carries. ``wakeline-train evaluate`` gives the full picture."""

from typing import Any

import numpy as np

from train.methods.base import Method
from train.windows import Windows

HELD_OUT_SHARE = 0.25


def held_out_score(method: Method, windows: Windows) -> dict[str, Any] | None:
    """Fit ``method`` without a quarter of the people and score it on them; None if the data is too little."""
    people = windows.people
    if len(people) < 2:
        return None
    held = np.isin(windows.subject, people[-max(1, round(HELD_OUT_SHARE * len(people))) :])
    train, test = windows[~held], windows[held & ~windows.calibration]
    calibration = windows[held & windows.calibration].unlabelled()
    if not windows.classes or len(set(train.y)) < len(windows.classes) or not len(test):
        return None
    method.fit(train, calibration if len(calibration) else None)
    guesses = method.predict(test, calibration).argmax(axis=1)
    recalls = [np.mean(guesses[test.y == c] == c) for c in set(test.y)]
    return {
        "protocol": "calibrated",
        "people": len(test.people),
        "balanced_accuracy": float(np.mean(recalls)),
    }


def describe(score: dict[str, Any] | None) -> str:
    if score is None:
        return "It has no held-out score."
    return f"Balanced accuracy on {score['people']} held-out people: {score['balanced_accuracy']:.2f}."
