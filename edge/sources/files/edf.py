"""EDF, EDF+, BDF and BDF+, a few records at a time.

The records are decoded here because edfio loads a BDF whole, and rejects some headers that headsets write.
"""

import math
import re
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edge.base.stream import Chunk, Floats, Ints, StreamInfo
from edge.base.text import first_bytes
from edge.sources.files import labels, origin, scale
from edge.sources.files.recording import BLOCK_VALUES, Options, Recording, filled_in, unbroken
from edge.sources.files.timing import Rows, Signs, Timing
from edge.sources.headsets.known import by_electrodes

MAX_RECORD_BYTES = 2**27  # the standard advises 61,440; some writers put a whole recording in one record
_HEADER_BYTES = 256  # for the file, and again for each signal
_FIELD_BYTES = (16, 80, 8, 8, 8, 8, 8, 80, 8, 32)
_SECONDS = rb"\d{1,12}(?:\.\d*)?"
_RECORD_ONSET = re.compile(rb"([+-]%b)\x14" % _SECONDS)
_SKIP = re.compile(rb"([+-]%b)\x15(%b)\x14(?:[^\x00]{0,400}\x14)?BAD_ACQ_SKIP" % (_SECONDS, _SECONDS))


def is_edf(head: bytes) -> bool:
    """By its version and date, or by a header's size that fits: Emotiv once wrote a date for the version."""
    dated = re.fullmatch(rb"[\d ]{2}\D[\d ]{2}\D..[\d ]{2}\D[\d ]{2}\D[\d ]{2}", head[168:184])
    size, signals = _text(head[184:192]), _text(head[252:256])
    sized = signals.isdecimal() and size == str(_HEADER_BYTES * (int(signals) + 1))
    return head.startswith(b"\xffBIOSEMI") or (head.startswith(b"0       ") and bool(dated)) or sized


class _Signal(NamedTuple):
    label: str
    unit: str
    physical: tuple[float, float]
    digital: tuple[float, float]
    first: int
    """Where its samples begin in a record."""
    length: int


