"""Each rule of the lids by itself, on scripted movements. The usual blink is 200 µV."""

import math

import pytest

from edge.detect.builtin.eyes.lids import Blink, Lids
from edge.detect.builtin.eyes.usual import UsualBlink
from tests.support.lid_rules import move, tuning  # noqa: F401

pytestmark = pytest.mark.usefixtures("tuning")
QUICK, MIDDLING = 0.1, 0.13  # edges: a saccade's, and one that passes for a closure only from calm


class Face:
    """Stands in for ``LidMoves``. ``creep`` is movement too slow to be reported, as (time, µV)."""

    noise_uv = 1.0

    def __init__(
        self, *moves, until_s=99.0, creep=(), lost=(0, 0), knock_s=None, usual=None, place=True, drift=0
    ):
        self._drift_uv_per_s = drift
        moves = [move(*fields) for fields in moves]
        self._steps, self._lost = [*((m.t_s, m.size_uv) for m in moves), *creep], lost
        self.usual = usual or UsualBlink(1, 200, {"blink_uv": 200})
        self.lids = lids = Lids(self, self.usual)
        if not place:
            lids.sees_place = False
        if knock_s:
            lids.knock(knock_s)
        for each in moves:
            lids.take(each)
        lids.settle(until_s)
        self.shut_s, self.gaze_uv = lids.shut_since_s, lids._gaze_uv
        self.blinks = [(round(blink.duration_s, 2), blink.size_uv, blink.deep) for blink in lids.blinks]
        self.learnt_uv = list(self.usual._sizes_uv)[3:]

    def moved_uv(self, from_s, to_s):
        return sum(size_uv for t_s, size_uv in self._steps if from_s <= t_s <= to_s)

    def drifted_uv(self, from_s, to_s):
        return self._drift_uv_per_s * (to_s - from_s)

    def lost_s(self, from_s, to_s):
        return max(min(to_s, self._lost[1]) - max(from_s, self._lost[0]), 0)


def stranger(polarity=1):
    return UsualBlink(polarity, 200, None)


def shuts(*moves, **options):
    return Face(*moves, **options).shut_s is not None


@pytest.mark.parametrize("sign", [1, -1])
def test_a_blink(sign):
    face = Face((5, sign * 180, QUICK), (5.25, sign * -170), usual=UsualBlink(0, 1, {"blink_uv": sign * 200}))
    assert face.lids.blinks == [Blink(5.25, 0.25, 180, pytest.approx(180), False)]
    assert (face.shut_s, face.lids.opened_at_s, face.learnt_uv, face.gaze_uv) == (None, 5.25, [180], 0)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_closure_is_known_once_it_has_settled(sign):
    shut_s = [Face((5, sign * 300), until_s=t_s, usual=stranger(sign)).shut_s for t_s in (5.69, 5.71)]
    assert shut_s == [None, 5]


def test_a_closure_ends_when_the_lids_are_over_half_way_up():
    assert shuts((5, 300), (9, -160))
    face = Face((5, 300), (9, -170))
    assert (face.shut_s, face.blinks, face.learnt_uv, face.gaze_uv) == (None, [(4, 300, True)], [], 0)


def test_a_closure_stays_one_whatever_comes_to_light_later():
    face = Face((5, 300), until_s=6)
    face.noise_uv = 1000
    face.lids.settle(7)
    face.lids.take(move(9, -300))
    assert face.lids.blinks[0][1::3] == (4, True)


@pytest.mark.parametrize(
    ("size_uv", "shut_s", "deep"),
    [
        (300, 0.29, False),
        (300, 0.31, True),
        (91, 0.44, False),
        (91, 0.46, None),
        (89, 0.29, False),
        (89, 0.31, None),
    ],
)
def test_the_slower_a_blink_the_deeper_it_must_be(size_uv, shut_s, deep):
    blinks = Face((5, size_uv), (5 + shut_s, -size_uv)).blinks
    assert blinks == ([] if deep is None else [(shut_s, size_uv, deep)])


def test_a_gap_makes_no_blink_but_does_not_undo_a_closure():
    assert [len(Face((5, 200), (5.2, -200), lost=(4, end_s)).blinks) for end_s in (4.99, 5.01)] == [1, 0]
    assert Face((5, 300), (9, -300), lost=(7, 8)).blinks == [(4, 300, True)]


def test_eyes_that_roll_under_shut_lids_do_not_add_up_to_an_opening():
    fading_uv = 100 / math.e
    assert [shuts((5, 300), (7, -100), (9, uv + fading_uv - 165)) for uv in (1, -1)] == [True, False]
    assert Face((5, 300), (5.1, -100), (5.25, -66)).blinks == [(0.25, 300, False)]


