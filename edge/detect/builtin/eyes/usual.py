"""The driver's usual blink, which is the yardstick for every other movement of the lids."""

import logging
import math
from collections import deque
from itertools import accumulate
from typing import Any

from edge.features.lid_moves import Move

log = logging.getLogger(__name__)

QUICK_S = 0.3  # from the lids' fastest closing to their fastest opening; alert blinks take 0.1 to 0.2 s
SMALLEST_UV = 30.0  # anything smaller may be EEG
LARGEST_UV = 1500.0  # the largest real closures reach half of this

# Which way blinks point is decided by votes, each worth its blink's size, and fading with each later one.
VOTE_UV = 300.0  # the most that one is worth
VOTES_KEPT = 0.9
VOTER_AGREEMENT, VOTER_EDGE_S = (
    0.75,
    0.16,
)  # a swing that is lopsided or slow is an electrode's, and has no vote
KNOWN_UV = 600.0  # the worth of a profile, or of a headset whose wiring is fixed
GUESS_UV = 150.0  # the worth of a first closure, seen before any blink
LIKE_SIZES = (0.35, 2.0)  # the way back, over the way there

REMEMBERED = 40  # blinks: two or three minutes' worth
ENOUGH = 3  # blinks, before which the size is not the driver's own


def is_pulse(there: Move, back: Move) -> bool:
    """Whether two movements in a row have a quick blink's shape, either way up."""
    alike = LIKE_SIZES[0] <= -back.size_uv / there.size_uv <= LIKE_SIZES[1]
    return alike and back.t_s - there.t_s <= QUICK_S and abs(there.size_uv) >= SMALLEST_UV


class UsualBlink:
    """``polarity`` is the sign of closing, or 0 while that is unknown. ``size_uv`` is always positive."""

    def __init__(self, polarity: int, size_uv: float, saved: dict[str, Any] | None) -> None:
        self._votes_uv = polarity * KNOWN_UV
        self._first_uv = self.size_uv = size_uv
        self._sizes_uv: deque[float] = deque(maxlen=REMEMBERED)
        self._unpaired: Move | None = None
        if saved is not None:
            self.load(saved)

    @property
    def polarity(self) -> int:
        return (self._votes_uv > 0) - (self._votes_uv < 0)

    @property
    def known(self) -> bool:
        return len(self._sizes_uv) >= ENOUGH

    def vote(self, move: Move) -> Move | None:
        """Take the next movement. If it ends a blink that turns the polarity, returns the first half."""
        first, self._unpaired = self._unpaired, move
        if (
            first is None
            or not is_pulse(first, move)
            or first.agreement < VOTER_AGREEMENT
            or first.edge_s > VOTER_EDGE_S
        ):
            return None
        before, self._unpaired = self.polarity, None
        self._votes_uv = VOTES_KEPT * self._votes_uv + min(max(first.size_uv, -VOTE_UV), VOTE_UV)
        if self.polarity == before:
            return None
        self._sizes_uv.clear()
        self.size_uv = self._first_uv
        return first

    def guess(self, closing: Move) -> None:
        """With no blink to go by, take the first movement that is like a closure for one."""
        self._votes_uv = math.copysign(GUESS_UV, closing.size_uv)

    def learn(self, size_uv: float) -> None:
        """Take a quick blink. The median is weighted by size, since many small ones are not whole blinks."""
        self._sizes_uv.append(size_uv)
        ranked = sorted([*self._sizes_uv, *[self._first_uv] * (not self.known)])
        half = sum(ranked) / 2
        self.size_uv = next(
            size for size, upto in zip(ranked, accumulate(ranked), strict=True) if upto >= half
        )

    def to_json(self) -> dict[str, Any] | None:
        return {"blink_uv": round(self.polarity * self.size_uv, 1)} if self.known else None

    def load(self, saved: dict[str, Any]) -> None:
        """A saved blink counts for a few of today's, since the headset never sits the same way twice."""
        blink_uv = saved.get("blink_uv")
        if not isinstance(blink_uv, int | float) or not SMALLEST_UV <= abs(blink_uv) <= LARGEST_UV:
            log.warning("the profile's entry for the driver's blink is damaged, so it is learnt afresh")
            return
        self._votes_uv = math.copysign(KNOWN_UV, blink_uv)
        self.size_uv = abs(blink_uv)
        self._sizes_uv.extend([self.size_uv] * ENOUGH)
