"""Recordings as sources. docs/files.md lists the formats and what is assumed of each.

A reader (``edf``, ``laboratory``, ``xdf``, ``table``) knows only how its format is written. What must be
worked out is shared: which channels are EEG (``labels``), their unit (``scale``), the headset (``origin``),
and the rate and gaps (``timing``).
"""

import math
import os
from collections.abc import Sequence
from pathlib import Path

from edge.base.errors import InputError
from edge.base.stream import MAX_RATE_HZ, MIN_RATE_HZ
from edge.base.text import first_bytes
from edge.sources.files import scale
from edge.sources.files.edf import EdfRecording, is_edf
from edge.sources.files.laboratory import LaboratoryRecording, laboratory_format, main_file
from edge.sources.files.recording import Options, Recording
from edge.sources.files.table import TableRecording
from edge.sources.files.xdf import XdfRecording

__all__ = ["Recording", "open_recording"]


def open_recording(
    path: str | os.PathLike[str],
    *,
    rate_hz: float | None = None,
    board: str | int | None = None,
    unit: str | None = None,
    channel_names: Sequence[str] | None = None,
) -> Recording:
    """A recording's EEG in µV, read as it is iterated.

    ``rate_hz`` is for a table with no timestamps, and ``board`` for BrainFlow's files, which have no header.
    ``unit`` (``V``, ``mV``, ``uV``, ``nV``) overrides the file's. ``channel_names`` names the first EEG
    channels, and leaves out the rest.
    """
    path = main_file(Path(path))
    if rate_hz is not None and not (math.isfinite(rate_hz) and MIN_RATE_HZ <= rate_hz <= MAX_RATE_HZ):
        raise InputError(
            f"a rate of {rate_hz:g} Hz is outside {MIN_RATE_HZ:g} to {MAX_RATE_HZ:g} Hz; check --rate"
        )
    if unit is not None and scale.parse_unit(unit) is None:
        raise InputError(f"unknown unit '{unit}'; choose from {', '.join(scale.UV_PER)}")
    options = Options(rate_hz, board, unit and scale.parse_unit(unit), channel_names)
    head = first_bytes(path, 256)
    if not head:
        raise InputError(f"{path} is empty; check that the recording was saved")
    if head.startswith(b"XDF:") or path.name.lower().endswith((".xdf", ".xdfz", ".xdf.gz")):
        return XdfRecording(path, options)
    if is_edf(head) or (path.suffix.lower() in (".edf", ".bdf") and head.startswith((b"0 ", b"0\0"))):
        return EdfRecording(path, options)
    if kind := laboratory_format(path, head):
        return LaboratoryRecording(path, options, kind)
    return TableRecording(path, options)
