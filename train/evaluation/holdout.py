"""Leaving people out inside a training set: for a bundle's held-out score, and for its operating point."""

import copy
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from edge.base.errors import InputError
from edge.base.stream import Floats
from train.evaluation import metrics, protocols, replay
from train.evaluation.budget import Budget, operating_point
from train.evaluation.metrics import Row
from train.evaluation.protocols import Fold
from train.methods.parts.base import Method
from train.windows import Windows

PARTS = 4  # each is scored by a model fitted on the others, so this costs about three whole fits


class HeldOut(NamedTuple):
    """Windows, each with the outputs of a model that did not learn from it."""

    protocol: str
    windows: Windows
    outputs: Floats

    def score(self) -> dict[str, Any] | None:
        """The one quick score that a bundle carries. ``wakeline-train evaluate`` gives the full picture."""
        rows = metrics.person_rows(self.windows, self.outputs)
        means = metrics.overall(rows)
        names = ("balanced_accuracy",) if self.windows.classes else metrics.VALUE_METRICS
        scores = {name: means[name] for name in names if means[name] is not None}
        return {"protocol": self.protocol, "people": len(rows), **scores} if scores else None

    def operating_point(self, budget: Budget) -> Row | None:
        if not replay.is_continuous(self.windows):
            return None
        return operating_point(list(replay.drives(self.windows, self.outputs, budget.rule)), budget)


def fit_and_predict(method: Method, windows: Windows, fold: Fold) -> Floats:
    """The only place where a method meets the scored people. Gives (test windows, outputs)."""
    calibration, target = (
        windows[positions].unlabelled() if len(positions) else None
        for positions in (fold.calibration, fold.target)
    )
    method.fit(windows[fold.train], target if method.adapts else None)
    test = windows[fold.test].unlabelled()
    if not fold.profile and calibration is not None:
        test, calibration = test.as_strangers(), calibration.as_strangers()
    return np.asarray(method.predict(test, calibration), np.float64).reshape(len(test), test.n_outputs)


def gather(windows: Windows, folds: Sequence[Fold], outputs: Sequence[Floats]) -> tuple[Windows, Floats]:
    """All the folds' test windows and outputs, back in the dataset's order."""
    positions = np.concatenate([fold.test for fold in folds])
    order = np.argsort(positions)
    return windows[positions[order]], np.concatenate(outputs)[order]


def hold_out(method: Method, windows: Windows) -> HeldOut | None:
    """Leave out a quarter of the people at a time, from copies of the unfitted ``method``.

    With one person it is a quarter of each class's time. ``windows`` come with calibration marked. None if
    the data is too little.
    """
    people = windows.people
    if len(people) > 1:
        protocol = "calibrated" if windows.calibration.any() else "loso"
        parts = [protocols.people_fold(windows, people[part::PARTS]) for part in range(PARTS)]
    else:
        protocol = "within"
        parts = [protocols.block_fold(windows, people[0], part, PARTS) for part in range(PARTS)]
    folds, outputs = [], []
    for number, fold in enumerate(parts):
        if not len(fold.test) or protocols.shortfall(windows, fold):
            continue
        trial = copy.deepcopy(method)
        if method.checkpoint_dir is not None:
            trial.checkpoint_dir = method.checkpoint_dir / f"holdout-{number}"
        try:
            outputs.append(fit_and_predict(trial, windows, fold))
        except InputError:  # too little is left; if the whole is unfit too, its own fit says why
            continue
        folds.append(fold)
    return HeldOut(protocol, *gather(windows, folds, outputs)) if folds else None


def describe(score: dict[str, Any] | None) -> str:
    if score is None:
        return "It has no held-out score."
    words = {"balanced_accuracy": "balanced accuracy", "correlation": "correlation", "rmse": "RMSE"}
    figures = ", ".join(f"{word} {score[name]:.2f}" for name, word in words.items() if name in score)
    if score["protocol"] == "within":
        return f"On held-out time of the same person: {figures}. This says nothing of another driver."
    return f"On {score['people']} held-out {'person' if score['people'] == 1 else 'people'}: {figures}."
