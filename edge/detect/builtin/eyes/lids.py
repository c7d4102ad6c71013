"""Movements to blinks, glances and closures. Sizes here are in µV, and positive towards shut."""

import math
from collections import deque
from typing import NamedTuple

from edge.detect.builtin.eyes.closure import AGREEMENT, Descent, is_closure
from edge.detect.builtin.eyes.usual import LARGEST_UV, QUICK_S, SMALLEST_UV, UsualBlink, is_pulse
from edge.features.lid_moves import LidMoves, Move

BLINK_SHARE = 0.25  # of the usual blink: the least movement that counts as one
WHOLE_SHARE = 0.45  # of the usual blink: a smaller movement counts only if it is plainly there and back
LONGEST_BLINK_S = 1.5  # anything longer is a closure
SHALLOW_S = 0.45  # a longer one that is too shallow for a closure is a glance
OPEN_SHARE = 0.45  # of the way down: the lids are open once they are back above it
BLINK_RETURN = 0.3  # of the way down: lids that come back by less have not blinked
UNTIMED_S = 0.25  # the duration given to a blink whose opening was too slow to time
SETTLE_S = 0.7  # by now a blink is over, and so is the squeeze with which a closure begins
SAME_CLOSING_S = 0.4  # lids may close in two steps
AGAIN_SHARE = 0.7  # of the way down: shut lids cannot close this far again, so they must have opened

FAR_SHARES = (0.5, 2.0)  # what the back of the head sees as well is a knock or the reference electrode
GAZE_S = 6.0  # a driver's gaze comes back to the road, so an unanswered glance fades in about this long
HIGHEST_GAZE = 1.5  # in usual blinks: nobody looks far above the road
ROLL_S = 2.0  # eyes roll under shut lids, so small movements there fade in about this long
WAY_BACK = 1.5  # times a blink's way back is the most that its way down can owe to the blink alone
KNOCK_S = 2.0  # a headset that was moved takes this long to settle
SWING_S = 0.3  # a movement that follows its opposite so soon is one swing with it
FIRST_S = 0.4  # the filters start from nothing
FLUTTER_S = 1.0  # blinks this close together run into one another, and their sizes are not to be trusted
LOST_S = 0.1  # with more than this made up, a movement may be the gap's doing


class Blink(NamedTuple):
    """The lids went down and came up again."""

    end_s: float
    duration_s: float
    size_uv: float
    speed_uv: float
    deep: bool
    """Whether it passes for a closure, as no glance does. A quick blink is not asked to."""


