"""The dataset list: which stretch of which recording shows whom in what state."""

import itertools
import logging
import math
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path, PureWindowsPath
from unicodedata import normalize

from edge.base.errors import InputError, suggest
from edge.base.text import LEGACY, ungrouped
from edge.records.sheet import Sheet, column_key, read_sheet

log = logging.getLogger(__name__)

_OPTIONAL = ("start_s", "end_s", "rate_hz", "board", "unit")
_NO_VALUE = {"", "na", "n/a", "#n/a", "nan", "null", "-"}
_NUMBER = re.compile(r"[-+]?(\d+([.,]\d*)?|[.,]\d+)(e[-+]?\d+)?", re.IGNORECASE)
_TIME_LIKE = re.compile(r"(start|end|stop|onset)(_?(s|ms|secs?|seconds|min|time(_s)?))?")
_GROUPED = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")


@dataclass(frozen=True)
class Row:
    path: Path
    subject: str
    label: str
    start_s: float | None = None
    end_s: float | None = None
    rate_hz: float | None = None
    board: str | None = None
    line: int = 0
    unit: str | None = None


def read_listing(path: Path, label_column: str = "label") -> list[Row]:
    """The rows in the list's order. Those with nothing in ``label_column`` are left out, with a warning."""
    path = Path(path)
    sheet = read_sheet(path)
    label_key = column_key(label_column)
    _check_header(path, sheet, label_key)
    decimal = _decimal_mark(sheet)
    rows, unlabelled = [], []
    for line, cells in sheet.rows:
        named = dict(itertools.zip_longest(sheet.columns, cells, fillvalue=""))
        if cells[0].startswith("#") and not (path.parent / cells[0]).exists():
            continue
        if column_key(named["path"]) == "path" and column_key(named["subject"]) == "subject":
            continue  # the header again, where two lists were joined
        try:
            if any(cells[len(sheet.columns) :]):
                raise InputError(
                    f"it has more cells than the header; put quotes around any that holds '{sheet.delimiter}'"
                )
            if line == sheet.rows[-1][0] and not sheet.ends_in_newline:
                _check_whole(sheet, label_key)
            if named[label_key].casefold() in _NO_VALUE:
                unlabelled.append(str(line))
            else:
                rows.append(_row(path.parent, named, label_key, line, decimal))
        except InputError as error:
            guessed = sheet.encoding == LEGACY and not named["path"].isascii()
            hint = "; if its letters look wrong here, save the list as UTF-8" * guessed
            raise InputError(f"{path}, line {line}: {error}{hint}") from None
    if not rows:
        raise InputError(f"{path} has no row with a {label_key}; add a line such as drive.edf,d01,awake")
    if unlabelled:
        log.warning("%s: left out for want of a %s: line %s", path, label_key, ", ".join(unlabelled))
    guessed_names = [name for row in rows for name in (row.label, row.subject) if not name.isascii()]
    if sheet.encoding == LEGACY and guessed_names:
        log.warning(
            "%s is read as Windows-1252; if '%s' looks wrong, save it as UTF-8", path, guessed_names[0]
        )
    rows = _one_spelling(rows)
    _check_apart(path, rows)
    return _share_file_options(path, rows)


def _check_header(path: Path, sheet: Sheet, label_key: str) -> None:
    named = [column for column in sheet.columns if column]
    for column in ("path", "subject", label_key):
        if column not in named:
            raise InputError(f"{path} has no '{column}' column; its header has {', '.join(named)}")
    for column in named:
        if named.count(column) > 1 and column in ("path", "subject", label_key, *_OPTIONAL):
            raise InputError(f"{path} has two '{column}' columns; remove one")
        # Ignoring a misspelt time column would label whole recordings.
        if (
            _TIME_LIKE.fullmatch(column)
            and column not in _OPTIONAL
            and not {"start_s", "end_s"} <= set(named)
        ):
            raise InputError(f"{path} has a column '{column}'; times go in start_s and end_s, in seconds")


def _check_whole(sheet: Sheet, label_key: str) -> None:
    """A last line with no line ending is usual, unless it shows signs of having been cut."""
    *earlier, last = (cells for _, cells in sheet.rows)
    used = [
        at for at, column in enumerate(sheet.columns) if column in ("path", "subject", label_key, *_OPTIONAL)
    ]
    short = len(last) <= max(used) and all(len(cells) > len(last) for cells in earlier)
    end = len(last) - 1
    others = {cells[end].casefold() for cells in earlier if len(cells) > end}
    stub = last[end].casefold()
    cut_word = (
        sheet.columns[end : end + 1] in ((label_key,), ("subject",))
        and not _NUMBER.fullmatch(stub)
        and stub not in others
        and any(other.startswith(stub) for other in others)
    )
    if earlier and (short or (stub and cut_word)):
        raise InputError(f"it seems cut short after '{last[end]}'; complete it, and end it with a line break")


