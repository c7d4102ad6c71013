"""EDF+ and BDF+, written a second at a time, so that the file on the disk is always a whole one.

edfio writes a file only in one piece, which a kill would lose.
"""

import logging
import os
from collections import deque
from contextlib import suppress
from datetime import datetime
from fractions import Fraction
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from edge.base.atomic import sync
from edge.base.errors import InputError
from edge.base.stream import Floats, StreamInfo

log = logging.getLogger(__name__)

SKIP = "BAD_ACQ_SKIP"  # MNE's name for padding
NOTE_BYTES = 960  # in each record; a whole number of samples in either format
MAX_SKIPS = 12  # in one record, so that they always fit; more are merged
BDF_RANGE_UV = 262_144  # 1/32 µV a count, for a board whose range is unknown or small
BDF_WIDE_RANGE_UV = 8_388_607  # 1 µV a count, for a board that starts beyond that
DC_COUPLED_UV = 100_000  # an amplifier with this much range is stored over exactly its own
EDF_RANGE_UV, EDF_COUNTS_PER_UV = 3276, 10
EDF_DRIFT_UV = 2400  # leaves room for a blink
_COUNT_AT = 236  # where the header counts the records
_MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_BINARY = getattr(os, "O_BINARY", 0)


def check_new(path: Path) -> None:
    if path.suffix.lower() not in (".edf", ".bdf"):
        raise InputError(f"{path} must end in .bdf (24 bits, the best choice) or .edf (16 bits)")
    if os.path.lexists(path):
        raise InputError(f"{path} exists, and a recording is never overwritten; choose another --out")