class Lids:
    """Give it every movement in turn, and ``settle`` it after each hop. It appends to ``blinks``."""

    def __init__(self, moves: LidMoves, usual: UsualBlink) -> None:
        self._moves, self._usual = moves, usual
        self._descent: Descent | None = None
        self._gaze_uv = self._gaze_at_s = 0.0
        self._blinked_at_s = -math.inf
        self._swung_at_s = -math.inf
        self._knocks_s: deque[float] = deque(maxlen=16)
        self.sees_place = True
        """False behind a strong high-pass: what a blink leaves over is then only the error in undoing it."""
        self.opened_at_s = -math.inf
        """When the lids were last seen to open, or the gaze to drop."""
        self.blinks: list[Blink] = []

    @property
    def shut_since_s(self) -> float | None:
        return self._descent.first.t_s if self._descent is not None and self._descent.shut else None

    def knock(self, t_s: float) -> None:
        """The headset was disturbed."""
        self._knocks_s.append(t_s)

    def take(self, move: Move) -> None:
        if move.start_s < FIRST_S:
            return
        size_uv = abs(move.size_uv)
        if FAR_SHARES[0] < move.far < FAR_SHARES[1] or size_uv > LARGEST_UV:
            self.knock(move.t_s)
            if self.shut_since_s is None:
                self._descent = None
            return
        self.settle(move.start_s)
        if (first_half := self._usual.vote(move)) is not None:
            self._descent, self._gaze_uv = None, 0.0
            self._follow(first_half)
        elif not self._usual.polarity and self._is_deep(Descent(move, size_uv, size_uv), size_uv):
            self._usual.guess(move)
        self._follow(move)

    def settle(self, t_s: float) -> None:
        """Nothing has moved the lids up to ``t_s`` but what was taken."""
        descent = self._descent
        if descent is None or descent.shut or t_s < descent.first.t_s + SETTLE_S:
            return
        held_uv = self._held_uv(descent, t_s)
        descent.shut = self._is_deep(descent, held_uv)
        may_blink = t_s < descent.first.t_s + LONGEST_BLINK_S and self._is_deep(descent, held_uv, brief=True)
        if not descent.shut and not may_blink:
            self._leave(descent, held_uv)

    def doubt(self) -> None:
        """The lids may have opened unseen."""
        self._descent = None

    def _follow(self, move: Move) -> None:
        size_uv, descent = self._usual.polarity * move.size_uv, self._descent
        if size_uv < 0:
            self._open(move, size_uv)
        elif descent is None:
            self._begin(move, size_uv)
        elif descent.back_s is None and move.t_s - descent.first.t_s < SAME_CLOSING_S:
            descent.top_uv = descent.depth_uv = descent.depth_uv + size_uv
            if abs(move.size_uv) > abs(descent.first.size_uv):
                descent.first = move._replace(start_s=descent.first.start_s)
        elif size_uv >= AGAIN_SHARE * descent.top_uv and move.agreement >= AGREEMENT:
            if not descent.shut:
                self._leave(descent, self._held_uv(descent, move.start_s))
            self._begin(move, size_uv)
        else:
            descent.depth_uv, descent.again = min(descent.depth_uv + size_uv, descent.top_uv), move

    def _begin(self, move: Move, size_uv: float) -> None:
        if size_uv < max(SMALLEST_UV, BLINK_SHARE * self._usual.size_uv * self._usual.known):
            self._look(move.t_s, size_uv)
            return
        calm = move.t_s - self._blinked_at_s > FLUTTER_S and move.start_s - self._swung_at_s > SWING_S
        owed_uv = max(-self._look(move.t_s, 0.0), 0.0)
        self._descent = Descent(move, size_uv, size_uv, owed_uv, move.t_s - self.opened_at_s, calm)

    def _open(self, move: Move, size_uv: float) -> None:
        descent = self._descent
        if descent is None:
            self._look(move.t_s, size_uv)
            if self._is_whole(-size_uv):
                self.opened_at_s, self._swung_at_s = move.t_s, move.end_s
            return
        again = descent.again
        if again is not None and is_pulse(again, move) and self._is_whole(abs(again.size_uv)):
            self._begin(again, abs(again.size_uv))
            self._open(move, size_uv)
            return
        if descent.shut:
            kept = math.exp((descent.moved_s - move.t_s) / ROLL_S)
            descent.depth_uv = descent.top_uv - kept * (descent.top_uv - descent.depth_uv)
        descent.depth_uv, descent.moved_s = descent.depth_uv + size_uv, move.t_s
        descent.back_s = descent.back_s or move.t_s
        if descent.depth_uv >= OPEN_SHARE * descent.top_uv:
            return
        duration_s = move.t_s - descent.first.t_s
        deep = descent.shut or self._is_deep(descent, self._held_uv(descent, move.start_s), brief=True)
        self._blinked(descent, move.t_s, duration_s > QUICK_S and deep)
        self._end(descent, descent.depth_uv)
        if deep and duration_s > QUICK_S:
            self._gaze_uv = 0.0

    def _is_whole(self, size_uv: float) -> bool:
        return size_uv > WHOLE_SHARE * self._usual.size_uv

    def _leave(self, descent: Descent, held_uv: float) -> None:
        """It was no closure: a blink whose lids came up slowly, a glance up, or both at once."""
        descent.depth_uv = held_uv
        if descent.back_s is not None and held_uv < (1 - BLINK_RETURN) * descent.top_uv:
            self._blinked(descent, descent.back_s, deep=False)
        elif held_uv < OPEN_SHARE * descent.top_uv and self._is_whole(descent.top_uv):
            self._blinked(descent, descent.first.t_s + UNTIMED_S, deep=False)
        self._end(descent, held_uv)

    def _blinked(self, descent: Descent, end_s: float, deep: bool) -> None:
        duration_s = end_s - descent.first.t_s
        longest_s = SHALLOW_S if self._is_whole(descent.top_uv) else QUICK_S
        if not deep and (duration_s > longest_s or self._moves.lost_s(descent.first.start_s, end_s) > LOST_S):
            return
        if duration_s <= QUICK_S:  # a glance up may have added to the way down, but not to the way back
            whole_uv = min(descent.top_uv, WAY_BACK * (descent.top_uv - descent.depth_uv))
            self._usual.learn(max(whole_uv, SMALLEST_UV))
        self.blinks.append(Blink(end_s, duration_s, descent.top_uv, abs(descent.first.speed_uv), deep))
        self.opened_at_s = end_s

    def _end(self, descent: Descent, left_uv: float) -> None:
        """What is left over is a change of gaze, unless it is as little as any blink leaves."""
        if abs(left_uv) > BLINK_RETURN * descent.top_uv:
            self._look(descent.first.t_s, left_uv)
        if not descent.shut and descent.top_uv > AGAIN_SHARE * self._usual.size_uv:
            self._blinked_at_s = descent.first.t_s
        self._descent = None

    def _look(self, t_s: float, change_uv: float) -> float:
        """Move the gaze, and return where it is."""
        kept_uv = self._gaze_uv * math.exp(min(self._gaze_at_s - t_s, 0.0) / GAZE_S)
        self._gaze_uv, self._gaze_at_s = min(kept_uv + change_uv, HIGHEST_GAZE * self._usual.size_uv), t_s
        return self._gaze_uv

    def _held_uv(self, descent: Descent, t_s: float) -> float:
        first = descent.first
        return self._usual.polarity * self._moves.moved_uv(first.start_s, min(t_s, first.t_s + SETTLE_S))

    def _is_deep(self, descent: Descent, held_uv: float, brief: bool = False) -> bool:
        first, moves = descent.first, self._moves
        until_s = first.start_s if first.sides == 2 else math.inf  # a deep closure can pass for a knock
        if any(first.start_s - KNOCK_S < t_s < until_s for t_s in self._knocks_s):
            return False
        if moves.lost_s(first.start_s - QUICK_S, first.t_s + SETTLE_S) > LOST_S:
            return False
        if descent.rebounded and not self.sees_place:
            return False
        drift_uv = moves.drifted_uv(first.start_s, first.t_s + SETTLE_S) if self.sees_place else 0.0
        return is_closure(
            descent, held_uv, self._usual.size_uv, moves.noise_uv, brief, drift_uv / first.size_uv
        )