class EdfRecording(Recording):
    def __init__(self, path: Path, options: Options) -> None:
        super().__init__(path, options)
        header = first_bytes(path, _HEADER_BYTES)
        self._width = 3 if header.startswith(b"\xff") else 2
        self.format = "BDF" if self._width == 3 else "EDF"
        signals = self._read_signals(header)
        self._annotations = [signal for signal in signals if signal.label.lower().endswith("df annotations")]
        self._discontinuous = header[195:197] == b"+D" and bool(self._annotations)
        eeg = self._choose(
            [signal for signal in signals if signal.length and signal not in self._annotations]
        )
        record_s = self._number(header[244:252], "record duration")
        if record_s <= 0:
            raise self.error("its records have no duration, so it has no rate; export it again")
        self._per_record = eeg[0].length
        self._rate_hz = _tidy_rate(self._per_record / record_s)
        self.check_stated_rate(self._rate_hz)
        names = [labels.tidy(signal.label) for signal in eeg]
        channels = self.renamed(names)
        StreamInfo(self._rate_hz, channels, str(path))  # refuse what is beyond the limits before reading it
        self._eeg = eeg[: len(channels)]
        self._by_label = {signal.label: signal for signal in signals if signal.length == self._per_record}
        self._count_records(header, signals)

        first = next(self._records(math.ceil(scale.PROBE_S / record_s)))
        units = [scale.parse_unit(signal.unit) for signal in self._eeg]
        self._factors = scale.to_microvolts(self, units, self._physical(first, self._eeg), self._rate_hz)
        self._origin_s = (self._onset_s(first[0]) or 0.0) if self._annotations else 0.0
        self._head = self._rows(first)
        words = _text(header[88:168])
        headset = origin.by_equipment(words) or by_electrodes(names)
        self.info = self.describe(self._rate_hz, channels, self._head.values, headset, words, self._rails())

    def runs(self) -> Iterator[Chunk]:
        if self._head.counter is None or self._discontinuous:
            return self._annotated_runs()
        # Emotiv's files tell of their gaps by a counter and a clock among the signals.
        timing = Timing(self, self._head, Signs(self._rate_hz, certain=True, time_unit_s=1.0))
        return timing.place(map(self._rows, self._records()))

    def _annotated_runs(self) -> Iterator[Chunk]:
        skips = self._skips()
        position = delivered = 0
        for records in self._records():
            samples_uv = self._rows(records).values
            steps = np.ones(len(samples_uv), np.int64)
            if self._discontinuous:
                steps[:: self._per_record] += self._pauses(records, position)
            positions = position - 1 + np.cumsum(steps)
            position = int(positions[-1]) + 1
            begun, ended = (np.searchsorted(edges, positions, "right") for edges in skips)
            samples_uv[begun > ended] = np.nan
            for chunk in unbroken(positions, samples_uv):
                delivered = chunk.start + len(chunk.samples_uv)
                yield chunk
        if position - delivered >= self._per_record:  # anything less only pads the last record
            yield Chunk(position, np.empty((0, len(self._eeg))))

    def _number(self, field: bytes, name: str) -> float:
        try:
            value = float(_text(field).replace(",", "."))
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            raise self.error(
                f"its {self.format} header is damaged (the {name} is {_text(field)!r}); export it again"
            )
        return value

    def _read_signals(self, header: bytes) -> list[_Signal]:
        count = max(0, min(9999, int(self._number(header[252:256], "number of signals"))))
        self._data_start = _HEADER_BYTES * (count + 1)
        table = first_bytes(self.path, self._data_start)
        if len(table) < self._data_start:
            raise self.error("it is cut short inside its header; copy it again")
        if self._number(header[184:192], "header size") != self._data_start:
            raise self.error(f"its header's size does not fit its {count} signals; export it again")
        offsets = _HEADER_BYTES + count * np.cumsum([0, *_FIELD_BYTES[:-1]])
        signals, first = [], 0
        for index in range(count):
            fields = [
                table[at + index * size :][:size] for at, size in zip(offsets, _FIELD_BYTES, strict=True)
            ]
            samples = int(self._number(fields[8], "number of samples in a record"))
            if samples < 0:
                raise self.error(f"its header gives {samples} samples a record; export it again")
            low, high, digital_low, digital_high = (
                self._number(field.strip() or b"0", "range") for field in fields[3:7]
            )
            signals.append(
                _Signal(
                    _text(fields[0]),
                    _text(fields[2]),
                    (low, high),
                    (digital_low, digital_high),
                    first,
                    samples,
                )
            )
            first += samples
        return signals

    def _choose(self, signals: list[_Signal]) -> list[_Signal]:
        if not signals:
            raise self.error("it holds annotations only, and no EEG; give the recording that they belong to")
        positions, guessed = labels.find_eeg([signal.label for signal in signals])
        eeg = [signals[at] for at in positions if not guessed or scale.parse_unit(signals[at].unit or "V")]
        if not eeg:
            raise self.error(f"none of its signals is EEG: it has {', '.join(s.label for s in signals[:20])}")
        if guessed:
            self.note(f"no signal is named as EEG; taking {', '.join(signal.label for signal in eeg)}")
        counts = Counter(signal.length for signal in eeg)
        usual = max(counts, key=lambda count: (counts[count], count))
        if others := [signal.label for signal in eeg if signal.length != usual]:
            self.note(f"left out for having another rate than the rest: {', '.join(others)}")
        for signal in eeg:
            if signal.digital[0] == signal.digital[1] or signal.physical[0] == signal.physical[1]:
                self.note(f"the header gives {signal.label} an empty range, so it reads as flat")
        return [signal for signal in eeg if signal.length == usual]

    def _count_records(self, header: bytes, signals: list[_Signal]) -> None:
        """From the file's size: a writer that was killed never got to update the header."""
        self._record_bytes = self._width * sum(signal.length for signal in signals)
        if self._record_bytes > MAX_RECORD_BYTES:
            raise self.error(
                f"its records are over the limit of {MAX_RECORD_BYTES // 2**20} MiB; use shorter ones"
            )
        self._n_records, rest = divmod(self.path.stat().st_size - self._data_start, self._record_bytes)
        if not self._n_records:
            raise self.error("it ends before its first whole record, so it holds no samples")
        stated = int(self._number(header[236:244].strip() or b"-1", "number of records"))
        if stated not in (self._n_records, -1):
            self.note(f"its header counts {stated} records, but it holds {self._n_records}; reading those")
        elif rest:
            self.note("its last record is cut short, and is left out")

    def _records(self, at_once: int = 0) -> Iterator[NDArray[np.uint8]]:
        """Blocks of shape (records, bytes)."""
        block = max(1, BLOCK_VALUES * self._width // self._record_bytes)
        at_once = min(at_once, 4 * block) or block
        with self.path.open("rb") as file:
            file.seek(self._data_start)
            for done in range(0, self._n_records, at_once):
                size = min(at_once, self._n_records - done) * self._record_bytes
                if len(data := file.read(size)) < size:
                    raise self.error("it shrank while being read; try again once it is written")
                yield np.frombuffer(data, np.uint8).reshape(-1, self._record_bytes)

    def _bytes(self, records: NDArray[np.uint8], signal: _Signal) -> NDArray[np.uint8]:
        return records[..., signal.first * self._width : (signal.first + signal.length) * self._width]

    def _physical(self, records: NDArray[np.uint8], signals: list[_Signal]) -> Floats:
        """(samples, signals), in the header's units."""
        values = np.empty((len(records) * self._per_record, len(signals)))
        padded = np.zeros((len(values), 4), np.uint8)
        for column, signal in enumerate(signals):
            padded[:, -self._width :] = self._bytes(records, signal).reshape(-1, self._width)
            counts = padded.view("<i4")[:, 0] >> 8 * (4 - self._width)  # the shift carries the sign
            (low, high), (digital_low, digital_high) = signal.physical, signal.digital
            gain = (high - low) / (digital_high - digital_low or math.inf)
            values[:, column] = (counts - digital_low) * gain + low
        return values

    def _rows(self, records: NDArray[np.uint8]) -> Rows:
        """The EEG in µV, with the time and the counter where Emotiv's software has added them."""
        seconds, milliseconds, counter, interpolated = (
            self._physical(records, [self._by_label[label]])[:, 0] if label in self._by_label else None
            for label in ("TIME_STAMP_s", "TIME_STAMP_ms", "COUNTER", "INTERPOLATED")
        )
        samples_uv = self._physical(records, self._eeg) * self._factors
        if interpolated is not None:
            samples_uv[filled_in(interpolated.round())] = np.nan
        time_s = None if seconds is None or milliseconds is None else seconds + milliseconds / 1000
        return Rows(samples_uv, time_s, None if counter is None else counter.round())

    def _rails(self) -> tuple[tuple[float, float], ...] | None:
        """A range that is centred on zero is an amplifier's; any other was fitted to the data."""
        ranges = np.sort([signal.physical for signal in self._eeg]) * self._factors[:, None]
        centred = np.abs(ranges.sum(axis=1)) < 0.01 * ranges[:, 1]
        return tuple(map(tuple, ranges.tolist())) if centred.all() else None

    def _onset_s(self, record: NDArray[np.uint8]) -> float | None:
        found = _RECORD_ONSET.match(self._bytes(record, self._annotations[0]).tobytes())
        return float(found[1]) if found else None

    def _pauses(self, records: NDArray[np.uint8], position: int) -> Ints:
        """(records,): the samples that are missing before each record of an EDF+D."""
        pauses = np.zeros(len(records), np.int64)
        for index, record in enumerate(records):
            onset_s = self._onset_s(record)
            late = -math.inf if onset_s is None else (onset_s - self._origin_s) * self._rate_hz - position
            if late < -self._per_record / 2 - 1:
                raise self.error(
                    f"the record at {position / self._rate_hz:.1f} s has no time, or an earlier one than the "
                    "record before it; export the file again"
                )
            pauses[index] = round(late) if late > 0.75 else 0  # less is the rounding of the onsets
            position += int(pauses[index]) + self._per_record
        return pauses

    def _skips(self) -> tuple[Ints, Ints]:
        """Where the padded stretches begin and end. Their annotations may stand in any record."""
        spans = [
            (float(onset), float(onset) + float(duration))
            for records in (self._records() if self._annotations else ())
            for signal in self._annotations
            if b"BAD_ACQ_SKIP" in (text := self._bytes(records, signal).tobytes())
            for onset, duration in _SKIP.findall(text)
        ]
        edges = np.rint((np.reshape(spans, (-1, 2)) - self._origin_s) * self._rate_hz).astype(np.int64)
        return np.sort(edges[:, 0]), np.sort(edges[:, 1])


def _text(field: bytes) -> str:
    return field.replace(b"\0", b" ").decode("latin-1").strip()


def _tidy_rate(rate_hz: float) -> float:
    """A record's duration has only eight characters, so 100 samples in 0.333333 s means 300 Hz."""
    return round(rate_hz) if rate_hz < 1e9 and abs(rate_hz - round(rate_hz)) < 1e-5 * rate_hz else rate_hz
