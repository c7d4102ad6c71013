"""Recordings to windows, through the runtime's own signal path."""

import logging
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from edge.base import channels as names
from edge.base.errors import InputError
from edge.base.progress import progress
from edge.base.stream import Floats, Ints, Source, StreamInfo
from edge.detect.builtin.eyes.history import NAMES
from edge.detect.builtin.eyes.watch import watch_eyes
from edge.dsp.spec import SignalSpec
from edge.dsp.windowing import Windower
from edge.sources.files import open_recording
from train import labels
from train.datasets.listing import Row
from train.windows import Windows

log = logging.getLogger(__name__)

_SLACK_S = 1e-6


class Cut(NamedTuple):
    """One recording's windows of good signal."""

    samples: Floats
    starts: Ints
    t_s: Floats
    gated_t_s: Floats
    """When the windows of poor signal ended."""
    eyes: Floats | None = None
    """The eyes' history at the end of each window; None where no channel shows the eyes."""


def cut(source: Source, channels: Sequence[str], signal: SignalSpec) -> Cut:
    """Every window that the car would classify. Overlapping windows share their rows."""
    picks = names.pick(channels, source.info.channels, f"leave out {source.info.name} or change --channels")
    watch = watch_eyes(source.info, picks)
    windower = Windower(source.info, picks, signal, tap=watch)
    eyes = []
    pieces = [np.zeros((0, len(picks)))]
    starts, times, gated = [], [], []
    rows = produced = 0
    for chunk in source:
        for hop in windower.push(chunk):
            if hop.window_uv is None:
                continue
            if hop.quality.any():
                gated.append(hop.t_s)
                continue
            fresh = min(windower.produced - produced, signal.window_samples)
            produced = windower.produced
            pieces.append(hop.window_uv[signal.window_samples - fresh :].copy())
            rows += fresh
            starts.append(rows - signal.window_samples)
            times.append(hop.t_s)
            if watch is not None:
                eyes.append(np.empty(len(NAMES)))
                watch.history(eyes[-1])
    history = None if watch is None else np.reshape(eyes, (-1, len(NAMES)))
    return Cut(np.concatenate(pieces), np.array(starts, np.int64), np.array(times), np.array(gated), history)


def from_rows(
    rows: Sequence[Row], signal: SignalSpec, channels: Sequence[str] | None, classes: Sequence[str] | None
) -> Windows:
    """The windows that lie wholly inside a row. Each file is read once, from its start, at its own rate."""
    encoded = labels.encode([row.label for row in rows], classes)  # refused before the long work
    infos = describe_files(rows)
    used = shared_channels(list(infos.values()), channels)
    files = {row.path: row for row in reversed(rows)}
    cuts: dict[Path, Cut] = {}
    for path in progress(list(infos), "Reading recordings"):
        with open_row(files[path]) as source:
            cuts[path] = cut(source, used, signal)
    return assemble(rows, encoded, cuts, signal, used, any(info.simulated for info in infos.values()))


