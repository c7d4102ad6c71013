"""What a column holds, going by the dialect's sample of rows."""

import re
from contextlib import suppress

import numpy as np

from edge.base.stream import Floats
from edge.sources.files.table.dialect import LARGEST, Dialect
from edge.sources.files.table.stamps import is_stamp
from edge.sources.files.timing.clock import is_unix_time

_MOST_FLAG_VALUES, _LARGEST_FLAG = 3, 255


def words(name: str) -> str:
    """``Time (µs)`` gives ``time us``."""
    return " ".join(re.findall(r"[^\W_]+", name.replace("µ", "u").replace("\u03bc", "u").lower()))


def values(dialect: Dialect, position: int) -> Floats:
    found = []
    for cell in dialect.column(position):
        with suppress(ValueError):
            found.append(dialect.number(cell))
    return np.array([value for value in found if abs(value) < LARGEST])


def filled_width(dialect: Dialect) -> int:
    """The number of columns, without the empty ones at the end."""
    return max(at + 1 for at in range(dialect.width) if dialect.column(at))


def is_unix(dialect: Dialect, position: int, per_s: tuple[float, ...] = (1, 1e3)) -> bool:
    found = values(dialect, position)
    return len(found) > 0 and any(is_unix_time(float(np.median(found)) / per) for per in per_s)


def is_text_time(dialect: Dialect, position: int) -> bool:
    cells = dialect.column(position)
    return 2 * sum(map(is_stamp, cells)) > len(cells)


def rises(dialect: Dialect, position: int) -> bool:
    steps = np.diff(values(dialect, position))
    return bool(np.sum(steps > 0) > 2 and steps.min() >= 0)


def counts_up(dialect: Dialect, position: int) -> bool:
    """By one, mostly. It may stand still between, for a packet or a repeated row."""
    steps = np.diff(values(dialect, position))
    moves = steps[steps != 0]
    if len(steps) and np.mean(steps == 1) > 0.8:
        return True
    return len(moves) > 10 and bool(np.mean(moves == 1) > 0.6 and np.mean(moves < 0) < 0.1)


def is_whole(dialect: Dialect, position: int) -> bool:
    found = values(dialect, position)
    return bool((found == np.round(found)).all())


def is_flag(dialect: Dialect, position: int) -> bool:
    """A few small whole numbers, as a marker or a label has; or nothing at all."""
    distinct = np.unique(values(dialect, position))
    few = len(distinct) <= _MOST_FLAG_VALUES and bool((np.abs(distinct) <= _LARGEST_FLAG).all())
    return few and is_whole(dialect, position)
