"""Writing recordings as other software does, and reading them back whole."""

import struct
from typing import NamedTuple

import numpy as np

from edge.sources.files import open_recording

EPOCH_S = 1_700_000_000.0


class Read(NamedTuple):
    rate_hz: float
    channels: tuple
    samples_uv: np.ndarray
    gaps: list
    """(first missing sample, how many)"""
    notes: str
    info: object


def read(path, **options):
    recording = open_recording(path, **options)
    parts, gaps, end = [], [], 0
    for chunk in recording:
        if len(chunk.samples_uv):
            if chunk.start != end:
                gaps.append((end, chunk.start - end))
            parts.append(chunk.samples_uv)
            end = chunk.start + len(chunk.samples_uv)
    info = recording.info
    return Read(info.rate_hz, info.channels, np.concatenate(parts), gaps, "; ".join(recording.notes), info)


def eeg(samples, channels, seed=0):
    """Values of EEG's size that two decimals hold exactly."""
    return np.random.default_rng(seed).normal(0, 20, (samples, channels)).round(2)


def table(header, *columns, delimiter=","):
    """Text from a header and columns, or blocks of columns."""
    blocks = [np.asarray(column).reshape(len(column), -1).tolist() for column in columns]
    rows = (delimiter.join(str(cell) for part in row for cell in part) for row in zip(*blocks, strict=True))
    return "".join(f"{line}\n" for line in (*header.splitlines(), *rows))


def write_cnt(path, samples_uv, names, rate_hz, bits, stated_samples=0, trailing=b""):
    """A Neuroscan file with an empty event table. Returns the values that it holds."""
    uv_per_count = 0.125 if bits == 16 else 2**-5
    counts = np.rint(samples_uv / uv_per_count).astype(f"<i{bits // 8}")
    header = bytearray(900 + 75 * len(names))
    header[:11] = b"Version 3.0"
    struct.pack_into("<H4xH", header, 370, len(names), rate_hz)
    struct.pack_into("<i", header, 864, stated_samples)
    struct.pack_into("<ifi", header, 886, len(header) + counts.nbytes + len(trailing), 0.0, 1)
    for number, name in enumerate(names):
        at = 900 + 75 * number
        header[at : at + len(name)] = name.encode()
        struct.pack_into("<ff", header, at + 19, np.cos(number) * (9 + number), np.sin(number) * (9 + number))
        struct.pack_into("<f", header, at + 59, 204.8)
        struct.pack_into("<f", header, at + 71, uv_per_count)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(header + counts.tobytes() + trailing + struct.pack("<Bii", 2, 0, 0))
    return counts * uv_per_count
