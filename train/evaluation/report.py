"""An evaluation as one self-contained page."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from edge.views import page
from edge.views.charts import bar_chart, line_chart
from edge.views.page import Html
from train.evaluation import grids
from train.evaluation.metrics import CONFIDENCE, Row
from train.evaluation.result import FLATTERED, READS_LABELS, SIMULATED, Result

MAX_CURVE_POINTS = 300  # about one for every three pixels


def render(document: Row, results: Sequence[Result], dataset: str) -> Html:
    notes = [text for text in grids.notes(document) if text != SIMULATED]
    grave = [text for text in notes if text.endswith((FLATTERED, READS_LABELS))]
    return page.page(
        f"Evaluation on {dataset}",
        map(page.banner, grave),
        page.paragraph(grids.setting(document)),
        (page.note(text) for text in notes if text not in grave),
        _comparison(document),
        (page.section(grid.title, page.table(grid.header, grid.rows)) for grid in grids.overview(document)),
        _trade_off(document),
        map(_method, results),
        simulated=document["simulated"],
    )


def _comparison(document: Row) -> Html:
    results, metric = document["results"], document["metric"]
    title = grids.TITLES[metric]
    return bar_chart(
        [grids.method_label(summary) for summary in results],
        {title: [summary[metric] for summary in results]},
        title=f"{title}: the mean over people, with its {CONFIDENCE:.0%} interval",
        x_range=_range(metric),
        marks=_marks(document),
        intervals={title: [summary["confidence_interval"] or (math.nan, math.nan) for summary in results]},
    )


def _trade_off(document: Row) -> Html | None:
    """Against the share of time too, since one endless warning has a low rate."""
    points: dict[str, list[Row]] = {}
    for summary in document["results"]:
        name, policy = grids.method_label(summary), summary["policy"]
        if policy and policy["episodes"] and policy["awake_hours"]:
            if summary["trade_off"]:
                points[f"{name}, by threshold"] = summary["trade_off"]
            if summary["budget"] or not summary["trade_off"]:
                points[f"{name}, at its budget" if summary["budget"] else name] = [policy]
    if not points:
        return None
    missed = {name: [100 * row["missed"] / row["episodes"] for row in rows] for name, rows in points.items()}
    charts = (
        line_chart(
            {name: ([scale * row[key] for row in rows], missed[name]) for name, rows in points.items()},
            title=f"Missed episodes against {words}",
            x_label=words,
            y_label="episodes missed, %",
            y_range=(0.0, 100.0),
        )
        for key, scale, words in (
            ("false_warnings_per_hour", 1, "false warnings an hour"),
            ("awake_time_warned", 100, "awake time under a warning, %"),
        )
    )
    return page.section(
        "What fewer false warnings cost",
        page.note(
            "A line gives every scored person the same threshold, from 0.5 up. Choosing a point on it would "
            "be tuning on them: the budget's point was set in each fold, without them."
        ),
        charts,
    )


def _method(result: Result) -> Html:
    summary = result.summary
    metric, rows, counts = summary["metric"], summary["subjects"], summary["windows"]
    people = grids.people(summary, with_policy=True)
    options = ", ".join(f"{name}={value}" for name, value in summary["options"].items())
    return page.section(
        people.title,
        page.facts(
            {
                "Windows": f"{summary['window_s']:g} s, one every {summary['hop_s']:g} s",
                "Coverage": f"{counts['scored']:,} scored, {counts['rejected']:,} rejected by the method; "
                f"{counts['gated']:,} in the dataset had poor signal",
                "Folds": summary["folds"],
                "Options": options or "none",
                "Seed": grids.figure(summary["seed"], "d"),
            }
        ),
        bar_chart(
            [row["subject"] for row in rows],
            {grids.TITLES[metric]: [row[metric] for row in rows]},
            title=f"{grids.TITLES[metric]} of each person",
            x_range=_range(metric),
            marks=_marks(summary),
        ),
        page.table(people.header, people.rows),
        _confusion(summary) if summary["classes"] else None,
        _losses(result.curves),
    )


def _confusion(summary: Row) -> Html:
    counts = np.sum([row["confusion"] for row in summary["subjects"]], axis=0).tolist()
    header = ["Everybody's windows", *(f"taken for {name}" for name in summary["classes"])]
    return page.table(header, ([name, *row] for name, row in zip(summary["classes"], counts, strict=True)))


def _losses(folds: Sequence[dict[str, list[float]]]) -> Iterator[Html]:
    """Each loss on an axis of its own, because their scales differ by orders of magnitude."""
    for name in dict.fromkeys(name for curves in folds for name in curves):
        runs = [curves[name] for curves in folds if len(curves.get(name, ()))]
        if runs:
            length = min(map(len, runs))
            mean = np.mean([run[:length] for run in runs], axis=0)
            steps = np.array_split(np.arange(length), min(length, MAX_CURVE_POINTS))
            series = {name: ([step.mean() + 1 for step in steps], [mean[step].mean() for step in steps])}
            title = f"Training: {name}, the mean of {len(runs)} {'fold' if len(runs) == 1 else 'folds'}"
            yield line_chart(series, title=title, x_label="iteration", height=200)


def _range(metric: str) -> tuple[float, float]:
    return (-1.0 if metric == "correlation" else 0.0), 1.0


def _marks(summary: Row) -> dict[str, float]:
    levels = {"chance": summary["chance"], "time on task": summary["time_on_task"]}
    return {name: scores[summary["metric"]] for name, scores in levels.items() if scores}
