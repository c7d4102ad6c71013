"""The papers' timing claims, one module a paper. Every verdict is computed from a measurement."""

from collections.abc import Callable
from time import process_time
from typing import NamedTuple

HOLDS, FAILS, UNTESTABLE = "holds", "does not hold", "not testable"
NOISE = 1.05  # a smaller lead than this is no lead
REPEAT_FOR_S, MAX_REPEATS = 0.5, 9


class Claim(NamedTuple):
    claim: str
    paper: str
    ours: str
    method: str
    verdict: str


def verdict(ratio: float, needed: float = NOISE, lower_bound: bool = False) -> str:
    """``ratio`` is the rival's cost over the claimant's. A rival cut short can only confirm a claim."""
    if ratio >= needed:
        return HOLDS
    return UNTESTABLE if lower_bound else FAILS


def cpu_seconds(work: Callable[[], object]) -> float:
    """CPU time, which other processes barely move. Brief work is repeated, and its best time taken."""
    times_s: list[float] = []
    while sum(times_s) < REPEAT_FOR_S and len(times_s) < MAX_REPEATS:
        began_s = process_time()
        work()
        times_s.append(process_time() - began_s)
    return max(min(times_s), 1e-6)


def against(ours_s: float, theirs_s: float, lower_bound: bool = False) -> str:
    return f"{ours_s:.3g} s against {'at least ' * lower_bound}{theirs_s:.3g} s"
