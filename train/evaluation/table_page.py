"""The two tables of docs/results.md, as Markdown between their markers."""

from collections.abc import Mapping, Sequence

from edge.base.errors import InputError
from train.evaluation.metrics import Row
from train.evaluation.table_entries import FULL, IN_THE_CAR, SUMMARY, Cell, Entry

FULL_COVERAGE = 0.9  # below it, a cell says how much was scored
NOT_RUN = "not run"
_WORDS = {"calibrated": "with a profile", "no-profile": "no profile", "paper": "its paper's split"}

Lines = list[list[str]]


def rewritten(page: str, entries: Sequence[Entry], results: Mapping[Cell, Row]) -> str:
    """A method with no result at all keeps its row as the page has it, so one can be redone alone."""
    idle = {f"`{entry.method}`" for entry in set(entries) - {cell.entry for cell in results}}
    tables = {
        "summary": (_summary(entries, results), ""),
        "table": (_full(entries, results), _refusals(results)),
    }
    for name, (lines, notes) in tables.items():
        before, old, after = _split(page, name)
        kept = {_title(line): line for line in old.splitlines() if _title(line) in idle}
        table = "\n".join(kept.get(_title(line), line) for line in map(_markdown, lines))
        page = "\n\n".join(filter(None, [before, table, notes, after]))
    return page


def cell_text(result: Row | None) -> str:
    if result is None:
        return NOT_RUN
    if "refused" in result:
        return "refused"
    score = "none" if result["balanced_accuracy"] is None else f"{result['balanced_accuracy']:.2f}"
    return score if result["coverage"] >= FULL_COVERAGE else f"{score} ({result['coverage']:.0%})"


def _summary(entries: Sequence[Entry], results: Mapping[Cell, Row]) -> Lines:
    header = ["Method", *(f"{column.title}, {_WORDS[protocol]}" for column, protocol in SUMMARY)]
    lines = [[*header, "Its paper"], ["---", *["--:"] * len(SUMMARY), "---"]]
    for entry in (entry for entry in entries if entry.method in IN_THE_CAR):
        cells = (cell_text(results.get(Cell(entry, *place))) for place in SUMMARY)
        lines.append([f"`{entry.method}`", *cells, entry.paper])
    return lines


def _full(entries: Sequence[Entry], results: Mapping[Cell, Row]) -> Lines:
    """A row an entry, a column for each dataset under each protocol."""
    header = ["Method", *(f"{column.title} `{protocol}`" for column, protocol in FULL)]
    lines = [[*header, "Its paper", "Reduced scale"], ["---", *["--:"] * len(FULL), "---", "---"]]
    for entry in entries:
        row = [results.get(Cell(entry, *place)) for place in FULL]
        flag = " **(reads the test labels)**" * any(result and result.get("reads_labels") for result in row)
        lines.append([f"`{entry.method}`{flag}", *map(cell_text, row), entry.paper, _scale(entry)])
    for title, key in (("Chance", "chance"), ("Time on task", "time_on_task")):
        known = [[r[key] for c, r in results.items() if c[1:] == place and r.get(key)] for place in FULL]
        if any(known):
            lines.append([title, *(f"{k[0]['balanced_accuracy']:.2f}" if k else "" for k in known), "", ""])
    return lines


def _refusals(results: Mapping[Cell, Row]) -> str:
    reasons = (
        f"- `{cell.entry.method}` on {cell.column.title} is refused: {result['refused']}."
        for cell, result in results.items()
        if "refused" in result
    )
    return "\n".join(dict.fromkeys(reasons))


def _scale(entry: Entry) -> str:
    parts = [f"hop {entry.hop_s:g} s" if entry.hop_s else "", f"{entry.folds} folds" if entry.folds else ""]
    return ", ".join(filter(None, [*parts, *entry.options.split()]))


def _markdown(cells: Sequence[str]) -> str:
    return "| " + " | ".join(cells) + " |"


def _title(line: str) -> str:
    """The first word of a table's line."""
    return line.removeprefix("| ").partition(" ")[0]


def _split(page: str, name: str) -> tuple[str, str, str]:
    """The page up to and with the opening marker, the table, and the page from the closing marker."""
    begin, end = f"<!-- {name}: begin -->", f"<!-- {name}: end -->"
    before, _, rest = page.partition(begin)
    table, found, after = rest.partition(end)
    if not found:
        raise InputError(f"the page has no place for its {name}; put {begin} and {end} in it")
    return before + begin, table, end + after
