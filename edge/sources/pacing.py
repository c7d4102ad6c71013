"""Cutting and timing a stream of chunks."""

import math
import time
from collections.abc import Iterable, Iterator

from edge.base.stream import Chunk


def next_hop_end(position: int, hop_samples: float) -> int:
    """The first sample count after ``position`` at which ``edge.dsp.windowing`` closes a hop."""
    hops = math.floor((position + 1 - 2e-6) / hop_samples) + 1
    return max(position + 1, math.floor(hops * hop_samples + 1e-6))


def by_hop(chunks: Iterable[Chunk], hop_samples: float) -> Iterator[Chunk]:
    """The same stream with at most one hop's end in each chunk or gap, as if it were live."""
    position = 0
    for start, samples_uv in chunks:
        while position < start:
            position = min(start, next_hop_end(position, hop_samples))
            yield Chunk(position, samples_uv[:0])
        while position < start + len(samples_uv):
            piece = samples_uv[position - start : next_hop_end(position, hop_samples) - start]
            yield Chunk(position, piece)
            position += len(piece)


def limited(chunks: Iterable[Chunk], n_samples: int) -> Iterator[Chunk]:
    """The stream up to sample number ``n_samples``."""
    for start, samples_uv in chunks:
        if start + len(samples_uv) >= n_samples:
            start = min(start, n_samples)
            yield Chunk(start, samples_uv[: n_samples - start])
            return
        yield Chunk(start, samples_uv)


def paced(chunks: Iterable[Chunk], rate_hz: float) -> Iterator[Chunk]:
    """Each chunk at the moment when its last sample would have come."""
    began_s = time.monotonic()
    for chunk in chunks:
        time.sleep(max(0.0, began_s + (chunk.start + len(chunk.samples_uv)) / rate_hz - time.monotonic()))
        yield chunk
