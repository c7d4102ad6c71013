"""The lids' speed, cut into single movements that both sides of the head agree on."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edge.base.stream import Floats, Ints
from edge.dsp.jit import kernel
from edge.features.lid_speed import DELAY_S, DRIFT, KEPT, LOST, SPAN, SPEED, TICK_HZ

LEAST_UV = 12.0  # in one span; EEG alone moves the trace by about half as much
LEAST_NOISES = 5.0  # times the median speed: over three standard deviations
END_SHARE = 0.12  # of its peak speed: a movement is over once it is slower
NOISE_STEP = 0.01  # by which a tick moves the median speed, so that it can double in 1.5 s
FIRST_NOISE_UV = 6.0
SACCADE_UV = 15.0  # in one span, on each side and in opposite directions: a glance of about 15 degrees
MAX_MOVES = 64  # a movement takes a tick at least, and a hop has at most 50

# Slots of the state.
_NOISE, _SIGN, _START, _PEAK, _PEAK_AT, _AREA, _BOTH, _FAR, _SIDES, _ASIDE, _SACCADES = range(11)
# Rows of the ring: running sums.
_PLACES, _LOSSES, _TRAVELS, _DRIFTS = range(4)


class Move(NamedTuple):
    """One movement up or down. The sizes have the sign of the signal."""

    t_s: float
    """When it was fastest."""
    start_s: float
    end_s: float
    size_uv: float
    speed_uv: float
    """The most that it moved in 0.1 s."""
    agreement: float
    """What the two sides share over their mean: 1 if they are alike."""
    far: float
    """What the electrodes far from the eyes saw, as a share of it."""
    sides: float
    """How many sides were good."""

    @property
    def edge_s(self) -> float:
        """How long it would have taken at its peak speed."""
        return SPAN / TICK_HZ * self.size_uv / self.speed_uv


class LidMoves:
    """Follows the rings of a ``LidSpeed``, whose columns are left, right, and then two far electrodes."""

    def __init__(self, side_columns: tuple[int, int]) -> None:
        self._side_columns = np.array(side_columns, np.int64)
        self._state = np.zeros(11)
        self._state[_NOISE] = FIRST_NOISE_UV
        self._ring = np.zeros((4, KEPT))
        self._found = np.zeros((MAX_MOVES, len(Move._fields)))
        self._ticks = 0

    @property
    def t_s(self) -> float:
        """The lids are known up to this time."""
        return self._ticks / TICK_HZ - DELAY_S

    @property
    def still_until_s(self) -> float:
        """As ``t_s``, but before a movement that is under way."""
        state = self._state
        moving = state[_SIGN] and state[_PEAK] >= max(LEAST_UV, LEAST_NOISES * state[_NOISE])
        return float(state[_START]) if moving else self.t_s

    @property
    def noise_uv(self) -> float:
        """The median of the speed, per span."""
        return float(self._state[_NOISE])

    @property
    def saccades(self) -> int:
        """Sideways glances since the start."""
        return int(self._state[_SACCADES])

    def update(self, rings: Floats, ticks: int, good: NDArray[np.bool_]) -> list[Move]:
        """The movements that ended in the ticks since the last call."""
        count = _follow(
            rings, self._ticks, ticks, good, self._side_columns, self._state, self._ring, self._found
        )
        self._ticks = ticks
        return list(map(Move._make, self._found[:count].tolist())) if count else []

    def moved_uv(self, from_s: float, to_s: float) -> float:
        """The net movement between two times within the last few seconds."""
        return self._between(_PLACES, from_s, to_s)

    def travelled_uv(self, from_s: float, to_s: float) -> float:
        """All the movement between them, up and down."""
        return self._between(_TRAVELS, from_s, to_s)

    def drifted_uv(self, from_s: float, to_s: float) -> float:
        """The net drift between them, which is no part of any movement."""
        return self._between(_DRIFTS, from_s, to_s)

    def lost_s(self, from_s: float, to_s: float) -> float:
        """How much of the signal between them was lost or bad."""
        return self._between(_LOSSES, from_s, to_s)

    def _between(self, row: int, from_s: float, to_s: float) -> float:
        first, last = (
            min(max(round((t_s + DELAY_S) * TICK_HZ), self._ticks - KEPT + 1), self._ticks) - 1
            for t_s in (from_s, to_s)
        )
        return float(self._ring[row, last % KEPT] - self._ring[row, first % KEPT])


@kernel
def _shared(a: float, b: float) -> float:
    """What two electrodes have in common: the smaller speed, and none if they go opposite ways."""
    return 0.0 if a * b <= 0 else a if abs(a) < abs(b) else b


@kernel
def _follow(
    rings: Floats,
    first: int,
    ticks: int,
    good: NDArray[np.bool_],
    side_columns: Ints,
    state: Floats,
    ring: Floats,
    found: Floats,
) -> int:
    count, sides = 0, int(good[0]) + int(good[1])
    left, right = (0 if good[0] else 1), (1 if good[1] else 0)
    for n in range(first, ticks):
        at = n % KEPT
        speed = mean = far = 0.0
        if sides:
            speed = _shared(rings[SPEED, at, left], rings[SPEED, at, right])
            mean = (rings[SPEED, at, left] + rings[SPEED, at, right]) / 2
            state[_NOISE] *= 1 + NOISE_STEP if abs(mean) > state[_NOISE] else 1 / (1 + NOISE_STEP)
            state[_NOISE] = max(state[_NOISE], 1.0)
        if good[2] or good[3]:
            far = _shared(rings[SPEED, at, 2 if good[2] else 3], rings[SPEED, at, 3 if good[3] else 2])
        lost = (rings[LOST, at, left] + rings[LOST, at, right]) / 2 if sides else 1.0
        before = (n - 1) % KEPT
        ring[_PLACES, at] = ring[_PLACES, before] + speed / SPAN
        ring[_LOSSES, at] = ring[_LOSSES, before] + lost / TICK_HZ
        ring[_DRIFTS, at] = (
            ring[_DRIFTS, before] + _shared(rings[DRIFT, at, left], rings[DRIFT, at, right]) / SPAN
        )
        ring[_TRAVELS, at] = ring[_TRAVELS, before] + abs(speed) / SPAN

        aside = 0.0
        if good[side_columns[0]] and good[side_columns[1]]:
            aside = abs(_shared(rings[SPEED, at, side_columns[0]], -rings[SPEED, at, side_columns[1]]))
        state[_SACCADES] += aside >= SACCADE_UV and not state[_ASIDE]
        state[_ASIDE] = aside >= (SACCADE_UV / 2 if state[_ASIDE] else SACCADE_UV)

        t_s = (n + 1) / TICK_HZ - DELAY_S
        if state[_SIGN] and speed * state[_SIGN] < max(state[_NOISE], END_SHARE * state[_PEAK]):
            if state[_PEAK] >= max(LEAST_UV, LEAST_NOISES * state[_NOISE]) and count < len(found):
                area = state[_AREA]
                row = (
                    state[_PEAK_AT],
                    state[_START],
                    t_s,
                    area / SPAN,
                    state[_PEAK] * state[_SIGN],
                    area / state[_BOTH],
                    state[_FAR] / area,
                    state[_SIDES],
                )
                for column in range(len(row)):
                    found[count, column] = row[column]
                count += 1
            state[_SIGN] = 0.0
        if not state[_SIGN] and abs(speed) > state[_NOISE]:
            state[_SIGN], state[_START], state[_SIDES] = (
                (1.0 if speed > 0 else -1.0),
                t_s - 1 / TICK_HZ,
                sides,
            )
            state[_PEAK] = state[_AREA] = state[_BOTH] = state[_FAR] = 0.0
        if state[_SIGN]:
            state[_AREA] += speed
            state[_BOTH] += mean
            state[_FAR] += far
            state[_SIDES] = min(state[_SIDES], sides)
            if abs(speed) > state[_PEAK]:
                state[_PEAK], state[_PEAK_AT] = abs(speed), t_s
    return count
