"""What is in a recording: its samples, its gaps, and how the quality gate grades each channel."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from edge.base.decision import Quality
from edge.dsp.spec import SignalSpec
from edge.dsp.windowing import Windower
from edge.sources.files import Recording

# The gate grades raw samples, so only the window and hop matter; the lowest rate keeps filtering cheap.
_SIGNAL = SignalSpec(rate_hz=64.0, band_hz=(1.0, 30.0), window_s=2.0, hop_s=1.0)


def survey(recording: Recording) -> dict[str, Any]:
    """The output of ``wakeline inspect --json``, from one pass."""
    info = recording.info
    channels = np.arange(len(info.channels))
    windower = Windower(info, channels.tolist(), _SIGNAL)
    grades = np.zeros((len(channels), len(Quality)), np.int64)
    gaps: list[tuple[int, int]] = []
    absent, level = np.zeros((2, len(channels)), np.int64)
    samples = end = position = 0
    for chunk in recording:
        for hop in windower.push(chunk):
            if hop.window_uv is not None:
                grades[channels, np.where(windower.level(), Quality.GOOD, hop.quality)] += 1
                level += windower.level()
        position = chunk.start + len(chunk.samples_uv)
        if len(chunk.samples_uv):
            absent += np.count_nonzero(~np.isfinite(chunk.samples_uv), axis=0)
            if chunk.start > end:
                gaps.append((end, chunk.start))
            samples, end = samples + len(chunk.samples_uv), position
    if position > end:
        gaps.append((end, position))
    return {
        "kind": "recording",
        "format": recording.format,
        "simulated": info.simulated,
        "rate_hz": info.rate_hz,
        "channels": list(info.channels),
        "samples": samples,
        "duration_s": round(position / info.rate_hz, 3),
        "gaps": [
            {"start_s": round(first / info.rate_hz, 3), "duration_s": round((last - first) / info.rate_hz, 3)}
            for first, last in gaps
        ],
        "quality": {name: _shares(counts) for name, counts in zip(info.channels, grades, strict=True)},
        "notes": [*recording.notes, *_notes(info.channels, absent, level * _SIGNAL.hop_s)],
    }


def _notes(channels: Sequence[str], absent: np.ndarray, level_s: np.ndarray) -> Iterator[str]:
    """What neither the gaps nor the grades show. The grades are of each window alone."""
    for words, unit, amounts in (
        ("some values are missing", "", absent),
        ("run and train leave out a level spectrum, as of an electrode in the air", " s", level_s),
    ):
        listed = [
            f"{amount:.0f}{unit} in {name}" for name, amount in zip(channels, amounts, strict=True) if amount
        ]
        if listed:
            yield f"{words}: {', '.join(listed)}"


def _shares(counts: np.ndarray) -> dict[str, float | None]:
    """Each grade's share of the whole windows; None where there is no window."""
    total = int(counts.sum())
    return {grade.name.lower(): round(int(counts[grade]) / total, 4) if total else None for grade in Quality}
