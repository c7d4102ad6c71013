"""Rewrites the figures in the docs from saved runs: ``python -m benchmarks.docs RUN.json... [PAGE.md...]``.

In a page, ``<!-- figures: NAME -->`` and ``<!-- end -->`` enclose the headline tables of a ``latency`` or
``claims`` run, the ``trees``, all the runs' ``targets``, or the ``headline`` sentences of a latency run.
Places with no run given stay as they are.
"""

import re
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from benchmarks import hardware, results
from benchmarks.cases import BUILT_IN
from benchmarks.tables import Table, figure, tables_of
from benchmarks.targets import MET
from edge.base.atomic import write_atomic
from edge.base.errors import InputError

PAGES = (Path("docs/benchmarks.md"), Path("README.md"))
SHOWN = {
    "latency": ("latency", "detector", "closures", "service"),
    "claims": ("claims", "claims-methods", "deadlines"),
    "soak": ("soak",),
}
MAX_NAMED = 2
_PLACE = re.compile(r"(<!-- figures: (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)


def markdown(table: Table) -> str:
    def line(cells: tuple[str, ...]) -> str:
        return "| " + " | ".join(cell.replace("|", "\\|").replace("<", "&lt;") for cell in cells) + " |"

    grid = "\n".join([line(table.header), "|---" * len(table.header) + "|", *map(line, table.rows)])
    return "\n\n".join(filter(None, [table.title and f"**{table.title}**", grid, table.note]))


def excerpt(result: dict[str, Any], names: Sequence[str]) -> list[str]:
    """Those of a run's tables, at the papers' shapes."""
    rows = [r for r in result.get("results", ()) if r["shape"] != "forehead" or r["method"] == BUILT_IN]
    tables = tables_of(result | {"results": rows})
    return [markdown(tables[name]) for name in names if name in tables]


def targets(runs: list[dict[str, Any]]) -> str:
    """A row for all that share a measure and a target."""
    groups: dict[tuple[str, str], list[tuple[str, dict[str, Any]]]] = {}
    for run in runs:
        for row in run.get("targets", ()):
            who, _, what = row["measure"].rpartition(": ")
            what = f"{run['benchmark']}: {what.lower()}" if not who else what
            groups.setdefault((what, row["target"]), []).append((who, row))
    rows = []
    for (what, wanted), members in groups.items():
        values = sorted(row["value"] for _, row in members if row["value"] is not None) or [None]
        measured = dict.fromkeys(figure(value, members[0][1]["unit"]) for value in (values[0], values[-1]))
        whose: dict[str, list[str]] = {}
        for who, row in members:
            whose.setdefault(row["verdict"], []).append(who)
        if list(whose) == [MET] and len(members) > MAX_NAMED:
            whose[MET] = [f"all {len(members)}"]
        verdicts = [f"{verdict}: {'; '.join(names)}".removesuffix(": ") for verdict, names in whose.items()]
        rows.append((what[0].upper() + what[1:], wanted, " to ".join(measured), ". ".join(verdicts)))
    return markdown(Table("", ("Measure", "Target", "Measured", "Verdict"), rows)) if rows else ""


def headline(result: dict[str, Any]) -> str | None:
    """LightFD at its paper's shape, and the range of the leads at the papers' shapes."""
    papers = [row for row in result["results"] if row.get("best_same_answers") and row["shape"] == "cap"]
    first = next((row for row in papers if row["method"] == "lightfd"), None)
    if first is None:
        return None
    machine, leads = result["hardware"], [row["best_speedup"] for row in papers]
    paced = f", and {figure(first['paced_p50_us'], 'µs')} at the real pace" * bool(first["paced_p50_us"])
    sounded = [row for row in result.get("closures", ()) if row["sounds"]]
    delays = " and ".join(f"{row['sound_p50_s']:.1f} s on an emulated {row['board']}" for row in sounded)
    felt = f" From a simulated closing of the lids to the sound, the live service takes {delays}." * bool(
        sounded
    )
    return (
        f"LightFD goes from raw samples to probabilities in {figure(first['p50_us'], 'µs')}, "
        f"{figure(first['best_speedup'], 'x')} as fast as the strongest peer that we could write from public "
        f"libraries. Over the methods, at their papers' shapes, that lead is {figure(min(leads), 'x')} to "
        f"{figure(max(leads), 'x')}. LightFD's whole detector, eyes and all, takes "
        f"{figure(first['whole_p50_us'], 'µs')} in a hot loop{paced}.{felt} These are medians on one core of "
        f"{'an emulated ' * bool(machine['emulation'])}{machine['cpu']} ({machine['architecture']})."
    )


def rewrite(text: str, runs: list[dict[str, Any]]) -> str:
    blocks = {"targets": targets(runs)}
    for run in runs:
        kind = run["benchmark"]
        source = f"`{run['command']}`, on simulated EEG. {hardware.summary(run['hardware'])}"
        blocks[kind] = "\n\n".join([source, *excerpt(run, (*SHOWN[kind], f"{kind}-skipped"))])
        if kind == "latency":
            blocks |= {"headline": headline(run) or "", "trees": "".join(excerpt(run, ["trees"]))}
    return fill(text, blocks)


def fill(text: str, blocks: dict[str, str]) -> str:
    """The page with each place for figures replaced by the block of its name, if there is one."""
    return _PLACE.sub(lambda m: f"{m[1]}{blocks[m[2]]}\n{m[3]}" if blocks.get(m[2]) else m[0], text)


def main(arguments: list[str]) -> None:
    paths = list(map(Path, arguments))
    runs = [results.load(path) for path in paths if path.suffix != ".md"]
    if not runs:
        raise InputError("name the saved runs, as in python -m benchmarks.docs latency.json soak.json")
    for page in [path for path in paths if path.suffix == ".md"] or PAGES:
        text = page.read_text("utf-8")
        if (new := rewrite(text, runs)) != text:
            write_atomic(page, new.encode())
            print(page)


if __name__ == "__main__":
    try:
        main(sys.argv[1:])
    except (InputError, OSError) as error:
        print(error, file=sys.stderr)
        sys.exit(2)
