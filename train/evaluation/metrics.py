"""Scores of one person's windows, and statistics over people. What is undefined is None, never NaN."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import stats

from edge.base.stream import Floats, Ints
from train.windows import Windows

CONFIDENCE = 0.95
CLASS_METRICS = ("balanced_accuracy", "precision", "recall", "f1", "auc")
VALUE_METRICS = ("correlation", "rmse")

Row = dict[str, Any]


def headline(windows: Windows) -> str:
    """The metric by which methods are compared."""
    return "balanced_accuracy" if windows.classes else "correlation"


def confusion(y: Ints, outputs: Floats) -> Ints:
    """Counts, (true class, predicted class)."""
    n = outputs.shape[1]
    return np.bincount(y * n + outputs.argmax(axis=1), minlength=n * n).reshape(n, n)


def class_scores(y: Ints, outputs: Floats) -> Row:
    """Precision, recall and F1 are those of the last class, the one to warn of.

    AUC is one against the rest, averaged over the classes present. With one class only recall means anything.
    """
    counts = confusion(y, outputs)
    present = np.flatnonzero(counts.sum(axis=1))
    hits, due, raised = int(counts[-1, -1]), int(counts[-1].sum()), int(counts[:, -1].sum())
    row: Row = {**dict.fromkeys(CLASS_METRICS), "recall": hits / due if due else None}
    if len(present) > 1:
        row["balanced_accuracy"] = float(np.mean(counts[present, present] / counts[present].sum(axis=1)))
        row["auc"] = float(np.mean([_auc(y == c, outputs[:, c]) for c in present]))
        if due:
            row |= {"precision": hits / raised if raised else 0.0, "f1": 2 * hits / (due + raised)}
    return {**row, "confusion": counts.tolist()}


def value_scores(y: Floats, outputs: Floats) -> Row:
    """A constant label has no correlation; a constant prediction of a varying one has 0."""
    if not len(y):
        return dict.fromkeys(VALUE_METRICS)
    predicted = outputs[:, 0]
    correlation = None
    if np.ptp(y) > 0:
        correlation = float(np.corrcoef(y, predicted)[0, 1]) if np.ptp(predicted) > 1e-12 else 0.0
    return {"correlation": correlation, "rmse": float(np.sqrt(np.mean((predicted - y) ** 2)))}


def person_rows(windows: Windows, outputs: Floats) -> list[Row]:
    """One row a person, over the windows that the method accepted."""
    accepted = np.isfinite(outputs).all(axis=1)
    scores = class_scores if windows.classes else value_scores
    rows = []
    for person in windows.people:
        theirs = windows.subject == person
        scored = theirs & accepted
        counts = {"scored": int(scored.sum()), "rejected": int((theirs & ~accepted).sum())}
        rows.append({"subject": person, **scores(windows.y[scored], outputs[scored]), **counts})
    return rows


def overall(rows: Sequence[Row]) -> Row:
    """Means over people. Where nobody has two classes, each class's recall is averaged over its people."""
    means = {name: mean(row.get(name) for row in rows) for name in (*CLASS_METRICS, *VALUE_METRICS)}
    if means["balanced_accuracy"] is None and rows and "confusion" in rows[0]:
        counts = np.array([row["confusion"] for row in rows])
        recalls = [
            mean(person[c, c] / person[c].sum() for person in counts if person[c].any())
            for c in np.flatnonzero(counts.sum(axis=(0, 2)))
        ]
        means["balanced_accuracy"] = mean(recalls) if len(recalls) > 1 else None
    return means


def mean(values: Iterable[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return float(np.mean(known)) if known else None


def interval(values: Iterable[float | None], lowest: float) -> list[float] | None:
    """Student's interval for the mean over people, cut to the metric's range from ``lowest`` to 1."""
    known = [value for value in values if value is not None]
    if len(known) < 2:
        return None
    half = stats.t.ppf((1 + CONFIDENCE) / 2, len(known) - 1) * np.std(known, ddof=1) / np.sqrt(len(known))
    return np.clip([np.mean(known) - half, np.mean(known) + half], lowest, 1.0).tolist()


def compare(scores: Mapping[str, Mapping[str, float | None]]) -> list[Row]:
    """Two-sided Wilcoxon signed-rank tests of every pair, from each method's score for each person."""
    rows: list[Row] = []
    for (a, first), (b, second) in combinations(scores.items(), 2):
        pairs = [(score, second.get(person)) for person, score in first.items()]
        # Rounded, so that equal differences tie whatever the order of their arithmetic.
        differences = np.round([x - y for x, y in pairs if x is not None and y is not None], 12)
        p = None
        if len(differences) > 1:
            unequal = differences[differences != 0]
            p = float(stats.wilcoxon(unequal).pvalue) if len(unequal) > 1 else 1.0
        pair = {"a": a, "b": b, "people": len(differences), "difference": mean(differences.tolist())}
        rows.append({**pair, "p": p, "p_holm": None})
    tested = sorted((row for row in rows if row["p"] is not None), key=lambda row: row["p"])
    floor = 0.0
    for rank, row in enumerate(tested):
        floor = row["p_holm"] = min(1.0, max(floor, (len(tested) - rank) * row["p"]))
    return rows


def _auc(positive: NDArray[np.bool_], score: Floats) -> float:
    n = int(positive.sum())
    return float((stats.rankdata(score)[positive].sum() - n * (n + 1) / 2) / (n * (len(score) - n)))
