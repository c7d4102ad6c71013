"""Where a file's rows belong in time: the rate from its timestamps, and gaps from those and its counter.

Timestamps usually tell when a row reached the computer, so they come jittered, in bursts, or rounded to the
second. A row's *lateness* is its timestamp less the time that its number gives. A delay makes rows late until
the backlog has come; a loss makes all the later ones late.
"""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edge.base.stream import Chunk, Floats, Ints
from edge.sources.files.recording import unbroken
from edge.sources.headsets.boards import CounterRule, LossCounter

STANDARD_RATES_HZ = (
    *(50, 60, 64, 100, 120, 125, 128, 160, 200, 220, 240, 250, 256, 300, 400, 500, 512, 600, 1000, 1024),
    *(1200, 1600, 2000, 2048, 2400, 2500, 4000, 4096, 4800, 5000, 8000, 8192, 10_000, 16_000, 16_384),
)
COUNTED_LEAST_GAP_S = 0.25  # a counter shows the short gaps, and exactly; the clock adds its whole turns
_NEAR_STANDARD = 0.012  # half of the way from 250 to 256 Hz
_LONGEST_TICK_S = 1.5  # a clock may count whole seconds; a longer step is a pause
_BEFORE_S, _AFTER_S = 2.0, 8.0  # a backlog that takes longer than this to come counts as a loss
_SET_BACK_S = 0.25  # a clock that steps back by more than this is not jittering
_SURE_GAP_S = 1.0  # lateness that lasts is a gap from this size on, whatever the jitter
_COUNTER_SLACK_S = 10.0  # a counter that claims this much more than the clock has been restarted
_MIN_FILLED_IN = 8  # Emotiv's software bridges lost samples; a few are harmless, but this many are a gap
_MAX_STEP = 2**40  # keeps sums of absurd jumps within 64 bits, so that they reach the check that refuses them


class Clock(NamedTuple):
    rate_hz: float
    """Rows a second, as measured."""
    tick_s: float
    """The usual step between timestamps or bursts."""


class Rows(NamedTuple):
    values: Floats
    """Shape (rows, channels)."""
    time_s: Floats | None
    counter: Floats | None


def nominal_rate(measured_hz: float) -> float:
    """The rate that the amplifier was set to: its crystal and the computer's never quite agree."""
    nearest = min(STANDARD_RATES_HZ, key=lambda rate: abs(measured_hz / rate - 1))
    if abs(measured_hz / nearest - 1) <= _NEAR_STANDARD:
        return float(nearest)
    return (
        float(round(measured_hz))
        if abs(measured_hz - round(measured_hz)) < 3e-4 * measured_hz
        else round(measured_hz, 3)
    )


def measure_clock(time_s: Floats, positions: Ints) -> Clock | None:
    """From (rows,) timestamps and sample numbers; None where the timestamps hardly move."""
    known = np.isfinite(time_s)
    time_s, positions = time_s[known], positions[known]
    steps = np.diff(time_s)
    forward = np.sort(steps[steps > 0])
    if len(forward) < 2:
        return None
    short = forward[forward <= _LONGEST_TICK_S]
    if len(short) < len(forward) / 4:
        tick_s = float(np.median(forward))
    else:  # the step in which the median moment falls: within a burst there are many steps, but no time
        tick_s = float(short[np.searchsorted(np.cumsum(short), short.sum() / 2)])
    regular = np.mean(np.abs(steps - tick_s) < 0.35 * tick_s) > 0.9  # then even one lost sample stands out
    breaks = np.abs(steps) > (1.6 if regular else 2.5) * tick_s
    clock = None
    for _ in range(2):  # first between all long steps, then between those that prove to be gaps
        rate_hz = _slope(time_s, positions, steps >= tick_s / 2, breaks)
        if rate_hz is None:
            break
        clock = Clock(rate_hz, tick_s)
        breaks = _jumps_s(time_s, positions, clock, 0.0)[1:] != 0
    return clock


def _slope(
    time_s: Floats, positions: Ints, ticks: NDArray[np.bool_], breaks: NDArray[np.bool_]
) -> float | None:
    """The median rate between ticks that lie half of an unbroken stretch apart."""
    rows = np.flatnonzero(ticks & ~breaks) + 1
    counts, spans = [positions[:0]], [time_s[:0]]
    for stretch in np.split(rows, np.searchsorted(rows, np.flatnonzero(breaks) + 1)):
        if half := len(stretch) // 2:
            counts.append(positions[stretch[half:]] - positions[stretch[:-half]])
            spans.append(time_s[stretch[half:]] - time_s[stretch[:-half]])
    count, span = np.concatenate(counts), np.concatenate(spans)
    return float(np.median(count[span > 0] / span[span > 0])) if (span > 0).any() else None


def _reach(clock: Clock) -> tuple[int, int]:
    """How many rows before and after a row bear on whether it follows a gap."""
    before, after = (
        min(max(span_s, 2 * clock.tick_s) * clock.rate_hz, 2**20) for span_s in (_BEFORE_S, _AFTER_S)
    )
    return max(2, round(before)), max(2, round(after))


def _ahead(values: Floats, length: int, extreme: np.ufunc) -> Floats:
    """The extreme of ``values[i : i + length]`` for each i, in log(length) passes."""
    values, covered = values.copy(), 1
    while covered < min(length, len(values)):
        shift = min(covered, length - covered)
        values[:-shift] = extreme(values[:-shift], values[shift:])
        covered += shift
    return values


