"""The papers' timing claims, one module a paper, and the rules that turn measurements into verdicts."""

import math
from collections.abc import Callable, Sequence
from time import process_time
from typing import NamedTuple

HOLDS, BETTER, FAILS = "holds", "better than claimed", "does not hold"
INCONCLUSIVE, UNTESTABLE = "inconclusive", "not testable"
NOISE = 1.05  # repeats that happen to agree prove no smaller lead than this
ABOUT = 0.2  # "about" a figure is within a fifth of it, on either side
ENOUGH_REPEATS = 3
UNREPEATED_NOISE = 1.4  # either way: a shared machine's speed can swing by nearly twice
REPEAT_FOR_S, MAX_REPEATS = 4.0, 9


class Claim(NamedTuple):
    claim: str
    paper: str
    ours: str
    method: str
    verdict: str


class Span(NamedTuple):
    """Where a figure lies, given the noise of repeated runs. With no ``high``, the rival was cut short."""

    low: float
    high: float = math.inf


def span_of(runs: Sequence[float], cut_short: bool = False) -> Span:
    margin = 1.0 if len(runs) >= ENOUGH_REPEATS else UNREPEATED_NOISE
    return Span(min(runs) / margin, math.inf if cut_short else max(runs) * margin)


def lead(ours: Span, theirs: Span) -> Span:
    """The rival's cost over the claimant's."""
    return Span(theirs.low / ours.high, theirs.high / ours.low)


def faster(found: Span, up_to: float = math.inf) -> str:
    """Any lead beyond the noise confirms the claim: "up to" is a ceiling, and no floor."""
    if found.low >= NOISE:
        return BETTER if found.low > up_to else HOLDS
    if math.isinf(found.high):
        return UNTESTABLE
    return FAILS if found.high <= 1 / NOISE else INCONCLUSIVE


def about(found: Span, claimed: float, more_is_better: bool = True) -> str:
    """Two-sided. A span that is partly as claimed and partly better holds; partly worse, it is undecided."""
    low, high = (1 - ABOUT) * claimed, (1 + ABOUT) * claimed
    if not more_is_better:
        found, low, high = Span(-found.high, -found.low), -high, -low
    if found.low > high:
        return BETTER
    if found.high < low:
        return FAILS
    if math.isinf(found.high):
        return UNTESTABLE
    return HOLDS if found.low >= low else INCONCLUSIVE


def cpu_seconds(work: Callable[[], object]) -> float:
    """CPU time, which other processes move far less than the wall clock."""
    began_s = process_time()
    work()
    return max(round(process_time() - began_s, 6), 1e-6)


def repeated(work: Callable[[], object]) -> list[float]:
    """The CPU seconds of each run. Long work runs once."""
    times_s: list[float] = []
    while sum(times_s) < REPEAT_FOR_S and len(times_s) < MAX_REPEATS:
        times_s.append(cpu_seconds(work))
    return times_s


def against(ours_s: float, theirs_s: float, lower_bound: bool = False) -> str:
    return f"{ours_s:.3g} s against {'at least ' * lower_bound}{theirs_s:.3g} s"
