"""LabRecorder's XDF, through pyxdf: the EEG stream among those that it holds."""

import logging
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from edge.base.channels import electrode
from edge.base.stream import MIN_RATE_HZ, Chunk
from edge.sources.files import labels, scale
from edge.sources.files.recording import BLOCK_VALUES, Options, Recording
from edge.sources.files.timing import HEAD_ROWS, Rows, Signs, Timing
from edge.sources.headsets.known import by_electrodes

_EEG_TYPES = ("eeg", "exg")


class _Stream(NamedTuple):
    name: str
    rate_hz: float
    """As its source states it; 0 for an irregular stream."""
    names: list[str]
    units: list[str | None]
    eeg: list[int]
    samples: np.ndarray
    """Shape (samples, channels), in the stream's own type."""
    time_s: np.ndarray


class XdfRecording(Recording):
    format = "XDF"

    def __init__(self, path: Path, options: Options) -> None:
        super().__init__(path, options)
        self._stream = stream = self._choose(self._load())
        names = [labels.tidy(stream.names[at]) for at in stream.eeg]
        channels = self.renamed(names)
        kept = self.holding_numbers(channels, stream.samples[:HEAD_ROWS, stream.eeg])
        self._picks = [stream.eeg[at] for at in kept]
        self._counter = next((at for at, name in enumerate(stream.names) if labels.is_counter(name)), None)
        head = self._rows(0, HEAD_ROWS)
        headset = by_electrodes(names) or by_electrodes(channels)
        self._timing = Timing(self, head, Signs(stream.rate_hz or None, headset=headset, time_unit_s=1.0))
        rate_hz = self._timing.rate_hz
        self._factors = scale.to_microvolts(
            self, [stream.units[at] for at in self._picks], head.values, rate_hz
        )
        channels = tuple(channels[at] for at in kept)
        self.info = self.describe(rate_hz, channels, head.values * self._factors, headset, stream.name)

    def runs(self) -> Iterator[Chunk]:
        size = max(1, BLOCK_VALUES // len(self._picks))
        blocks = (self._rows(first, size) for first in range(0, len(self._stream.time_s), size))
        return self._timing.place(rows._replace(values=rows.values * self._factors) for rows in blocks)

    def _rows(self, first: int, count: int) -> Rows:
        samples = self._stream.samples[first : first + count].astype(np.float64)
        counter = None if self._counter is None else samples[:, self._counter]
        return Rows(samples[:, self._picks], self._stream.time_s[first : first + count], counter)

    def _load(self) -> list[_Stream]:
        """The streams that are typed as EEG; failing those, all that hold numbers."""
        pyxdf = self.library("pyxdf")
        complaints = logging.getLogger(pyxdf.load_xdf.__module__)
        complaints.addFilter(self._damage_noted)
        try:
            with self.blamed():
                found = pyxdf.resolve_streams(self.path)
                numeric = [one for one in found if one["channel_format"] != "string"]
                typed = [one for one in numeric if (one["type"] or "").lower() in _EEG_TYPES]
                if not numeric:
                    raise self.error("it is an XDF file with no stream of numbers; record the EEG stream too")
                # Its smoothing of the timestamps would hide every gap of under a second.
                streams, _ = pyxdf.load_xdf(
                    self.path,
                    [one["stream_id"] for one in typed or numeric],
                    synchronize_clocks=False,
                    dejitter_timestamps=False,
                )
                return [_described(stream, bool(typed)) for stream in streams]
        finally:
            complaints.removeFilter(self._damage_noted)

    def _damage_noted(self, record: logging.LogRecord) -> bool:
        if record.levelno >= logging.ERROR:
            self.note("it is damaged or cut short; what can be read of it is used")
        return False

    def _choose(self, streams: list[_Stream]) -> _Stream:
        usable = [one for one in streams if one.eeg and len(one.time_s) and not 0 < one.rate_hz < MIN_RATE_HZ]
        if not usable:
            held = "; ".join(
                f"'{one.name}', {len(one.time_s)} samples at {one.rate_hz:g} Hz" for one in streams[:9]
            )
            raise self.error(
                f"no stream in this XDF file is raw EEG at a rate of {MIN_RATE_HZ:g} Hz or more: "
                f"it has {held}; record the headset's raw stream"
            )
        best = max(
            usable,
            key=lambda one: (any(electrode(labels.tidy(name)) for name in one.names), len(one.time_s)),
        )
        if others := [f"'{one.name}'" for one in usable if one is not best]:
            self.note(f"its stream '{best.name}' is read, and not {', '.join(others)}")
        return best


def _described(stream: dict[str, Any], typed: bool) -> _Stream:
    """A stream that is not typed as EEG must name its channels as such."""
    info, samples = stream["info"], stream["time_series"]
    channels = _child(_child(info, "desc"), "channels")
    described = (channels.get("channel") or []) if isinstance(channels, dict) else []
    if len(described) != samples.shape[1]:
        described = [None] * samples.shape[1]
    defaults = labels.numbered_names(len(described))
    given = [_text(one, "label") or _text(one, "name") for one in described]
    names = [name or default for name, default in zip(given, defaults, strict=True)]
    kinds = [_text(one, "type").lower() for one in described]
    others = [kind not in _EEG_TYPES and any(each in _EEG_TYPES for each in kinds) for kind in kinds]
    eeg, guessed = labels.find_eeg([name * (not other) for name, other in zip(names, others, strict=True)])
    if not typed and (guessed or not any(given)):
        eeg = []
    units = [scale.parse_unit(_text(one, "unit")) for one in described]
    rate_hz = float(_text(info, "nominal_srate") or 0)
    return _Stream(_text(info, "name"), rate_hz, names, units, eeg, samples, stream["time_stamps"])


def _child(element: Any, name: str) -> Any:
    """pyxdf gives an XML element as a dict with a list for each name."""
    return next(iter(element.get(name) or ()), None) if isinstance(element, dict) else None


def _text(element: Any, name: str) -> str:
    found = _child(element, name)
    return found.strip() if isinstance(found, str) else ""
