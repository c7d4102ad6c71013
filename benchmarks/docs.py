"""Rewrites the figures in the docs from saved runs: ``python -m benchmarks.docs RUN.json... [PAGE.md...]``.

In a page, ``<!-- figures: latency -->`` and ``<!-- end -->`` enclose a run's tables, and
``<!-- figures: headline -->`` one sentence from a latency run. Places with no run given stay as they are.
"""

import re
import sys
from pathlib import Path
from typing import Any

from benchmarks import hardware, results
from benchmarks.tables import figure, tables_of
from benchmarks.targets import MET
from edge.base.atomic import write_atomic
from edge.base.errors import InputError

PAGES = (Path("docs/benchmarks.md"), Path("README.md"))
_PLACE = re.compile(r"(<!-- figures: (\w+) -->\n).*?(<!-- end -->)", re.DOTALL)


def markdown(result: dict[str, Any]) -> str:
    def line(cells: tuple[str, ...]) -> str:
        return "| " + " | ".join(cell.replace("|", "\\|").replace("<", "&lt;") for cell in cells) + " |"

    parts = [f"`{result['command']}`, on simulated EEG. {hardware.summary(result['hardware'])}"]
    unmet = [row for row in result.get("targets", ()) if row["verdict"] != MET]
    for title, header, rows, note in tables_of(result | {"targets": unmet}).values():
        parts += [
            f"**{title}**",
            "\n".join([line(header), "|---" * len(header) + "|", *map(line, rows)]),
            note,
        ]
    if total := len(result.get("targets", ())):  # those that are met would only repeat the figures above
        parts.append(f"{total - len(unmet)} of the {total} [targets](#targets) are met.")
    return "\n\n".join(filter(None, parts))


def headline(result: dict[str, Any]) -> str | None:
    """LightFD at its paper's shape, and the range of the leads at the papers' shapes."""
    papers = [row for row in result["results"] if row.get("best_same_answers") and row["shape"] == "cap"]
    first = next((row for row in papers if row["method"] == "lightfd"), None)
    if first is None:
        return None
    machine, leads = result["hardware"], [row["best_speedup"] for row in papers]
    paced = f", and {figure(first['paced_p50_us'], 'µs')} at the real pace" * bool(first["paced_p50_us"])
    return (
        f"LightFD goes from raw samples to probabilities in {figure(first['p50_us'], 'µs')}, "
        f"{figure(first['best_speedup'], 'x')} as fast as the strongest peer that we could write from public "
        f"libraries. Over the methods, at their papers' shapes, that lead is {figure(min(leads), 'x')} to "
        f"{figure(max(leads), 'x')}. With the gate and policy LightFD takes "
        f"{figure(first['detector_p50_us'], 'µs')} in a hot loop{paced}. These are medians on one core of "
        f"{'an emulated ' * bool(machine['emulation'])}{machine['cpu']} ({machine['architecture']})."
    )


def rewrite(text: str, runs: list[dict[str, Any]]) -> str:
    blocks = {
        kind: "\n\n".join(markdown(r) for r in runs if r["benchmark"] == kind) for kind in results.KINDS
    }
    blocks["headline"] = next(
        (line for r in runs if r["benchmark"] == "latency" and (line := headline(r))), ""
    )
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