class EdfWriter:
    """The suffix chooses the format. The file appears with its first whole record."""

    def __init__(self, path: Path, info: StreamInfo) -> None:
        check_new(path)
        for name in info.channels:
            if len(name) > 16 or not (name.isascii() and name.isprintable()):
                raise InputError(f"EDF cannot hold the channel name '{name}'; use up to 16 ASCII characters")
        rate = Fraction(info.rate_hz).limit_denominator(2)
        if rate != info.rate_hz:
            raise InputError(f"a rate of {info.rate_hz:g} Hz fills no whole EDF record; use a whole number")
        self.path = path
        self.position = 0
        """Samples taken so far, padding too."""
        self.lost = 0
        self._info = info
        self._bdf = path.suffix.lower() == ".bdf"
        self._record_s = rate.denominator
        self._record = np.zeros((rate.numerator, len(info.channels)))
        self._missing = np.zeros(rate.numerator, bool)
        self._held = np.zeros(len(info.channels))
        self._shift_uv = np.zeros(len(info.channels))
        self._clipped: set[str] = set()
        self._notes: deque[bytes] = deque()
        self._n_records = self._size = 0
        self._descriptor: int | None = None
        self._began = datetime.now()

    @property
    def saved_s(self) -> float:
        return float(self._n_records * self._record_s)

    def append(self, samples_uv: Floats) -> None:
        """(samples, channels). A sample with a value that is not a number counts as lost."""
        while len(samples_uv):
            if not self.position:
                self._began = datetime.now()
            at = self.position % len(self._record)
            piece, samples_uv = np.split(samples_uv, [len(self._record) - at])
            self._record[at : at + len(piece)] = piece
            missing = self._missing[at : at + len(piece)] = ~np.isfinite(piece).all(axis=1)
            self.lost += int(missing.sum())
            self.position += len(piece)
            if at + len(piece) == len(self._record):
                self._write_record()

    def skip(self, n_samples: int) -> None:
        """Pad a lost stretch."""
        for done in range(0, n_samples, len(self._record)):
            self.append(np.full((min(n_samples - done, len(self._record)), len(self._held)), np.nan))

    def annotate(self, text: str, duration_s: float | None = None) -> None:
        """A mark at the present position, or a stretch that begins there."""
        self._notes.append(_note(self.position / self._info.rate_hz, duration_s, text))

    def close(self) -> None:
        """Pad and write the last record."""
        try:
            if at := self.position % len(self._record):
                self._record[at:], self._missing[at:] = np.nan, True
                self._write_record()
        finally:
            if self._descriptor is not None:
                os.close(self._descriptor)
                self._descriptor = None

    def _write_record(self) -> None:
        self._pad()
        header = b"" if self._n_records else self._choose_ranges()
        data = header + self._samples() + self._annotations()
        if self._descriptor is None:
            self._descriptor = _create(self.path, data)
        else:
            try:
                _write_at(self._descriptor, self._size, data)
            except OSError:
                os.ftruncate(self._descriptor, self._size)
                raise
            _write_at(self._descriptor, _COUNT_AT, _field(self._n_records + 1, 8))
            os.fsync(self._descriptor)
        self._size += len(data)
        self._n_records += 1

    def _pad(self) -> None:
        """Repeat the last real value, so that a reader that ignores the annotation sees no step."""
        for row in np.flatnonzero(self._missing):
            before = self._record[row - 1] if row else self._held
            self._record[row] = np.where(np.isfinite(self._record[row]), self._record[row], before)
        self._held = self._record[-1].copy()

    def _choose_ranges(self) -> bytes:
        """From the first record. Returns the header."""
        n = len(self._held)
        if self._bdf:
            rail_uv = round(np.abs(self._info.rails_uv or 0.0).max())
            beyond = np.abs(self._record).max() > BDF_RANGE_UV / 2
            self._range_uv = BDF_WIDE_RANGE_UV if beyond else BDF_RANGE_UV
            if DC_COUPLED_UV <= rail_uv <= BDF_WIDE_RANGE_UV:
                self._range_uv = rail_uv
            self._centre_uv, self._top = np.zeros(n), 2**23 - 1
        else:
            self._range_uv, self._top = EDF_RANGE_UV, EDF_RANGE_UV * EDF_COUNTS_PER_UV
            self._centre_uv = np.median(self._record, axis=0).round().clip(-9e6, 9e6)
        return self._header()

    def _samples(self) -> bytes:
        relative_uv = self._record - self._centre_uv
        if not self._bdf:
            relative_uv -= self._follow_drift(np.median(relative_uv, axis=0).round())
        counts = np.rint(relative_uv * (self._top / self._range_uv))
        over = {self._info.channels[i] for i in np.flatnonzero((np.abs(counts) > self._top).any(axis=0))}
        if new := sorted(over - self._clipped):
            remedy = "check the electrodes" if self._bdf else "a .bdf file has far more range"
            log.warning("beyond the file's range, and clipped: %s; %s", ", ".join(new), remedy)
            self._clipped |= over
        words = counts.clip(-self._top, self._top).T.astype("<i4", order="C")
        low_bytes: NDArray[np.uint8] = words.view(np.uint8).reshape(-1, 4)[:, : 3 if self._bdf else 2]
        return low_bytes.tobytes()

    def _follow_drift(self, level_uv: Floats) -> Floats:
        """16 bits cannot span an electrode's drift. Take a constant off, rather than store a flat line."""
        for i in np.flatnonzero(np.abs(level_uv - self._shift_uv) > EDF_DRIFT_UV):
            self._shift_uv[i] = level_uv[i] if abs(level_uv[i]) > EDF_DRIFT_UV else 0.0
            text = f"offset {self._info.channels[i]} {self._shift_uv[i]:+.0f} uV"
            self._notes.append(_note(self.saved_s, None, text))
        return self._shift_uv

    def _annotations(self) -> bytes:
        spans = np.flatnonzero(np.diff(self._missing, prepend=False, append=False)).reshape(-1, 2).tolist()
        if len(spans) > MAX_SKIPS:
            spans[MAX_SKIPS - 1 :] = [[spans[MAX_SKIPS - 1][0], spans[-1][1]]]
        rate_hz = self._info.rate_hz
        notes = _note(self.saved_s, None, "")  # the record's own time
        notes += b"".join(_note(self.saved_s + a / rate_hz, (b - a) / rate_hz, SKIP) for a, b in spans)
        while self._notes and len(notes) + len(self._notes[0]) <= NOTE_BYTES:
            notes += self._notes.popleft()
        return notes.ljust(NOTE_BYTES, b"\0")

    def _header(self) -> bytes:
        info, kind, width = self._info, "BDF" if self._bdf else "EDF", 3 if self._bdf else 2
        began = self._began if 1985 <= self._began.year <= 2084 else datetime(1985, 1, 1)  # an unset clock
        equipment = "-".join(["wakeline", *["simulated"] * info.simulated, *info.name.split()])
        date = f"{began.day:02}-{_MONTHS[began.month - 1]}-{began.year}"
        limit, span = 2 ** (8 * width - 1), self._range_uv
        signals: list[tuple[object, ...]] = [
            (name, "", "uV", int(c) - span, int(c) + span, -self._top, self._top, "", len(self._record), "")
            for name, c in zip(info.channels, self._centre_uv, strict=True)
        ]
        signals.append((f"{kind} Annotations", "", "", -1, 1, -limit, limit - 1, "", NOTE_BYTES // width, ""))
        fields = [
            ("X X X X", 80),
            (f"Startdate {date} X X {equipment}", 80),
            (began.strftime("%d.%m.%y%H.%M.%S"), 16),
            (256 * (len(signals) + 1), 8),
            (f"{kind}+C", 44),
            (1, 8),
            (self._record_s, 8),
            (len(signals), 4),
            *((row[i], size) for i, size in enumerate((16, 80, 8, 8, 8, 8, 8, 80, 8, 32)) for row in signals),
        ]
        return (b"\xffBIOSEMI" if self._bdf else _field(0, 8)) + b"".join(_field(*pair) for pair in fields)


def _field(value: object, size: int) -> bytes:
    return str(value).encode("ascii", "replace")[:size].ljust(size)


def _note(onset_s: float, duration_s: float | None, text: str) -> bytes:
    times = [f"{t:.8f}".rstrip("0").rstrip(".") for t in (onset_s, duration_s) if t is not None]
    return ("+" + "\x15".join(times) + f"\x14{text}\x14\0").encode()


def _write_at(descriptor: int, offset: int, data: bytes) -> None:
    os.lseek(descriptor, offset, os.SEEK_SET)
    while data:
        data = data[os.write(descriptor, data) :]


def _create(path: Path, data: bytes) -> int:
    """Make ``path`` appear whole, unless it exists by now, and open it for more."""
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        partial.write_bytes(data)
        sync(partial)
        try:
            os.link(partial, path)
        except OSError:  # FAT has no links; claim the name first
            check_new(path)
            path.touch(exist_ok=False)
            partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
    with suppress(OSError):
        sync(path.parent)
    return os.open(path, os.O_WRONLY | _BINARY)
