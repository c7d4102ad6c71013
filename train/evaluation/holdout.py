"""The one quick score that a bundle carries. ``wakeline-train evaluate`` gives the full picture."""

from typing import Any

from train.evaluation import metrics, protocols
from train.evaluation.folds import fit_and_predict
from train.methods.parts.base import Method
from train.windows import Windows

HELD_OUT_PARTS = 4  # one part in four is scored


def held_out_score(method: Method, windows: Windows) -> dict[str, Any] | None:
    """Fit ``method`` without a quarter of the people, and score it on them. None if the data is too little.

    With one person, the last quarter of each class is held out. ``windows`` come with calibration marked.
    """
    people = windows.people
    if len(people) > 1:
        protocol = "calibrated" if windows.calibration.any() else "loso"
        fold = protocols.people_fold(windows, people[-max(1, round(len(people) / HELD_OUT_PARTS)) :])
    else:
        protocol = "within"
        fold = protocols.block_fold(windows, people[0], HELD_OUT_PARTS - 1, HELD_OUT_PARTS)
    test = windows[fold.test]
    if len(set(test.y)) < 2 or protocols.shortfall(windows, fold):
        return None
    rows = metrics.person_rows(test, fit_and_predict(method, windows, fold).outputs)
    means = metrics.overall(rows)
    names = ("balanced_accuracy",) if windows.classes else metrics.VALUE_METRICS
    scores = {name: means[name] for name in names if means[name] is not None}
    return {"protocol": protocol, "people": len(rows), **scores} if scores else None


def describe(score: dict[str, Any] | None) -> str:
    if score is None:
        return "It has no held-out score."
    words = {"balanced_accuracy": "balanced accuracy", "correlation": "correlation", "rmse": "RMSE"}
    figures = ", ".join(f"{word} {score[name]:.2f}" for name, word in words.items() if name in score)
    if score["protocol"] == "within":
        return f"On held-out time of the same person: {figures}. This says nothing of another driver."
    return f"On {score['people']} held-out {'person' if score['people'] == 1 else 'people'}: {figures}."
