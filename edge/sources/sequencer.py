"""The one place where a packet counter is weighed against the clock and the rate, live and in files.

A counter that wraps cannot tell a step back from a long step forward: on a Cyton, 100 after 101 is either
the packet before, or 254 lost ones. The clock can, because a loss makes all that follows it late. So a
counter's claim of a loss is believed as far as the clock bears it out.
"""

import math
from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from edge.base.stream import Floats, Ints
from edge.sources.headsets.known import CounterRule

# A counter of unknown rule is believed once it has risen by one this many times without standing still.
STEADY_STEPS = 32
# No clock is sharp enough to doubt a short loss. This much is taken on trust, and at most a quarter turn.
TRUSTED_LOSS_S = 1.1
# How long after the silence that it caused a loss may show: it can lie inside a burst of 0.5 s.
MEMORY_S = 1.5
# How far back a repeated or late packet may belong, and at most half a turn.
REACH_S = 1.0
# Live, waiting for a late packet delays a decision. It waits only as long as this link has been seen to need.
MAX_LIVE_WAIT_S = 0.1
_MOST_LOST = 2**40  # keeps sums of absurd jumps within 64 bits
_RECENT_RISES = 16  # enough to tell a counter that other packets share


class Ordered(NamedTuple):
    """Samples in their true order."""

    values: Floats
    """Shape (samples, channels)."""
    lost: Ints
    """(samples,): how many are missing just before each."""


