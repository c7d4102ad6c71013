"""One method under one protocol, from its folds to the values that ``--json`` prints."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from edge.base.stream import Floats
from train.evaluation import heard, metrics, references
from train.evaluation.budget import Budget
from train.evaluation.folds import run_folds
from train.evaluation.holdout import gather
from train.evaluation.metrics import Row
from train.evaluation.protocols import Plan, shortfall
from train.methods.parts.base import Method
from train.windows import Windows

SIMULATED = "SIMULATED data: this proves the plumbing, and says nothing of accuracy on a driver."
READS_LABELS = (
    "READS THE TEST LABELS to build its features: it cannot run live, and its score is no accuracy."
)
FLATTERED = (
    "Shuffled neighbouring windows flatter this score: the model has seen the same person moments earlier. "
    "It says nothing of a new driver."
)
SMOOTHED_EYES = (
    "The set's authors smoothed its eye features, perhaps with later samples, which a car does not have."
)
ORDERED = (
    "Everybody's labels come in the same order, one a recording, so whatever differs between recordings "
    "also tells them apart."
)


@dataclass(frozen=True)
class Result:
    summary: Row
    """JSON values alone; docs/evaluation.md lists the keys."""
    curves: list[dict[str, list[float]]]
    """Each fold's losses by iteration."""


def evaluate(
    method: Method,
    plan: Plan,
    *,
    name: str | None = None,
    drowsy_from: float | None = None,
    per_hour: float | None = None,
    warnings: bool = True,
    jobs: int = 1,
    client: Any = None,
) -> Result:
    """Fit a copy of ``method`` in every fold, and score each person's held-out windows.

    ``per_hour`` is the budget of false warnings. With none, the model warns from a score of 0.5.
    """
    name, notes = name or method.name, [READS_LABELS] * method.reads_labels
    if plan.windows.band_centres_hz is not None and plan.windows.eyes is not None and method.takes_eyes:
        notes.append(SMOOTHED_EYES)
    rule = heard.rule_for(plan, drowsy_from, notes) if warnings else None
    budget = None if rule is None or per_hour is None else Budget(per_hour, rule)
    outcomes = run_folds(method, plan, name, budget, jobs, client)
    summary = summarise(plan, [outcome.outputs for outcome in outcomes], name, notes)
    options = {
        key: value if [outcome.options[key] for outcome in outcomes].count(value) == len(outcomes) else None
        for key, value in outcomes[0].options.items()
    }
    summary |= {"options": options, "seed": method.seed, "reads_labels": method.reads_labels}
    if rule is not None:
        summary |= heard.of_model(plan, outcomes, rule, budget, summary["subjects"], summary["notes"])
    return Result(summary, [outcome.curves for outcome in outcomes])


def summarise(plan: Plan, by_fold: Sequence[Floats], name: str, caveats: Sequence[str]) -> Row:
    """The scores of the folds' outputs, with the keys of the warnings and of the method still empty."""
    test, outputs = _gather(plan, by_fold)
    rows: list[Row] = [{**row, "policy": None} for row in metrics.person_rows(test, outputs)]
    scored, metric = sum(row["scored"] for row in rows), metrics.headline(test)
    windows = plan.windows
    notes = [
        *[SIMULATED] * windows.simulated,
        *caveats,
        *[FLATTERED] * plan.split.startswith("shuffled"),
        *plan.notes,
        *_unscored(rows, metric),
    ]
    return {
        "method": name,
        "protocol": plan.protocol,
        "split": plan.split,
        **metrics.overall(rows),
        "metric": metric,
        "confidence_interval": metrics.interval((row[metric] for row in rows), 0.0 if test.classes else -1.0),
        "chance": _chance(plan, rows),
        "time_on_task": _time_on_task(plan, notes),
        "policy": None,
        "budget": None,
        "trade_off": None,
        "coverage": scored / len(test) * len(windows) / (len(windows) + windows.n_gated),
        "windows": {"scored": scored, "rejected": len(test) - scored, "gated": windows.n_gated},
        "classes": list(windows.classes),
        "channels": list(windows.channels),
        "window_s": windows.signal.window_s,
        "hop_s": windows.signal.hop_s,
        "calibration_s": plan.calibration_s,
        "folds": len(plan.folds),
        "options": {},
        "seed": None,
        "simulated": windows.simulated,
        "reads_labels": False,
        "notes": notes,
        "subjects": rows,
    }


def document(results: Sequence[Result]) -> Row:
    """The first method's values at the top, every method's under ``results``, and the tests between them."""
    summaries = [result.summary for result in results]
    scores = {s["method"]: {row["subject"]: row[s["metric"]] for row in s["subjects"]} for s in summaries}
    return {**summaries[0], "results": summaries, "comparisons": metrics.compare(scores)}


def _gather(plan: Plan, outputs: Sequence[Floats]) -> tuple[Windows, Floats]:
    return gather(plan.windows, plan.folds, outputs)


def _unscored(rows: Sequence[Row], metric: str) -> list[str]:
    rejected = [row["subject"] for row in rows if not row["scored"]]
    one_label = [row["subject"] for row in rows if row["scored"] and row[metric] is None]
    notes = [f"The method rejected every window of {', '.join(rejected)}."] if rejected else []
    if one_label and metric == "balanced_accuracy" and all(row[metric] is None for row in rows):
        notes.append(
            "Nobody has two classes, so each class's recall is averaged over the people who have it."
        )
    elif one_label:
        notes.append(f"With one label each, these are not in the mean: {', '.join(one_label)}.")
    return notes


def _chance(plan: Plan, rows: Sequence[Row]) -> Row:
    """Always naming one of a person's classes; or predicting the training mean."""
    if plan.windows.classes:
        present = [np.count_nonzero(np.sum(row["confusion"], axis=1)) for row in rows]
        level = metrics.mean(1 / count for count in present if count > 1)
        return {"balanced_accuracy": level or 1 / len(plan.windows.classes)}
    outputs = [references.constant_outputs(plan.windows, fold) for fold in plan.folds]
    return {"correlation": 0.0, "rmse": metrics.overall(metrics.person_rows(*_gather(plan, outputs)))["rmse"]}


def _time_on_task(plan: Plan, notes: list[str]) -> Row | None:
    windows = plan.windows
    if not references.time_on_task_is_known(windows):
        notes += [ORDERED] * references.order_gives_label(windows)
        return None
    if any(shortfall(windows, fold) for fold in plan.folds):  # only a method that needs no training has such
        return None
    outputs = [references.clock_outputs(windows, fold) for fold in plan.folds]
    means = metrics.overall(metrics.person_rows(*_gather(plan, outputs)))
    return {
        name: means[name] for name in (("balanced_accuracy",) if windows.classes else metrics.VALUE_METRICS)
    }
