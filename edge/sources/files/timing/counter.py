"""The rule that a file's counter keeps to, from its first rows."""

import numpy as np

from edge.base.stream import Floats
from edge.sources.files.timing.rows import Rows
from edge.sources.headsets.known import CounterRule

_NO_WRAP = 2**32


def follows_a_rule(head: Rows, known: CounterRule | None) -> bool:
    """Whether the column counts samples or packets at all."""
    if head.counter is None:
        return False
    counter = head.counter[np.isfinite(head.counter)]
    if len(counter) < 3 or (counter != np.round(counter)).any() or not np.diff(counter).any():
        return False
    steps = np.diff(_packets(counter)[0])
    usual = _commonest(steps)
    return _is_kept(known, counter) or (usual in (1, 2) and np.mean(steps == usual) >= 0.5)


def learn_rule(head: Rows, known: CounterRule | None) -> CounterRule | None:
    """For a counter that follows one: the headset's own if it fits. None for a count that does not wrap."""
    assert head.counter is not None
    there = np.isfinite(head.counter)
    counter = head.counter[there]
    if _is_kept(known, counter):
        return known
    # A logger that polls writes some rows twice. That is no packet of two samples.
    fresh = np.r_[True, np.diff(counter) != 0] | np.r_[True, np.diff(head.values[there], axis=0).any(axis=1)]
    packets, size = _packets(counter[fresh])
    step = int(_commonest(np.diff(packets)))
    if modulus := _modulus(packets, step):
        return CounterRule(modulus, step, size)
    return CounterRule(_NO_WRAP, step, size) if size > 1 else None


def _is_kept(rule: CounterRule | None, counter: Floats) -> bool:
    if rule is None:
        return False
    packets, size = _packets(counter)
    if (size > 1) != (rule.samples > 1):
        return False
    stepping = _commonest(np.diff(packets) % rule.modulus) == rule.step
    if rule.samples > 1:  # bits above the modulus may hold something else
        return stepping or rule.others_hz > 0
    wraps_sooner = _modulus(packets, rule.step) not in (None, rule.modulus) and len(_wraps(packets)) > 1
    top = packets.max()
    return stepping and top < rule.modulus and not (wraps_sooner and top < 0.9 * rule.modulus)


def _packets(counter: Floats) -> tuple[Floats, int]:
    """Each value once, and for how many rows one usually stands."""
    starts = np.flatnonzero(np.diff(counter, prepend=np.nan) != 0)
    return counter[starts], int(_commonest(np.diff(starts)))


def _wraps(packets: Floats) -> np.ndarray:
    return np.flatnonzero(np.diff(packets) < -np.ptp(packets) / 2)


def _modulus(packets: Floats, step: int) -> int | None:
    """Of a counter that usually falls from its highest value to its lowest."""
    wraps, top, bottom = _wraps(packets), packets.max(), packets.min()
    if len(wraps) and _commonest(packets[wraps]) == top and _commonest(packets[wraps + 1]) == bottom:
        return int(top - bottom + step)
    return None


def _commonest(values: np.ndarray) -> float:
    distinct, counts = np.unique(values, return_counts=True)
    return float(distinct[counts.argmax()])
