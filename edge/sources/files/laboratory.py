"""BrainVision, Neuroscan CNT, EEGLAB and FIF, through MNE."""

import inspect
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from edge.base.errors import InputError, require
from edge.base.stream import Chunk, Floats, Ints
from edge.base.text import first_bytes
from edge.sources.files import labels, origin, scale
from edge.sources.files.recording import BLOCK_VALUES, Options, Recording, unbroken

_FORMATS = {
    ".vhdr": "BrainVision",
    ".cnt": "Neuroscan CNT",
    ".set": "EEGLAB",
    ".fif": "FIF",
    ".fif.gz": "FIF",
}
_READERS = {"BrainVision": "brainvision", "Neuroscan CNT": "cnt", "EEGLAB": "eeglab", "FIF": "fif"}
_HEADER_OF = {".eeg": ".vhdr", ".vmrk": ".vhdr", ".fdt": ".set"}
_SEAM = re.compile(r"(bad |edge )?boundary|new segment/?", re.IGNORECASE)  # where two pieces were joined

# Byte positions in a CNT file's header, and its size, which grows with each channel.
_CNT_CHANNELS, _CNT_SAMPLES, _CNT_EVENTS, _CNT_HEADER, _CNT_PER_CHANNEL = 370, 864, 886, 900, 75


def laboratory_format(path: Path) -> str | None:
    return next((name for suffix, name in _FORMATS.items() if path.name.lower().endswith(suffix)), None)


def main_file(path: Path) -> Path:
    """The header that describes a data or marker file; any other path as it is."""
    suffix = _HEADER_OF.get(path.suffix.lower())
    return path.with_suffix(suffix) if suffix and path.with_suffix(suffix).is_file() else path


class LaboratoryRecording(Recording):
    def __init__(self, path: Path, options: Options, kind: str) -> None:
        super().__init__(path, options)
        self.format = kind
        reader = getattr(require("mne").io, f"read_raw_{_READERS[kind]}")
        arguments = self._cnt_arguments(reader) if kind == "Neuroscan CNT" else {}
        with self._blamed():
            self._raw = raw = reader(path, preload=False, verbose="error", **arguments)
        rate_hz = float(raw.info["sfreq"])
        self.check_stated_rate(rate_hz)
        # Most of these formats type every channel as EEG, so the names have the last word.
        typed = [
            name * (type_ == "eeg") for name, type_ in zip(raw.ch_names, raw.get_channel_types(), strict=True)
        ]
        picks, _ = labels.find_eeg(typed)
        if not picks or not raw.n_times:
            raise self.error(
                f"it holds no EEG: it has {raw.n_times} samples of {', '.join(raw.ch_names[:20])}"
            )
        names = [labels.tidy(raw.ch_names[at]) for at in picks]
        channels = self.renamed(names)
        self._picks = picks[: len(channels)]
        self._block = max(BLOCK_VALUES // len(raw.ch_names), 1)
        head = self._read(0, min(round(scale.PROBE_S * rate_hz), 8 * self._block))
        self._factors = scale.to_microvolts(self, ["uV"] * len(channels), head, rate_hz)
        headset, words = origin.by_electrodes(names), raw.info["description"] or ""
        self.info = self.describe(rate_hz, channels, head * self._factors, headset, words)

    def runs(self) -> Iterator[Chunk]:
        seams, lost = self._marked(_SEAM)
        shifts = np.concatenate([[0], np.cumsum(np.maximum(lost, 1) * (seams > 0))])
        skips, lengths = self._marked(re.compile("BAD_ACQ_SKIP", re.IGNORECASE))
        ends = np.sort(skips + lengths)
        for first in range(0, self._raw.n_times, self._block):
            samples_uv = self._read(first, self._block) * self._factors
            rows = first + np.arange(len(samples_uv))
            samples_uv[np.searchsorted(skips, rows, "right") > np.searchsorted(ends, rows, "right")] = np.nan
            yield from unbroken(rows + shifts[np.searchsorted(seams, rows, "right")], samples_uv)

    def _read(self, first: int, count: int) -> Floats:
        """(samples, channels) in µV, if the file is right about its unit."""
        with self._blamed():
            volts = self._raw.get_data(
                self._picks, first, min(first + count, self._raw.n_times), verbose="error"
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

    @contextmanager
    def _blamed(self) -> Iterator[None]:
        """MNE raises all kinds of error for a damaged file, and warns of what does not concern us."""
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                yield
        except InputError:
            raise
        except FileNotFoundError as error:
            raise self.error(f"a file that belongs to it is missing ({error.filename or error})") from error
        except Exception as error:
            cause = " ".join(str(error).split())[:200] or type(error).__name__
            raise self.error(
                f"it cannot be read as {self.format} ({cause}); export it again, as EDF"
            ) from error

    def _cnt_arguments(self, reader: Any) -> dict[str, Any]:
        """A CNT file does not say if its samples have 16 or 32 bits, and often miscounts them."""
        head = first_bytes(self.path, 2**20)
        if head.startswith((b"RIFF", b"RF64")):
            raise self.error("it is an ANT Neuro CNT, not a Neuroscan one; export it as EDF or BrainVision")
        channels = int.from_bytes(head[_CNT_CHANNELS : _CNT_CHANNELS + 2], "little")
        samples, end = (int.from_bytes(head[at : at + 4], "little") for at in (_CNT_SAMPLES, _CNT_EVENTS))
        start = _CNT_HEADER + _CNT_PER_CHANNEL * channels
        size = self.path.stat().st_size
        frames = (min(end, len(head)) - start) // (4 * channels) if channels else 0
        if frames < 2 or end > size:
            raise self.error("it is cut short, or is no Neuroscan CNT file; copy or export it again")
        # The upper halves of 32-bit samples hardly move: one step there is some 2,000 µV.
        upper = np.frombuffer(head, "<i4", frames * channels, start).reshape(frames, channels) >> 16
        narrow = np.mean(np.abs(np.diff(upper, axis=0)) > 1) > 0.2 or end - start == 2 * channels * samples
        wide = not narrow or end - start == 4 * channels * samples
        arguments: dict[str, Any] = {"data_format": "int32" if wide else "int16"}
        if "recompute_n_samples" in inspect.signature(reader).parameters:
            arguments["recompute_n_samples"] = size < 2e9
        return arguments
