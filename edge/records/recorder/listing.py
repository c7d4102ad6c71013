"""One recording's rows in a dataset list, kept in that list's own dialect.

The row that is being recorded has no ``end_s``, which means to the end of the file. So it is right whenever
the recorder dies.
"""

import os
import re
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from edge.base.atomic import sync
from edge.base.errors import InputError
from edge.records.sheet import Sheet, column_key, read_sheet

MIN_ROW_S = 1.0  # a shorter stretch is a wrong key, corrected
_NEW = b"path,subject,label,start_s,end_s\n"
_TIMES = ("start_s", "end_s")


class DatasetList:
    """Checks the list at once, so that no drive is recorded for a list that cannot take it."""

    def __init__(self, path: Path, recording: Path, subject: str) -> None:
        self.path = path
        self.rows: list[tuple[str, float, float | None]] = []
        """Label, start and end."""
        self.labels: set[str] = set()
        """Those that the list held before."""
        self._file = path.resolve()
        self._written = b""
        if self._file == recording.resolve():
            raise InputError(f"--dataset and --out are both {path}; give the list another name")
        try:
            name = Path(os.path.relpath(recording.resolve(), path.parent.resolve())).as_posix()
        except ValueError:  # on another Windows drive
            name = str(recording.resolve())
        if not re.match(r"[\w./]", name):  # else it could pass for a formula or a remark
            name = f"./{name}"
        self._cells = {"path": name, "subject": subject}
        if path.exists() and not (path.is_file() and path.stat().st_size == 0):
            self._survey(read_sheet(path))

    def check_label(self, label: str) -> None:
        if self._file.exists() and self._file.stat().st_size:
            self._encoded(read_sheet(self._file), {"label": label})

    def change(self, t_s: float, label: str | None) -> None:
        """End the open row at ``t_s``, and begin one with ``label``. Call ``save`` next."""
        if self.rows and self.rows[-1][2] is None:
            previous, start_s, _ = self.rows.pop()
            if t_s - start_s >= MIN_ROW_S:
                self.rows.append((previous, start_s, t_s))
        if label is not None:
            self.rows.append((label, t_s, None))

    def save(self, ended_s: float | None = None) -> None:
        """Replace this recording's rows, and leave every other byte of the list as it is now."""
        if not self.rows and not self._written:
            return
        self._file.parent.mkdir(parents=True, exist_ok=True)
        with _locked(self._file.parent):
            if not self._file.exists() or not self._file.stat().st_size:
                self._file.write_bytes(_NEW)
            sheet = read_sheet(self._file)
            whole_file = [row[1:] for row in self.rows] in ([], [(0.0, None)], [(0.0, ended_s)])
            if not whole_file and not set(_TIMES) <= set(sheet.columns):
                _replace(self._file, _with_time_columns(self._file.read_bytes(), sheet))
                sheet = read_sheet(self._file)
            mark = _decimal_mark(sheet)
            block = b"".join(
                self._encoded(sheet, {"label": label, "start_s": _time(a, mark), "end_s": _time(b, mark)})
                for label, a, b in self.rows
            )
            content = self._file.read_bytes()
            if self._written and self._written in content:
                before, _, after = content.rpartition(self._written)
            else:
                ending = "" if sheet.ends_in_newline else sheet.newline
                before, after = _trimmed(content, sheet) + ending.encode(sheet.encoding), b""
            _replace(self._file, before + block + after)
            self._written = block

    def _survey(self, sheet: Sheet) -> None:
        for column in ("subject", "label"):
            if column not in sheet.columns:
                raise InputError(f"{self.path} has no '{column}' column; add it, or name another --dataset")
        if not os.access(self._file, os.W_OK):
            raise InputError(f"{self.path} is read-only; name another --dataset")
        self._encoded(sheet, {})
        for line, cells in sheet.rows:
            named = dict(zip(sheet.columns, cells, strict=False))
            if Path(named.get("path", "").replace("\\", "/")) == Path(self._cells["path"]):
                raise InputError(
                    f"{self.path}, line {line}, already lists {self._cells['path']}; "
                    "remove its rows, or choose another --out"
                )
            if named.get("label") and not cells[0].startswith("#"):
                self.labels.add(named["label"].casefold())
        self.labels -= {"label", "na", "n/a", "-"}

    def _encoded(self, sheet: Sheet, cells: dict[str, str]) -> bytes:
        try:
            return sheet.encode_row(self._cells | cells)
        except UnicodeEncodeError as error:
            raise InputError(
                f"{self.path} is in {sheet.encoding}, which has no '{error.object[error.start]}'; "
                "save it as UTF-8"
            ) from None


def _time(t_s: float | None, mark: str) -> str:
    """Two decimals: with three, 1.250 could be read as 1250."""
    return "" if t_s is None else f"{t_s:.2f}".replace(".", mark)


def _decimal_mark(sheet: Sheet) -> str:
    for _, cells in sheet.rows:
        for cell in cells:
            if found := re.fullmatch(r"\d+([.,])(\d{1,2}|\d{4,})", cell):
                return found[1]
    return "," if sheet.delimiter == ";" else "."


def _codec(sheet: Sheet) -> str:
    """One that gives back exactly the bytes that it was given."""
    return sheet.encoding if sheet.encoding.startswith(("utf-16", "utf-32")) else "latin-1"


def _trimmed(content: bytes, sheet: Sheet) -> bytes:
    """Without the zeros that a power cut leaves, which the reader passes over only at the very end."""
    return content.decode(_codec(sheet), "ignore").rstrip("\0\x1a").encode(_codec(sheet))


def _with_time_columns(content: bytes, sheet: Sheet) -> bytes:
    lines = content.decode(_codec(sheet), "ignore").splitlines(keepends=True)
    added = "".join(sheet.delimiter + name for name in _TIMES if name not in sheet.columns)
    for i, line in enumerate(lines):
        keys = [column_key(cell) for cell in line.split(sheet.delimiter)]
        if len(keys) >= len(sheet.columns) and keys[sheet.columns.index("label")].endswith("label"):
            body = line.rstrip("\r\n")
            lines[i] = body + added + line[len(body) :]
            return "".join(lines).encode(_codec(sheet))
    raise InputError("the list has no start_s and end_s columns; add them")


def _replace(path: Path, content: bytes) -> None:
    """As ``write_atomic``, but the list keeps its permissions."""
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        partial.write_bytes(content)
        with suppress(OSError):  # FAT has none
            shutil.copymode(path, partial)
        sync(partial)
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
    sync(path.parent)


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """Two recorders may share a list."""
    if sys.platform == "win32":
        yield
        return
    import fcntl

    descriptor = os.open(folder, os.O_RDONLY)
    try:
        with suppress(OSError):  # some network folders have no locks
            fcntl.flock(descriptor, fcntl.LOCK_EX)
        yield
    finally:
        os.close(descriptor)
