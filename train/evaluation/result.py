"""One method under one protocol, from its folds to the values that ``--json`` prints."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np

from edge.base.errors import InputError
from edge.base.stream import Floats
from train.evaluation import metrics, references, replay
from train.evaluation.folds import reads_labels, run_folds
from train.evaluation.metrics import Row
from train.evaluation.protocols import Plan
from train.labels import score_rule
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
    jobs: int = 1,
    client: Any = None,
) -> Result:
    """Fit a copy of ``method`` in every fold, and score each person's held-out windows."""
    name = name or method.name
    outcomes = run_folds(method, plan, name, jobs, client)
    test, outputs = _gather(plan, [outcome.outputs for outcome in outcomes])
    rows = metrics.person_rows(test, outputs)
    scored, metric = sum(row["scored"] for row in rows), metrics.headline(test)
    windows = plan.windows
    notes = [
        *[SIMULATED] * windows.simulated,
        *[READS_LABELS] * reads_labels(method),
        *[FLATTERED] * plan.split.startswith("shuffled"),
        *plan.notes,
        *_unscored(rows, metric),
    ]
    summary = {
        "method": name,
        "protocol": plan.protocol,
        "split": plan.split,
        **metrics.overall(rows),
        "metric": metric,
        "confidence_interval": metrics.interval((row[metric] for row in rows), 0.0 if test.classes else -1.0),
        "chance": _chance(plan, rows),
        "time_on_task": _time_on_task(plan, notes),
        "policy": _policy(plan, test, outputs, rows, drowsy_from, notes),
        "coverage": scored / len(test) * len(windows) / (len(windows) + windows.n_gated),
        "windows": {"scored": scored, "rejected": len(test) - scored, "gated": windows.n_gated},
        "classes": list(windows.classes),
        "channels": list(windows.channels),
        "window_s": windows.signal.window_s,
        "hop_s": windows.signal.hop_s,
        "calibration_s": plan.calibration_s,
        "folds": len(plan.folds),
        "options": asdict(method.options),
        "seed": method.seed,
        "simulated": windows.simulated,
        "reads_labels": reads_labels(method),
        "notes": notes,
        "subjects": rows,
    }
    return Result(summary, [outcome.curves for outcome in outcomes])


def document(results: Sequence[Result]) -> Row:
    """The first method's values at the top, every method's under ``results``, and the tests between them."""
    summaries = [result.summary for result in results]
    scores = {s["method"]: {row["subject"]: row[s["metric"]] for row in s["subjects"]} for s in summaries}
    return {**summaries[0], "results": summaries, "comparisons": metrics.compare(scores)}


def _gather(plan: Plan, outputs: Sequence[Floats]) -> tuple[Windows, Floats]:
    """All the folds' test windows and outputs, back in the dataset's order."""
    positions = np.concatenate([fold.test for fold in plan.folds])
    order = np.argsort(positions)
    return plan.windows[positions[order]], np.concatenate(outputs)[order]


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
    outputs = [references.clock_outputs(windows, fold) for fold in plan.folds]
    means = metrics.overall(metrics.person_rows(*_gather(plan, outputs)))
    return {
        name: means[name] for name in (("balanced_accuracy",) if windows.classes else metrics.VALUE_METRICS)
    }


def _policy(
    plan: Plan,
    test: Windows,
    outputs: Floats,
    rows: Sequence[Row],
    drowsy_from: float | None,
    notes: list[str],
) -> Row | None:
    """The policy's figures over everybody; each person's go into their row."""
    for row in rows:
        row["policy"] = None
    if plan.protocol == "paper" or not replay.is_continuous(test):
        notes.append("The scored windows do not make a continuous drive, so no warnings were replayed.")
        return None
    try:
        rule = score_rule(plan.windows, drowsy_from)
    except InputError as error:
        notes.append(f"No warnings were replayed: {error}.")
        return None
    tallies = []
    for row in rows:
        theirs = test.subject == row["subject"]
        tallies.append(replay.replay(test[theirs], outputs[theirs], rule))
        row["policy"] = replay.summarise(tallies[-1:])
    return replay.summarise(tallies)