def _jumps_s(time_s: Floats, positions: Ints, clock: Clock, least_s: float) -> Floats:
    """(rows,): the time lost before each row; negative where the clock was set back."""
    jumps = np.zeros(len(time_s))
    known = np.flatnonzero(np.isfinite(time_s))
    if len(known) < 2:
        return jumps
    late = time_s[known] - time_s[known[0]] - (positions[known] - positions[0]) / clock.rate_hz
    before, after = _reach(clock)
    least_s = max(least_s, 0.5 / clock.rate_hz)
    steps = np.diff(late)
    if not (np.abs(steps) > least_s).any():
        return jumps
    rise = _ahead(late, after, np.minimum)[1:] - _ahead(late[::-1], before, np.maximum)[::-1][:-1]
    previous = 0
    for row in (np.flatnonzero(rise > least_s) + 1).tolist():
        # Losses only ever raise lateness, so its falls show how far jitter alone can move it.
        jitter_s = -steps[max(0, row - before) : row + after].min()
        if rise[row - 1] > min(2 * jitter_s, _SURE_GAP_S):
            jumps[known[row]] = late[row : row + after].min() - late[max(previous, row - before) : row].min()
            previous = row
    jumps[known[1:][np.diff(time_s[known]) < -max(_SET_BACK_S, 2 * clock.tick_s)]] = -1.0
    return jumps


def learn_counter(head: Floats | None, rule: CounterRule | None = None) -> LossCounter | None:
    """A fresh reader for a counter that begins with ``head``; None if it follows no rule.

    ``rule`` is the board's own, which some versions of its software do not keep to.
    """
    head = np.zeros(0) if head is None else head[np.isfinite(head)]
    if len(head) < 3 or (head != np.round(head)).any():
        return None
    steps = np.diff(head)
    usual = _commonest(steps[steps != 0]) if steps.any() else 0
    if rule and rule.samples > 1:
        return LossCounter(rule) if usual == rule.step and np.mean(steps != 0) < 2 / rule.samples else None
    if usual not in (1, 2) or np.mean(steps == usual) < 0.8:
        return None
    wraps = np.flatnonzero(steps < 0)
    top, bottom = head.max(), head.min()
    if rule and usual == rule.step and top < rule.modulus and (not len(wraps) or top >= 0.9 * rule.modulus):
        return LossCounter(rule)
    if len(wraps) and _commonest(head[wraps]) == top and _commonest(head[wraps + 1]) == bottom <= 1:
        return LossCounter(CounterRule(int(top - bottom + usual), int(usual)))
    return LossCounter(None)


def _commonest(values: Floats) -> float:
    distinct, counts = np.unique(values, return_counts=True)
    return float(distinct[counts.argmax()])


def filled_in(flags: Floats) -> NDArray[np.bool_]:
    """(rows,): the long runs among the rows that Emotiv's software marks as interpolated."""
    marked = flags > 0
    run = np.cumsum(~marked)
    return marked & (np.bincount(run, marked)[run] >= _MIN_FILLED_IN)


def counted_steps(counter: LossCounter | None, rows: Rows, rate_hz: float, last_s: float = np.nan) -> Ints:
    """(rows,): by how many samples each row follows the one before, going by the counter."""
    if counter is None or rows.counter is None:
        return np.ones(len(rows.values), np.int64)
    lost = np.minimum(counter.lost_before(rows.counter), _MAX_STEP)
    if rows.time_s is not None:
        lost[lost / rate_hz > np.abs(np.diff(rows.time_s, prepend=last_s)) + _COUNTER_SLACK_S] = 1
    return lost + 1


def place(
    blocks: Iterable[Rows],
    rate_hz: float,
    clock: Clock | None,
    counter: LossCounter | None,
    least_gap_s: float,
    note: Callable[[str], None],
) -> Iterator[Chunk]:
    """Rows as chunks. The last few seconds are held back until it is clear whether they follow a gap."""
    before, after = _reach(clock) if clock else (0, 0)
    held = np.zeros((0, 0))
    times, steps = np.zeros(0), np.zeros(0, np.int64)  # of the held rows, and of some before them
    position = 0
    source = iter(blocks)
    rows = next(source, None)
    while rows is not None:
        following = next(source, None)
        held = np.concatenate([held, rows.values]) if len(held) else rows.values
        steps = np.concatenate(
            [steps, counted_steps(counter, rows, rate_hz, times[-1] if len(times) else np.nan)]
        )
        first = len(steps) - len(held)
        ready = len(held) if following is None else max(0, len(held) - after)
        moves = steps[first : first + ready].copy()
        if clock and rows.time_s is not None:
            times = np.concatenate([times, rows.time_s])
            jumps_s = _jumps_s(times, np.cumsum(steps), clock, least_gap_s)[first : first + ready]
            if (jumps_s < 0).any():
                note("its timestamps step back; each such place is read as a gap of one sample")
            moves += np.where(jumps_s == 0, 0, np.clip(np.rint(jumps_s * rate_hz), 1, _MAX_STEP)).astype(
                np.int64
            )
        yield from unbroken(position - 1 + np.cumsum(moves), held[:ready])
        position += int(moves.sum())
        keep = max(0, first + ready - before)
        held, times, steps, rows = held[ready:], times[keep:], steps[keep:], following
