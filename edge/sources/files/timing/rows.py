"""Blocks of a file's rows."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from edge.base.stream import Floats


class Rows(NamedTuple):
    values: Floats
    """Shape (rows, channels)."""
    time_s: Floats | None
    """In the file's own unit, where that is not known to be seconds."""
    counter: Floats | None


def in_context(
    blocks: Iterable[Sequence[np.ndarray]], before: int, after: int
) -> Iterator[tuple[Sequence[np.ndarray], slice]]:
    """Blocks of columns, widened by their neighbours, and the slice that each row falls in just once.

    A new row has ``before`` rows before it and ``after`` rows after it, or all that the file has.
    """
    held: Sequence[np.ndarray] = ()
    first = 0
    for block in blocks:
        held = [np.concatenate(pair) for pair in zip(held, block, strict=True)] if held else block
        end = len(held[0]) - after
        if end > first:
            yield held, slice(first, end)
            kept = max(0, end - before)
            held, first = [column[kept:] for column in held], end - kept
    if held and len(held[0]) > first:
        yield held, slice(first, len(held[0]))
