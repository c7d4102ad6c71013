"""What a Neuroscan CNT's header leaves open: whether its samples have 16 or 32 bits, and where they end."""

from typing import NamedTuple

import numpy as np

from edge.base.text import first_bytes
from edge.sources.files.recording import Recording

# Byte positions in the header, and its size, which grows with each channel.
_CHANNELS, _SAMPLES, _EVENTS, _HEADER, _PER_CHANNEL = 370, 864, 886, 900, 75
_PROBE_BYTES = 2**20
_PROBE_FRAMES = 500  # on either side of the counted end
_ALIKE = 8.0  # the steps of one signal differ by less than this factor from one moment to the next


class Extent(NamedTuple):
    width: int
    """Bytes a value."""
    samples: int


def extent(recording: Recording) -> Extent:
    """Some writers miscount the samples. Others count them right, and put their settings after them."""
    head = first_bytes(recording.path, _PROBE_BYTES)
    if head.startswith((b"RIFF", b"RF64")):
        raise recording.error("it is an ANT Neuro CNT, not a Neuroscan one; export it as EDF or BrainVision")
    channels = int.from_bytes(head[_CHANNELS : _CHANNELS + 2], "little")
    counted, end = (int.from_bytes(head[at : at + 4], "little") for at in (_SAMPLES, _EVENTS))
    start = _HEADER + _PER_CHANNEL * channels
    frames = (min(end, len(head)) - start) // (4 * channels) if channels else 0
    if frames < 2 or end > recording.path.stat().st_size:
        raise recording.error("it is cut short, or is no Neuroscan CNT file; copy or export it again")
    frames = min(frames, counted // 2) if counted > _PROBE_FRAMES else frames
    # The upper halves of 32-bit samples hardly move: one step there is some 2,000 µV.
    upper = np.frombuffer(head, "<i4", frames * channels, start).reshape(frames, channels) >> 16
    narrow = np.mean(np.abs(np.diff(upper, axis=0)) > 1) > 0.2 or end - start == 2 * channels * counted
    width = 4 if not narrow or end - start == 4 * channels * counted else 2
    room = (end - start) // (width * channels)
    if not 1 < counted < room:
        return Extent(width, room)
    first, last = max(0, counted - _PROBE_FRAMES), min(room, counted + _PROBE_FRAMES)
    offset = start + first * channels * width
    around = np.fromfile(recording.path, f"<i{width}", (last - first) * channels, offset=offset)
    steps = np.abs(np.diff(around.reshape(-1, channels).astype(float), axis=0))
    # Settings are mostly zeros, which hardly step, or text, which leaps.
    before, after = (np.percentile(part, [50, 90]) for part in np.split(steps, [counted - first - 1]))
    if ((before / _ALIKE < after) & (after < before * _ALIKE)).all():
        recording.note(f"its header counts {counted:,} samples, but its signal runs on; reading all {room:,}")
        return Extent(width, room)
    return Extent(width, counted)
