"""Timing several ways of doing one thing on the same inputs, in turns, and comparing their answers."""

import gc
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from time import perf_counter_ns, sleep
from typing import Any

import numpy as np

from edge.base.stream import Floats

BLOCK = 200  # inputs in a turn: short enough that every side meets the same machine
LEAD_IN = 10  # untimed calls that begin each turn, while the caches still hold the other side


@dataclass
class Lane:
    """One side's timed calls. An answer of None is a window that it rejected."""

    times_us: list[float] = field(default_factory=list)
    answers: list[Floats | None] = field(default_factory=list)

    def add(self, took_ns: int, answer: Any) -> None:
        self.times_us.append(took_ns / 1e3)
        self.answers.append(None if answer is None else np.array(answer, np.float64).ravel())

    def answered_us(self) -> Floats:
        """A rejection is quick, and would flatter the median."""
        return np.array([t for t, a in zip(self.times_us, self.answers, strict=True) if a is not None])

    def percentiles(self, prefix: str = "") -> dict[str, float | None]:
        times_us = self.answered_us()
        return {
            f"{prefix}{name}_us": round(float(np.percentile(times_us, share)), 2) if len(times_us) else None
            for name, share in (("p50", 50), ("p99", 99), ("max", 100))
        }


def race(
    sides: Mapping[str, Callable[[Any], Any]],
    blocks: Iterable[Sequence[Any]],
    answer: Callable[[str, Any], Any] = lambda side, returned: returned,
) -> dict[str, Lane]:
    """Every side gets every input, in order. ``answer`` reads a return value, outside the timing."""
    lanes = {name: Lane() for name in sides}
    names = list(sides)
    for turn, block in enumerate(blocks):
        first = turn % len(names)
        for name in names[first:] + names[:first]:
            call, lane = sides[name], lanes[name]
            with no_collection():
                for position, item in enumerate(block):
                    began = perf_counter_ns()
                    returned = call(item)
                    took_ns = perf_counter_ns() - began
                    if position >= LEAD_IN:
                        lane.add(took_ns, answer(name, returned))
    return lanes


def paced(
    call: Callable[[Any], Any], items: Sequence[Any], period_s: float, answer: Callable[[Any], Any]
) -> Lane:
    """One side, with a sleep of ``period_s`` before each call."""
    lane = Lane()
    for item in items:
        sleep(period_s)
        began = perf_counter_ns()
        returned = call(item)
        lane.add(perf_counter_ns() - began, answer(returned))
    return lane


def block_sizes(n_timed: int) -> list[int]:
    """The turns that give ``n_timed`` timed calls."""
    return [LEAD_IN + min(BLOCK, n_timed - done) for done in range(0, n_timed, BLOCK)]


def agreement(ours: Lane, theirs: Lane, tolerance: float) -> dict[str, Any]:
    """Two sides agree if they reject the same inputs, and are within ``tolerance`` on all the others."""
    pairs = list(zip(ours.answers, theirs.answers, strict=True))
    errors = np.array([np.abs(a - b).max() for a, b in pairs if a is not None and b is not None])
    differing = int((~(errors <= tolerance)).sum()) + sum((a is None) != (b is None) for a, b in pairs)
    return {
        "same_answers": bool(len(errors)) and not differing,
        "differing_windows": differing,
        "max_difference": float(errors.max()) if len(errors) and np.isfinite(errors).all() else None,
    }


@contextmanager
def no_collection() -> Iterator[None]:
    """A collection would charge one side for the objects of both, and of torch."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()
