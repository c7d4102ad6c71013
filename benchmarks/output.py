"""Showing a result: tables on the terminal, JSON, or an HTML page with plots."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Column, Table
from rich.text import Text

from benchmarks import hardware
from benchmarks.tables import tables_of
from benchmarks.targets import name_of
from edge.views import page
from edge.views.charts import bar_chart, line_chart
from edge.views.words import printable

PIPED_WIDTH = 160
_TONES: dict[str, Any] = {
    "met": "good",
    "holds": "good",
    "better than claimed": "good",
    "missed": "bad",
    "does not hold": "bad",
}
_STYLES = {"good": "green", "bad": "bold red", None: ""}


def show(result: dict[str, Any], as_json: bool, html: Path | None) -> None:
    if as_json:
        print(json.dumps(result, indent=2, allow_nan=False))
    else:
        _print_tables(result)
    if html is not None:
        page.write_page(html, html_page(result))


def _print_tables(result: dict[str, Any]) -> None:
    console = Console(highlight=False)
    if not console.is_terminal:
        console.width = PIPED_WIDTH
    for title, header, rows, note in tables_of(result).values():
        sides: list[Any] = [
            "right" if all(row[i][:1] in "0123456789-" and " " not in row[i] for row in rows) else "left"
            for i in range(len(header))
        ]
        columns = (
            Column(Text(printable(h)), justify=s, overflow="fold") for h, s in zip(header, sides, strict=True)
        )
        table = Table(*columns, box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
        for row in rows:
            table.add_row(*(Text(printable(cell), _STYLES[_TONES.get(cell)]) for cell in row))
        console.print(Text(title, "bold"), table, *([Text(printable(note), "dim")] if note else []), sep="\n")
        console.print()
    console.print(Text(printable(f"Simulated EEG. {hardware.summary(result['hardware'])}"), "dim"))


def html_page(result: dict[str, Any]) -> page.Html:
    def marked(cell: str) -> object:
        return page.badge(cell, _TONES[cell]) if cell in _TONES else cell

    plots = dict(_plots(result))
    emulation = result["hardware"]["emulation"]
    return page.page(
        f"Benchmark: {result['benchmark']}",
        page.banner(f"Emulated ({emulation}): these are no real processor's times.") if emulation else None,
        page.paragraph(page.tag("code", result["command"])),
        page.note(hardware.summary(result["hardware"])),
        (
            page.section(
                title,
                plots.get(name),
                page.table(header, [[marked(cell) for cell in row] for row in rows]),
                page.note(note) if note else None,
            )
            for name, (title, header, rows, note) in tables_of(result).items()
        ),
        simulated=True,
    )


def _plots(result: dict[str, Any]) -> Iterator[tuple[str, object]]:
    """Each with the name of the table that it goes above."""
    kind = result["benchmark"]
    if kind == "latency":
        rows = result["results"]
        keys = {"Wakeline": "p50_us", "Best peer": "best_peer_p50_us", "Usual peer": "peer_p50_us"}
        series = {name: [row.get(key) for row in rows] for name, key in keys.items()}
        series = {name: values for name, values in series.items() if any(values)}
        yield (
            "latency",
            bar_chart(list(map(name_of, rows)), series, x_label="p50 in µs, on a log scale", log=True),
        )
        staged = [row for row in rows if row["stages_p50_us"]]
        stages = {s: [row["stages_p50_us"][s] for row in staged] for s in ("filter", "features", "model")}
        yield "stages", bar_chart(list(map(name_of, staged)), stages, x_label="µs") if staged else None
    elif kind == "claims":
        yield (
            "scaling",
            [
                _growth(result["scaling"], *pair)
                for pair in (("fit_s", "Training"), ("predict_s", "Predicting"))
            ],
        )
        curves = {r["method"]: (range(1, len(r["loss"]) + 1), r["loss"]) for r in result["convergence"]}
        losses = line_chart(curves, title="Convergence", x_label="iteration", y_label="smoothed loss")
        yield "claims-methods", losses if curves else None
    elif kind == "soak":
        hours, memory = zip(*result["memory_mb"], strict=True)
        span = (min(memory) - 5, max(memory) + 5)
        yield "soak", line_chart({"": (hours, memory)}, x_label="hours", y_label="resident MB", y_range=span)
    else:
        rows = [row for row in result["changes"] if row["ratio"]]
        ratios = {"after / before": [row["ratio"] for row in rows]}
        yield "compare", bar_chart([row["measure"] for row in rows], ratios, marks={"no change": 1.0})


def _growth(rows: list[dict[str, Any]], key: str, title: str) -> page.Html:
    series: dict[str, tuple[list[float], list[float]]] = {row["method"]: ([], []) for row in rows}
    for row in rows:
        series[row["method"]][0].append(row["windows"])
        series[row["method"]][1].append(row[key])
    return line_chart(series, title=title, x_label="windows", y_label="CPU seconds", log_x=True, log_y=True)
