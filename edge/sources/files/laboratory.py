"""BrainVision, Neuroscan CNT, EEGLAB, FIF and GDF, through MNE."""

import inspect
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from edge.base.stream import Chunk, Floats, Ints
from edge.sources.files import cnt, labels, scale
from edge.sources.files.recording import BLOCK_VALUES, Options, Recording, unbroken
from edge.sources.headsets.known import by_electrodes

# By MNE's name for each: the format's own, and how its files' names end.
_FORMATS = {
    "brainvision": ("BrainVision", (".vhdr",)),
    "cnt": ("Neuroscan CNT", (".cnt",)),
    "eeglab": ("EEGLAB", (".set",)),
    "fif": ("FIF", (".fif", ".fif.gz")),
    "gdf": ("GDF", (".gdf",)),
}
_HEADER_OF = {".eeg": ".vhdr", ".vmrk": ".vhdr", ".fdt": ".set"}
# Where two pieces were joined. The number is GDF's code for a new segment.
_SEAM = re.compile(r"(bad |edge )?boundary|new segment/?|32766", re.IGNORECASE)


def laboratory_format(path: Path, head: bytes) -> str | None:
    if re.match(rb"GDF \d\.\d", head):
        return "gdf"
    return next((kind for kind, (_, ends) in _FORMATS.items() if path.name.lower().endswith(ends)), None)


def main_file(path: Path) -> Path:
    """The header that describes a data or marker file; any other path as it is."""
    suffix = _HEADER_OF.get(path.suffix.lower())
    return path.with_suffix(suffix) if suffix and path.with_suffix(suffix).is_file() else path


class LaboratoryRecording(Recording):
    def __init__(self, path: Path, options: Options, kind: str) -> None:
        super().__init__(path, options)
        self.format = _FORMATS[kind][0]
        reader = getattr(self.library("mne").io, f"read_raw_{kind}")
        extent = cnt.extent(self) if kind == "cnt" else None
        arguments: dict[str, Any] = {"data_format": f"int{8 * extent.width}"} if extent else {}
        if "recompute_n_samples" in inspect.signature(reader).parameters:
            arguments["recompute_n_samples"] = path.stat().st_size < 2e9
        with self.blamed():
            self._raw = raw = reader(path, preload=False, verbose="error", **arguments)
        self._n_samples = min(raw.n_times, extent.samples) if extent else raw.n_times
        rate_hz = float(raw.info["sfreq"])
        self.check_stated_rate(rate_hz)
        # Most of these formats type every channel as EEG, so the names have the last word.
        typed = [
            name * (type_ == "eeg") for name, type_ in zip(raw.ch_names, raw.get_channel_types(), strict=True)
        ]
        picks, _ = labels.find_eeg(typed)
        if not picks or not raw.n_times:
            raise self.error(
                f"this {self.format} file holds no EEG: it has {raw.n_times} samples of "
                f"{', '.join(raw.ch_names[:20])}; export the EEG channels"
            )
        names = [labels.tidy(raw.ch_names[at]) for at in picks]
        channels = self.renamed(names)
        self._picks = picks[: len(channels)]
        self._block = max(BLOCK_VALUES // len(raw.ch_names), 1)
        head = self._read(0, min(round(scale.PROBE_S * rate_hz), 8 * self._block))
        if kind == "gdf" and scale.typical_size(head, rate_hz) > scale.PLAUSIBLE_UV[1]:
            # MNE takes a unit that it does not know for volts. In version 1 it knows only "uV".
            self._factors = 1e-6 * scale.to_microvolts(self, [None] * len(channels), head * 1e-6, rate_hz)
        else:
            self._factors = scale.to_microvolts(self, ["uV"] * len(channels), head, rate_hz)
        headset, words = by_electrodes(names), raw.info["description"] or ""
        self.info = self.describe(rate_hz, channels, head * self._factors, headset, words)
        self.info = replace(self.info, joined=bool((self._marked(_SEAM)[0] > 0).any()))

    def runs(self) -> Iterator[Chunk]:
        seams, lost = self._marked(_SEAM)
        shifts = np.concatenate([[0], np.cumsum(np.maximum(lost, 1) * (seams > 0))])
        skips, lengths = self._marked(re.compile("BAD_ACQ_SKIP", re.IGNORECASE))
        ends = np.sort(skips + lengths)
        for first in range(0, self._n_samples, self._block):
            samples_uv = self._read(first, self._block) * self._factors
            rows = first + np.arange(len(samples_uv))
            samples_uv[np.searchsorted(skips, rows, "right") > np.searchsorted(ends, rows, "right")] = np.nan
            yield from unbroken(rows + shifts[np.searchsorted(seams, rows, "right")], samples_uv)

    def _read(self, first: int, count: int) -> Floats:
        """(samples, channels) in µV, if the file is right about its unit."""
        with self.blamed():
            volts = self._raw.get_data(
                self._picks, first, min(first + count, self._n_samples), verbose="error"
            )
        return volts.T * 1e6

    def _marked(self, name: re.Pattern[str]) -> tuple[Ints, Ints]:
        """The rising first samples of the annotations with this name, and their lengths."""
        marks = self._raw.annotations
        chosen = np.array([bool(name.fullmatch(text)) for text in marks.description], bool)
        seconds = np.nan_to_num([marks.onset[chosen] - self._raw.first_time, marks.duration[chosen]])
        starts, lengths = np.rint(seconds * self.info.rate_hz).astype(np.int64)
        starts, first = np.unique(starts, return_index=True)  # MNE marks each seam twice
        return starts, lengths[first]