class Sequencer:
    """Puts rows in order, leaves out repeats, and finds what was lost. How rows are batched changes nothing.

    A counter cannot show whole turns of its wrap (1.02 s on a Cyton): the caller's clock must add those.
    """

    def __init__(self, rule: CounterRule | None, rate_hz: float, *, live: bool) -> None:
        """With no ``rule``, the counter is one that counts samples, and may wrap anywhere."""
        self.repeats = 0
        """How many rows were left out as copies of an earlier one."""
        self.reordered = 0
        """How many rows came after a later one."""
        self.seams = 0
        """How often the counter broke off in a way that no loss explains."""
        self._rule = rule
        self.rate_hz = rate_hz
        self._size = rule.samples if rule else 1
        self._turn = rule.modulus // rule.step * rule.samples if rule else math.inf
        self._reach = round(min(REACH_S * rate_hz, self._turn / 2))
        self._depth = self._reach + self._size
        self._longest_live_wait = round(MAX_LIVE_WAIT_S * rate_hz)
        self._wait = 0 if live else self._depth
        self.reset()

    def reset(self) -> None:
        """The next row has no predecessor, as after a reconnection."""
        self._value: int | None = None  # the newest packet's counter
        self._newest = -1  # the highest sample number so far
        self._filled = self._filled_before = 0  # the rows in the newest packet, and in the one before
        self._steady = 0
        self._broken_off: tuple[int, int] | None = None  # the counter and the number before the last seam
        self._rises: deque[int] = deque(maxlen=_RECENT_RISES)
        self._recent: deque[bytes] = deque(maxlen=self._depth)
        self._lateness: deque[float] = deque(maxlen=round(MEMORY_S * self.rate_hz))
        self._missing: set[int] = set()
        self._given_up = 0  # no sample before this number is waited for
        self._held: tuple[Ints, Floats] | None = None
        self._released = -1

    def push(self, rows: Floats, latest_s: Sequence[float] | None) -> tuple[Ordered, list[int]]:
        """Take (rows, 1 + channels), the counter first, and the latest time that each can have been sampled.

        Gives the samples that need wait no longer, and the positions in ``rows`` of those left out.
        """
        content, width = rows.tobytes(), rows.shape[1] * rows.itemsize
        numbers, left_out = [], []
        for at, value in enumerate(rows[:, 0].tolist()):  # for live blocks this beats NumPy's overhead
            row = content[at * width : (at + 1) * width]
            clock = math.nan if latest_s is None else latest_s[at] * self.rate_hz
            next_number = self._newest + 1
            number = self._number(value, row, clock)
            if number is None:
                left_out.append(at)
                continue
            numbers.append(number)
            self._recent.append(row)
            if not math.isnan(clock):
                # One row's leap may prove a stray, so it does not count until the next row follows it.
                self._lateness.append(clock - min(number, next_number))
        values = np.delete(rows[:, 1:], left_out, axis=0) if left_out else rows[:, 1:]
        following = range(self._released + 1, self._released + 1 + len(numbers))
        if not (self._held or self._missing) and numbers == list(following):
            self._released += len(numbers)  # the usual case, which needs no sorting
            return Ordered(values, np.zeros(len(numbers), np.int64)), left_out
        return self._release(np.array(numbers, np.int64), values), left_out

    def flush(self) -> Ordered | None:
        """At the end of the rows, the samples that were still waiting."""
        self._missing.clear()
        return self._held and self._release(self._held[0][:0], self._held[1][:0])

    def _number(self, value: float, row: bytes, clock: float) -> int | None:
        """The row's sample number. ``clock`` is its time in sample periods, or NaN."""
        now = int(value) if abs(value) < 2**53 else None  # NaN too has no value
        if now is None or self._value is None:
            self._value, self._filled = now, 1
            return self._advance(0)
        rule = self._rule
        rise = -(-((now - self._value) % rule.modulus) // rule.step) if rule else now - self._value
        if rise == 0:
            if self._filled >= self._size and self._is_repeat(row):
                return None
            self._filled, self._steady = self._filled + 1, 0
            return self._advance(0)
        if rule and rule.others_hz:
            rise = self._own_rise(rise, rule.others_hz * self._size / self.rate_hz)
        if rise == 1:
            self._steady += 1
            if self._filled == self._filled_before and rule and rule.samples > 1 < self._filled:
                self._size = self._filled  # a headset's settings can change what a packet holds
            return self._begin_packet(now, 0)
        return self._weigh(now, rise, row, clock)

    def _weigh(self, now: int, rise: int, row: bytes, clock: float) -> int | None:
        """The counter has jumped: this is a repeat, a late packet, a loss or a new start."""
        rule = self._rule
        # Rows for which the counter stood still are no longer owed.
        claimed = min(max(0, (rise - 1) * self._size - max(0, self._filled - self._size)), _MOST_LOST)
        behind = (rule.modulus // rule.step - rise if rule else -rise) * self._size
        timed = bool(self._lateness) and not math.isnan(clock)
        shown = clock - (self._newest + 1) - min(self._lateness) if timed else 0.0
        trusted = min(TRUSTED_LOSS_S * self.rate_hz, self._turn / 4)
        if 0 <= behind <= self._reach:
            if self._is_repeat(row):
                return None
            first = self._newest + 1 - self._filled - behind
            places = range(max(first, self._newest - self._depth), first + self._size)
            place = next((at for at in places if at in self._missing), None)
            if place is not None and (not rule or claimed > shown + trusted / 2):
                return self._fill(place)
        if not rule and self._steady < STEADY_STEPS:
            return self._begin_packet(now, 0)
        if claimed > shown + self._size and self._resumes(now):
            return self._begin_packet(now, 0)
        if now == 0:  # where a restart lands every time, and a loss seldom
            trusted /= 4
        if not timed and now != 0:  # with no clock to ask, it is a loss unless it looks like a step back
            shown = self._turn / 2
        if claimed <= shown + trusted:
            after = self._newest + 1 + claimed
            self._missing.update(range(after - min(claimed, self._reach), after))
            return self._begin_packet(now, claimed)
        assert self._value is not None
        self.seams += 1
        self._broken_off = self._value, self._newest
        return self._begin_packet(now, max(1, round(shown)) if timed else 1)

    def _resumes(self, now: int) -> bool:
        """Whether the counter is back where it would be without the last seam, which was then a stray."""
        if not (self._rule and self._broken_off) or self._newest - self._broken_off[1] > self._reach:
            return False
        value, number = self._broken_off
        rise = (now - value) % self._rule.modulus // self._rule.step
        # The stray rows may have come in place of others, or besides them.
        return 0 < rise * self._size <= self._newest - number + self._size

    def _own_rise(self, rise: int, others: float) -> int:
        """In EEG packets, for a counter that may also count ``others`` for each of them."""
        shared = sum(self._rises) >= len(self._rises) * (1 + others / 2)
        self._rises.append(min(rise, 2 + math.ceil(others)))
        if not shared:
            return rise
        return 1 if rise == self._rises[-1] else max(2, round(rise / (1 + others)))

    def _is_repeat(self, row: bytes) -> bool:
        repeated = row in self._recent
        self.repeats += repeated
        return repeated

    def _advance(self, lost: int) -> int:
        self._newest += lost + 1
        return self._newest

    def _begin_packet(self, value: int, lost: int) -> int:
        self._value, self._filled_before, self._filled = value, self._filled, 1
        return self._advance(lost)

    def _fill(self, place: int) -> int | None:
        """A late sample takes its place, unless that was already passed on as a gap."""
        self.reordered += 1
        self._missing.remove(place)
        self._given_up = self._waited_from()
        self._wait = max(self._wait, min(2 * (self._newest - place), self._longest_live_wait))
        return place if place >= self._given_up else None

    def _waited_from(self) -> int:
        return max(self._given_up, self._newest - self._wait)

    def _release(self, numbers: Ints, values: Floats) -> Ordered:
        """All up to the first sample that may yet come."""
        if self._held:
            numbers = np.concatenate([self._held[0], numbers])
            values = np.concatenate([self._held[1], values])
        order = np.argsort(numbers)
        numbers, values, self._held = numbers[order], values[order], None
        self._missing = {number for number in self._missing if number >= self._newest - self._depth}
        if awaited := [number for number in self._missing if number >= self._waited_from()]:
            ready = int(np.searchsorted(numbers, min(awaited)))
            self._held = numbers[ready:], values[ready:]
            numbers, values = numbers[:ready], values[:ready]
        lost = numbers - 1
        if len(numbers):
            lost[0] -= self._released
            lost[1:] -= numbers[:-1]
            self._released = int(numbers[-1])
        return Ordered(values, lost)
