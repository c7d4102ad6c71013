"""The two tables of docs/results.md, as Markdown between their markers."""

from collections.abc import Mapping, Sequence

from edge.base.errors import InputError
from train.evaluation.metrics import Row
from train.evaluation.table_entries import FULL, IN_THE_CAR, SUMMARY, Cell, Entry

FULL_COVERAGE = 0.9  # below it, a cell says how much was scored
NOT_RUN, KEPT = "not run", "†"
_DEFAULTS = "none"
_WORDS = {"calibrated": "with a profile", "no-profile": "no profile", "paper": "its paper's split"}


def rewritten(page: str, entries: Sequence[Entry], results: Mapping[Cell, Row]) -> str:
    """A cell with no result keeps the page's figure, marked as kept, with the scale that it was run at."""
    kept, scales = _kept(_split(page, "table")[1], entries)
    texts = kept | {cell: cell_text(result) for cell, result in results.items()}
    scales = {cell.entry: scales[cell.entry] for cell in kept if cell not in results}
    full = _full(entries, texts, results, scales)
    for name, table in (("summary", _summary(entries, texts)), ("table", full)):
        before, _, after = _split(page, name)
        page = f"{before}\n\n{table}\n\n{after}"
    return page


def cell_text(result: Row) -> str:
    if "refused" in result:
        return "refused"
    score = "none" if result["balanced_accuracy"] is None else f"{result['balanced_accuracy']:.2f}"
    return score if result["coverage"] >= FULL_COVERAGE else f"{score} ({result['coverage']:.0%})"


def _summary(entries: Sequence[Entry], texts: Mapping[Cell, str]) -> str:
    header = ["Method", *(f"{column.title}, {_WORDS[protocol]}" for column, protocol in SUMMARY)]
    lines = [[*header, "Its paper"], ["---", *["--:"] * len(SUMMARY), "---"]]
    for entry in (entry for entry in entries if entry.method in IN_THE_CAR):
        cells = (texts.get(Cell(entry, *place), NOT_RUN) for place in SUMMARY)
        lines.append([f"`{entry.method}`", *cells, entry.paper])
    return _markdown(lines)


def _full(
    entries: Sequence[Entry],
    texts: Mapping[Cell, str],
    results: Mapping[Cell, Row],
    kept_at: Mapping[Entry, str],
) -> str:
    """A row an entry, a column for each dataset under each protocol."""
    header = ["Method", *(f"{column.title} `{protocol}`" for column, protocol in FULL)]
    lines = [[*header, "Its paper", "Reduced scale"], ["---", *["--:"] * len(FULL), "---", "---"]]
    for entry in entries:
        cells = [Cell(entry, *place) for place in FULL]
        flag = " **(reads the test labels)**" * any(
            results.get(c, {}).get("reads_labels", False) for c in cells
        )
        scale = _scale(entry)
        if kept_at.get(entry, scale) != scale:
            scale = f"{scale or _DEFAULTS}; {KEPT}: {kept_at[entry] or _DEFAULTS}"
        lines.append([f"`{entry.method}`{flag}", *(texts.get(c, NOT_RUN) for c in cells), entry.paper, scale])
    for title, key in (("Chance", "chance"), ("Time on task", "time_on_task")):
        known = [[r[key] for c, r in results.items() if c[1:] == place and r.get(key)] for place in FULL]
        if any(known):
            lines.append([title, *(f"{k[0]['balanced_accuracy']:.2f}" if k else "" for k in known), "", ""])
    refusals = dict.fromkeys(
        f"- `{cell.entry.method}` on {cell.column.title} is refused: {result['refused']}."
        for cell, result in results.items()
        if "refused" in result
    )
    return "\n\n".join(filter(None, [_markdown(lines), "\n".join(refusals)]))


def _kept(table: str, entries: Sequence[Entry]) -> tuple[dict[Cell, str], dict[Entry, str]]:
    """The table's figures, and the scale of each row's."""
    kept, scales = {}, {}
    for line in table.splitlines():
        row = [text.strip() for text in line.split("|")[1:-1]]
        for entry in (entry for entry in entries if row and row[0].startswith(f"`{entry.method}`")):
            scales[entry] = row[-1].rpartition(f"{KEPT}: ")[2].replace(_DEFAULTS, "")
            for place, text in zip(FULL, row[1:], strict=False):
                if text[:1].isdigit():
                    kept[Cell(entry, *place)] = text.removesuffix(KEPT) + KEPT
    return kept, scales


def _scale(entry: Entry) -> str:
    parts = [f"hop {entry.hop_s:g} s" if entry.hop_s else "", f"{entry.folds} folds" if entry.folds else ""]
    return ", ".join(filter(None, [*parts, *entry.options.split()]))


def _markdown(lines: Sequence[Sequence[str]]) -> str:
    return "\n".join("| " + " | ".join(line) + " |" for line in lines)


def _split(page: str, name: str) -> tuple[str, str, str]:
    """The page up to and with the opening marker, the table, and the page from the closing marker."""
    begin, end = f"<!-- {name}: begin -->", f"<!-- {name}: end -->"
    before, _, rest = page.partition(begin)
    table, found, after = rest.partition(end)
    if not found:
        raise InputError(f"the page has no place for its {name}; put {begin} and {end} in it")
    return before + begin, table, end + after
