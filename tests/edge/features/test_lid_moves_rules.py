"""Each rule of cutting speeds into movements by itself, on speeds given tick by tick."""

import numpy as np
import pytest

from edge.features import lid_moves as limits
from edge.features.lid_moves import LidMoves, Move
from edge.features.lid_speed import DELAY_S, DRIFT, KEPT, LOST, SPEED

ALIKE = (1, 1, 0, 0)


def at(ticks):
    return pytest.approx(ticks / 50 - DELAY_S)


class Feed:
    def __init__(self, side_columns=(0, 1)):
        self.moves, self._rings, self._ticks = LidMoves(side_columns), np.zeros((7, KEPT, 4)), 0

    def __call__(self, speeds, weights=ALIKE, good=(1, 1, 1, 1), lost=0):
        where = (self._ticks + np.arange(len(speeds))) % KEPT
        self._rings[SPEED, where], self._rings[LOST, where] = np.outer(speeds, weights), lost
        self._ticks += len(speeds)
        return self.moves.update(self._rings, self._ticks, np.array(good, bool))


@pytest.mark.parametrize("sign", [1, -1])
def test_a_movement_is_what_both_sides_share_from_its_start_until_it_is_slow(sign):
    feed, slow = Feed(), 400 * limits.END_SHARE
    assert feed([0, 1, 100, 400], sign * np.array([1, 2, 0.25, 0.5])) == []
    assert (feed.moves.still_until_s, feed.moves.t_s) == (at(2), at(4))
    (move,) = feed([slow + 1, slow - 1], sign * np.array([2, 1, 0.5, 0.25]))
    size_uv = (501 + slow) / 5
    assert move == Move(
        at(4), at(2), at(6), *map(pytest.approx, (sign * size_uv, sign * 400, 2 / 3, 0.25, 2))
    )
    assert move.edge_s == pytest.approx(0.1 * size_uv / 400)


def test_a_reversal_ends_one_movement_and_begins_the_next_afresh():
    feed = Feed()
    there, back = feed([300, -100, 0], (1, 1, 1, 1))
    assert (there.size_uv, back[1:]) == (60, (at(1), at(3), -20, -100, 1, 1, 2))
    assert feed.moves.still_until_s == at(3)


def test_sides_that_go_opposite_ways_are_no_movement():
    assert Feed()([300, 0], (1, -1, 0, 0)) == []


@pytest.mark.parametrize(
    ("good", "weights", "size_uv", "far", "sides"),
    [
        ((1, 0, 1, 0), (2, 1, 4, 3), 40, 2, 1),
        ((0, 1, 0, 1), (1, 2, 0, 4), 40, 2, 1),
        ((1, 1, 0, 0), (1, 2, 3, 4), 20, 0, 2),
        ((1, 1, 1, 1), (2, 1, 4, 3), 20, 3, 2),
        ((1, 1, 1, 1), (1, 2, 3, 4), 20, 3, 2),
    ],
)
def test_only_good_electrodes_are_heard(good, weights, size_uv, far, sides):
    (move,) = Feed()([100, 0, 0, 0], weights, good)
    assert (move.size_uv, move.far, move.sides) == (size_uv, far, sides)


def test_a_movement_has_the_sides_that_were_good_throughout():
    feed = Feed()
    feed([100])
    feed([100], good=(1, 0, 0, 0))
    assert feed([100, 0])[0].sides == 1


@pytest.mark.parametrize("noise_uv", [1.5, 10])
def test_a_movement_must_stand_out_from_the_noise(noise_uv):
    for share in (0.97, 1.03):
        feed = Feed()
        feed.moves._state[limits._NOISE] = noise_uv
        feed([share * max(limits.LEAST_UV, limits.LEAST_NOISES * noise_uv)])
        assert feed.moves.still_until_s == at(share < 1)
        assert len(feed([0.9 * noise_uv])) == (share > 1)


def test_the_noise_follows_the_median_speed_down_to_a_floor():
    feed, step = Feed(), 1 + limits.NOISE_STEP
    feed([-40, -40, 0])
    feed([40], good=(0, 0, 1, 1))
    assert feed.moves.noise_uv == pytest.approx(limits.FIRST_NOISE_UV * step)
    feed.moves._state[limits._NOISE] = 1.0
    feed([0])
    assert feed.moves.noise_uv == 1


def test_no_more_movements_are_kept_than_there_is_room_for():
    assert len(Feed()([900, -900] * 40)) == limits.MAX_MOVES


@pytest.mark.parametrize(
    ("good", "columns", "count"),
    [((1, 1, 0, 0), (0, 1), 2), ((1, 0, 1, 1), (0, 1), 0), ((0, 1, 1, 1), (0, 1), 0), ((1,) * 4, (2, 3), 0)],
)
def test_a_sideways_glance_counts_once_until_it_has_slowed_to_half(good, columns, count):
    feed = Feed(columns)
    shares = np.array([0.99, 0, 1.01, 0.51, 1.01, 0.49, 0.99, -1.01])
    feed(shares * limits.SACCADE_UV, (1, -1, 1, 1), good)
    assert feed.moves.saccades == count


def test_sums_between_two_times_reach_as_far_as_the_ring():
    feed = Feed()
    for _ in range(2):
        feed([5] * 150)
    feed._rings[DRIFT] = 10, 20, 0, 0
    feed([-10, 20], lost=(0.75, 0.25, 0, 0))
    feed([99], good=(0, 0, 1, 1))
    moves, (early_s, late_s) = feed.moves, np.array([299, 302]) / 50 - DELAY_S
    assert moves.moved_uv(early_s, late_s) == pytest.approx(3)
    assert moves.travelled_uv(early_s, late_s) == pytest.approx(7)
    assert moves.drifted_uv(early_s, late_s) == pytest.approx(4)
    assert moves.lost_s(early_s, late_s) == pytest.approx(0.02)
    assert (moves.moved_uv(-99, 99), moves.lost_s(-99, 99)) == pytest.approx((KEPT - 2, 0.04))


def test_the_slowest_creep_is_summed_too():
    feed = Feed()
    feed([0.5] * 10)
    assert feed.moves.moved_uv(-DELAY_S, 9) == pytest.approx(1)