def assemble(
    rows: Sequence[Row],
    encoded: tuple[tuple[str, ...], NDArray[Any]],
    cuts: Mapping[Path, Cut],
    signal: SignalSpec,
    channels: tuple[str, ...],
    simulated: bool,
) -> Windows:
    """Label each file's windows by its rows. ``encoded`` is the rows' labels, from ``labels.encode``."""
    ordered, y = encoded
    numbers = {path: number for number, path in enumerate(cuts)}
    offsets = np.cumsum([0, *(len(part.samples) for part in cuts.values())])
    starts, times, eyes, n_gated = [], [], [], 0
    for row in rows:
        part = cuts[row.path]
        inside = _inside(part.t_s, row, signal)
        poor = int(_inside(part.gated_t_s, row, signal).sum())
        if not inside.any():
            cause = "only poor signal" if poor else f"no whole window of {signal.window_s:g} s"
            log.warning("%s (line %d) has %s, and is left out", row.path.name, row.line, cause)
        starts.append(part.starts[inside] + offsets[numbers[row.path]])
        times.append(part.t_s[inside])
        if part.eyes is not None:
            eyes.append(part.eyes[inside])
        n_gated += poor
    row_of = np.repeat(np.arange(len(rows)), [len(part) for part in starts])
    windows = Windows(
        signal=signal,
        channels=channels,
        samples=np.concatenate([part.samples for part in cuts.values()]),
        length=signal.window_samples,
        starts=np.concatenate(starts),
        y=y[row_of],
        classes=ordered,
        subject=np.array([row.subject for row in rows])[row_of],
        recording=np.array([numbers[row.path] for row in rows])[row_of],
        t_s=np.concatenate(times),
        calibration=np.zeros(len(row_of), bool),
        simulated=simulated,
        n_gated=n_gated,
        eyes=np.concatenate(eyes) if len(eyes) == len(rows) else None,
    )
    empty = [name for position, name in enumerate(ordered) if position not in windows.y]
    if empty or not len(windows):
        raise InputError(
            f"no usable window is labelled {', '.join(empty) or 'at all'} ({n_gated} had poor signal): "
            "check the rows' times, and the contact with wakeline inspect; --channels can leave a bad one out"
        )
    return windows


def unlabelled(path: Path, like: Windows, rate_hz: float | None = None, board: str | None = None) -> Windows:
    """A new driver's recording, cut as ``like`` was."""
    with open_recording(path, rate_hz=rate_hz, board=board) as source:
        part = cut(source, like.channels, like.signal)
    count = len(part.starts)
    if not count:
        raise InputError(f"{path} has no window of good signal; check it with wakeline inspect")
    return Windows(
        signal=like.signal,
        channels=like.channels,
        samples=part.samples,
        length=like.length,
        starts=part.starts,
        y=np.zeros(count, like.y.dtype),
        classes=like.classes,
        subject=np.full(count, str(path)),
        recording=np.zeros(count, np.int64),
        t_s=part.t_s,
        calibration=np.zeros(count, bool),
        simulated=source.info.simulated,
    ).unlabelled()


def open_row(row: Row) -> Source:
    return open_recording(row.path, rate_hz=row.rate_hz, board=row.board, unit=row.unit)


def describe_files(rows: Sequence[Row]) -> dict[Path, StreamInfo]:
    """Each file once, in the rows' order."""
    infos: dict[Path, StreamInfo] = {}
    for row in rows:
        if row.path not in infos:
            with open_row(row) as source:
                infos[row.path] = source.info
    return infos


def _inside(t_s: Floats, row: Row, signal: SignalSpec) -> np.ndarray:
    end_s = math.inf if row.end_s is None else row.end_s
    return (t_s - signal.window_s >= (row.start_s or 0.0) - _SLACK_S) & (t_s <= end_s + _SLACK_S)


def shared_channels(infos: Sequence[StreamInfo], wanted: Sequence[str] | None) -> tuple[str, ...]:
    """``wanted`` as the first recording spells them; by default, the EEG that all the recordings have."""
    first = infos[0]
    if wanted is not None:
        for info in infos:
            names.pick(wanted, info.channels, f"leave out {info.name} or change --channels")
        return tuple(first.channels[position] for position in names.pick(wanted, first.channels))
    shared = first.channels
    for info in infos[1:]:
        kept = tuple(name for name in shared if names.find(name, info.channels) is not None)
        if not kept:
            raise InputError(
                f"{info.name} has {', '.join(info.channels)} but the recordings before it have "
                f"{', '.join(shared)}; a dataset needs a channel in common"
            )
        shared = kept
    if any(len(info.channels) > len(shared) for info in infos):
        log.warning(
            "the recordings differ in their channels; using those in all of them: %s", ", ".join(shared)
        )
    return shared