def test_the_least_blink_is_a_quarter_of_the_drivers_own_once_that_is_known():
    assert [len(Face((5, uv), (5.2, -uv)).blinks) for uv in (49, 51)] == [0, 1]
    assert [len(Face((5, uv), (5.2, -uv), usual=stranger()).blinks) for uv in (29, 31)] == [0, 1]


def test_the_first_moments_are_ignored():
    assert [shuts((t_s, 300)) for t_s in (0.49, 0.51)] == [False, True]


@pytest.mark.parametrize(("far", "shut"), [(0.49, True), (0.51, False), (1.99, False), (2.01, True)])
def test_what_the_back_of_the_head_shares_is_a_knock(far, shut):
    assert shuts((5, 300, 0.15, 1, far)) == shuts((5, 300, 0.15, 1, far), (6, 300)) == shut


def test_a_knock_ends_a_descent_but_not_a_closure():
    assert not shuts((5, 300), (5.9, -1501), creep=[(5.5, 0)], until_s=9)
    face = Face((5, 300), until_s=6)
    face.lids.take(move(7, -1501))
    assert face.lids.shut_since_s == 5
    face.lids.doubt()
    assert face.lids.shut_since_s is None


def test_no_closure_begins_soon_after_a_knock_and_one_electrode_may_have_none_after_it():
    assert [shuts((5, 300), knock_s=t_s) for t_s in (2.89, 2.91, 4.89, 4.91)] == [True, False, False, True]
    assert not shuts((5, 300, 0.15, 1, 0, 1), knock_s=5.5)


def test_no_closure_begins_where_signal_was_lost():
    spans = [(4, 4.69), (4, 4.71), (5.59, 9), (5.61, 9)]
    assert [shuts((5, 300), lost=lost) for lost in spans] == [True, False, False, True]


def test_behind_a_strong_high_pass_a_blinks_remainder_is_no_closure():
    assert shuts((5, 400), (5.2, -100)) and shuts((5, 400), place=False)
    assert not shuts((5, 400), (5.2, -100), place=False)


def test_the_first_blink_or_closure_gives_the_polarity():
    face = Face((3, 100), (5, -200, QUICK), (5.2, 200, QUICK), usual=stranger(0))
    assert (face.blinks, face.gaze_uv) == ([(0.2, 200, False)], 0)
    assert Face((5, -300), usual=stranger(0)).shut_s == 5
    assert Face((5, -100), usual=stranger(0)).usual.polarity == 0
    assert Face((5, -300), usual=stranger(1)).usual.polarity == 1


def test_a_turned_polarity_forgets_what_it_made_of_the_movements_before():
    usual = stranger(0)
    face = Face((2, 300), (5, -200, QUICK), (5.2, 200, QUICK), usual=usual)
    assert (face.shut_s, face.blinks[-1], face.gaze_uv) == (None, (0.2, 200, False), 0)
    usual = stranger(0)
    usual.guess(move(1, 300))
    assert Face((5, -200, QUICK), (5.2, 200, QUICK), usual=usual).gaze_uv == 0


def test_lids_may_close_in_two_steps_and_the_larger_dates_it():
    assert [Face((5, 100), (5.39, uv)).shut_s for uv in (90, 110)] == [5, 5.39]
    assert Face((5, -100), (5.39, -110), usual=stranger(-1)).shut_s == 5.39
    assert Face((5, -110), (5.39, -100), usual=stranger(-1)).shut_s == 5
    assert not shuts((5, 100), (5.41, 60))
    assert Face((5, 100), (5.3, 90), (9, -190)).blinks == [(4, 190, True)]


def test_lids_that_turned_back_do_not_go_on_closing():
    assert Face((5, 300), (5.1, -50), (5.3, 100), (9, -170)).blinks == [(4, 300, True)]


def test_shut_lids_cannot_close_again():
    assert [Face((5, 300), (9, uv)).shut_s for uv in (209, 211)] == [5, 9]
    assert Face((5, 300), (9, 211)).gaze_uv == 0
    assert Face((5, 300), (9, 211, 0.15, 0.59)).shut_s == 5
    assert Face((5, 300), (9, 211), creep=[(5.5, -100)]).blinks == []


def test_a_second_closing_ends_a_first_that_had_crept_back():
    face = Face((5, 200), (5.6, 300), creep=[(5.3, -150), (5.55, 0)])
    assert (face.blinks, face.learnt_uv) == ([(0.25, 200, False)], [200])