def _decimal_mark(sheet: Sheet) -> str:
    """The mark that the list's unambiguous numbers use, else the one that goes with its delimiter."""
    for _, cells in sheet.rows:
        for cell in cells:
            if _NUMBER.fullmatch(cell) and not _GROUPED.fullmatch(cell) and (mark := re.search("[.,]", cell)):
                return mark[0]
    return {",": ".", ";": ","}.get(sheet.delimiter, ".")


def _row(folder: Path, named: dict[str, str], label_key: str, line: int, decimal: str) -> Row:
    for column in ("path", "subject"):
        if not named[column]:
            raise InputError(f"its {column} is empty; fill it in on every row")
    start_s, end_s, rate_hz = (_number(key, named.get(key, ""), decimal) for key in _OPTIONAL[:3])
    if end_s is not None and end_s <= (start_s or 0.0):
        raise InputError(f"end_s {end_s:g} is not after start_s {start_s or 0:g}; correct the times")
    label = " ".join(named[label_key].split())
    return Row(
        path=_locate(folder, named["path"]),
        subject=" ".join(named["subject"].split()),
        label=label.replace(",", ".") if _NUMBER.fullmatch(label) else label,
        start_s=start_s,
        end_s=end_s,
        rate_hz=rate_hz,
        board=named.get("board") or None,
        line=line,
        unit=named.get("unit") or None,
    )


def _number(column: str, cell: str, decimal: str) -> float | None:
    if cell.casefold() in _NO_VALUE:
        return None
    cell = cell.removesuffix("Hz" if column == "rate_hz" else "s").strip() or cell
    if _GROUPED.fullmatch(cell) and decimal not in cell:
        whole = re.sub("[.,]", "", cell)
        raise InputError(f"{column} '{cell}' is ambiguous; write {whole} or {cell[:-4]}{decimal}{cell[-3:]}")
    value = float(plain.replace(",", ".")) if _NUMBER.fullmatch(plain := ungrouped(cell)) else math.nan
    if not 0 <= value < math.inf:
        raise InputError(f"{column} is '{cell}'; write a plain number, 0 or more, such as 90.5")
    return value


def _locate(folder: Path, written: str) -> Path:
    """The file that a cell names, though it was written on Windows, where letter case does not count."""
    written = os.fsdecode(written.encode())  # where the locale is not UTF-8, names on disk still are
    windows = PureWindowsPath(written)
    candidates = [folder / written, folder / written.replace("\\", "/")]
    if written.startswith("~/"):
        candidates.append(Path.home() / written[2:])
    if windows.drive:  # another machine's folder: the longest tail of it that lies beside the list
        candidates += [folder.joinpath(*windows.parts[first:]) for first in range(1, len(windows.parts))]
    try:
        for candidate in candidates:
            if (found := _ignoring_case(candidate)) and found.is_file():
                return found.resolve()
        beside = [entry.name for entry in candidates[1].parent.glob("*")]
    except (OSError, ValueError):  # too long for a name, or with a character that none can hold
        beside = []
    hint = suggest(windows.name, beside)
    remedy = hint if hint.startswith("did you") else f"paths are relative to {folder.resolve()}"
    raise InputError(f"the recording {written[:300]} does not exist; {remedy}")


def _ignoring_case(path: Path) -> Path | None:
    if path.exists() or path.parent == path:
        return path
    parent = _ignoring_case(path.parent)
    if parent is None or not parent.is_dir():
        return None
    wanted = normalize("NFC", path.name).casefold()
    matches = [entry for entry in parent.iterdir() if normalize("NFC", entry.name).casefold() == wanted]
    return matches[0] if len(matches) == 1 else None


def _one_spelling(rows: Sequence[Row]) -> list[Row]:
    """``S01`` is ``s01``: split in two, a person would be on both sides of a fold. Labels likewise."""
    labels: dict[str, str] = {}
    subjects: dict[str, str] = {}
    return [
        replace(
            row,
            label=labels.setdefault(_spelling(row.label), row.label),
            subject=subjects.setdefault(_spelling(row.subject), row.subject),
        )
        for row in rows
    ]


def _spelling(name: str) -> str:
    return normalize("NFKC", name).casefold().rstrip(".")


def _check_apart(path: Path, rows: Sequence[Row]) -> None:
    ordered = sorted(rows, key=lambda row: (row.path, row.start_s or 0.0, row.line))
    for first, second in itertools.pairwise(ordered):
        if first.path == second.path and (second.start_s or 0.0) < (first.end_s or math.inf):
            raise InputError(
                f"{path}: lines {first.line} and {second.line} cover the same part of {first.path.name}; "
                "remove one, or give them start_s and end_s that do not overlap"
            )


def _share_file_options(path: Path, rows: Sequence[Row]) -> list[Row]:
    """A file's rate, board and unit need stand on only one of its rows."""
    options: dict[Path, dict] = {row.path: {} for row in rows}
    for row, key in itertools.product(rows, _OPTIONAL[2:]):
        value = getattr(row, key)
        if value is not None and options[row.path].setdefault(key, value) != value:
            raise InputError(f"{path}, line {row.line}: {row.path.name} has another {key} above; keep one")
    return [replace(row, **options[row.path]) for row in rows]