def test_lids_that_ease_and_close_again_are_still_shut():
    assert shuts((5, 300), (9, -150), (9.4, 150), (9.8, -150))


def test_a_blink_shows_that_the_eyes_had_opened():
    face = Face((5, 300), (9, 91), (9.2, -91))
    assert (face.shut_s, face.blinks, face.gaze_uv) == (None, [(0.2, 91, False)], 0)
    assert not shuts((5, -300), (9, -91), (9.2, 91), usual=stranger(-1))
    assert shuts((5, 300), (9, 89), (9.2, -89)) and shuts((5, 300), (9, 91), (9.4, -91))


def test_a_blink_whose_lids_come_up_slowly_is_a_blink_and_what_stays_is_a_glance():
    face = Face((5, 200, QUICK), creep=[(5.4, -111)])
    assert (face.blinks, face.learnt_uv, face.gaze_uv) == ([(0.25, 200, False)], [166.5], 89)
    assert Face((5, 200, QUICK), creep=[(5.4, -109)]).blinks == []
    assert Face((5, 89, QUICK), creep=[(5.4, -89)]).blinks == []


def test_a_blink_during_a_glance_up_comes_only_part_of_the_way_back():
    face = Face((5, 200, QUICK), (5.4, -31), (5.6, -30))
    assert (face.blinks, face.learnt_uv, face.gaze_uv) == ([(0.4, 200, False)], [], 139)
    assert Face((5, 200, QUICK), (5.4, -59)).blinks == []
    assert Face((5, 55, QUICK), (5.2, -18)).learnt_uv == [30]


def test_what_comes_after_it_has_settled_is_not_part_of_a_closure():
    assert shuts((5, 300), creep=[(5.71, -300)]) and not shuts((5, 300), creep=[(5.69, -300)])


def test_a_blink_leaves_the_gaze_alone_unless_it_ends_far_from_where_it_began():
    assert [Face((5, 200, QUICK), (5.2, uv)).gaze_uv for uv in (-139, -141, -259, -261)] == [61, 0, 0, -61]
    assert Face((5, 300), (5.29, -400)).gaze_uv == -100 and Face((5, 100), (5.5, -200)).gaze_uv == -100


def test_the_gaze_fades_and_is_never_far_above_the_road():
    assert Face((5, -100), (11, 40)).gaze_uv == pytest.approx(40 - 100 / math.e)
    assert Face((5, -100)).lids._look(4, 0) == -100  # an earlier time does not make it grow
    assert Face((5, 330, QUICK)).gaze_uv == 300


def test_looking_back_from_the_dashboard_is_no_closure():
    owed_uv = 200 * math.exp(-2 / 6)
    assert [shuts((5, -200), (7, owed_uv + uv)) for uv in (139.5, 140.5)] == [False, True]
    assert shuts((5, -200), (7.6, 200)) and not shuts((5, -200), (7.4, 200))
    assert not shuts((3, 130, QUICK), (5, 139.5)) and shuts((5, 140.1))


def test_a_slow_blink_may_follow_a_look_down():
    assert Face((5, -200), (6, 250), (7.4, -250)).blinks == [(1.4, 250, True)]
    assert Face((5, -200), (6, 250), (7.7, -250)).blinks == []
    assert Face((5, -200), (6, 250), until_s=7).shut_s is None
    assert Face((6, 100), until_s=7).gaze_uv == 100


def test_only_a_large_drop_shows_that_the_eyes_are_open():
    assert [Face((5, uv)).lids.opened_at_s for uv in (-89, -91)] == [-math.inf, 5]


def test_a_middling_edge_is_believed_only_from_calm():
    def after(*moves, t_s):
        return shuts(*moves, (t_s, 400, MIDDLING))

    assert [after((5, 141, QUICK), (5.2, -141), t_s=t_s) for t_s in (5.99, 6.01)] == [False, True]
    assert after((5, 139, QUICK), (5.2, -139), t_s=5.99)
    assert [after((5, -100), t_s=t_s) for t_s in (5.49, 5.51)] == [False, True]
    assert after((5, 300), (5.85, -300), t_s=5.95)  # a closure is no flutter


def test_a_swell_is_known_by_its_drift_unless_a_high_pass_hides_that():
    assert [shuts((5, 400, 0.3), drift=drift) for drift in (499, 501)] == [True, False]
    assert shuts((5, 400, 0.3), drift=501, place=False) and not shuts((5, 139.9, 0.3), place=False)
