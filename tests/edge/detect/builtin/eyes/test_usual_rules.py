import math

import pytest

from edge.detect.builtin.eyes.usual import UsualBlink, is_pulse
from tests.support.lid_rules import move, tuning  # noqa: F401

pytestmark = pytest.mark.usefixtures("tuning")


def blink(usual, size_uv):
    """Whether it turned the polarity."""
    first = move(1, size_uv)
    assert usual.vote(first) is None
    turned = usual.vote(move(1.2, -size_uv))
    assert turned in (None, first)
    return turned is not None


@pytest.mark.parametrize(
    ("passes", "fails"),
    [
        ((100, -36, 0.2), (100, -34, 0.2)),
        ((100, -199, 0.2), (100, -201, 0.2)),
        ((100, -100, 0.29), (100, -100, 0.31)),
        ((-31, 31, 0.2), (-29, 29, 0.2)),
    ],
)
def test_a_pulse_is_there_and_back_quickly(passes, fails):
    assert [is_pulse(move(5, a), move(5 + s, b)) for a, b, s in (passes, fails)] == [True, False]


@pytest.mark.parametrize("sign", [1, -1])
def test_one_blink_sets_an_unknown_polarity_but_a_known_one_takes_two_of_any_size(sign):
    unknown, known = UsualBlink(0, 200, None), UsualBlink(-sign, 200, None)
    assert (unknown.polarity, known.polarity) == (0, -sign)
    assert [blink(unknown, sign * 40) for _ in "ab"] == [True, False] and unknown.polarity == sign
    assert [blink(known, sign * 1400) for _ in "ab"] == [False, True] and known.polarity == sign


def test_a_hair_either_way_decides_the_polarity():
    for size_uv, polarity in ((134.5, -1), (135.5, 1)):
        usual = UsualBlink(0, 200, None)
        usual.guess(move(1, -900))
        blink(usual, size_uv)
        assert usual.polarity == polarity


def test_a_movement_belongs_to_one_blink_at_most_and_a_step_to_none():
    usual = UsualBlink(0, 200, None)
    blink(usual, 40)
    assert usual.vote(move(1.4, 40)) is None and usual.vote(move(9, -300)) is None
    assert usual.vote(move(19, 300)) is None and usual._votes_uv == 40


def test_a_turned_polarity_forgets_the_sizes():
    usual = UsualBlink(0, 200, {"blink_uv": -90})
    assert [blink(usual, 300) for _ in "ab"] == [False, True]
    assert (usual.size_uv, usual.known) == (200, False)


def test_the_size_is_a_median_weighted_by_size_and_the_drivers_own_after_three():
    usual, seen = UsualBlink(-1, 200, None), []
    for size_uv in (100, 90, 80.04, 40, 40, 40, 40):
        usual.learn(size_uv)
        seen.append((usual.size_uv, usual.to_json()))
    assert [size_uv for size_uv, _ in seen] == [200, 200, 90, 90, 90, 80.04, 80.04]
    assert (seen[1][1], seen[-1][1]) == (None, {"blink_uv": -80.0})
    assert UsualBlink(0, 200, {"blink_uv": 80.26}).to_json() == {"blink_uv": 80.3}


def test_a_saved_blink_counts_for_three():
    usual = UsualBlink(1, 200, {"blink_uv": -100})
    usual.learn(290)
    assert (usual.polarity, usual.size_uv, usual.known) == (-1, 100, True)


@pytest.mark.parametrize("blink_uv", [None, "200", 29, -1501, math.nan])
def test_a_damaged_saved_blink_is_ignored_aloud(blink_uv, caplog):
    usual = UsualBlink(0, 200, {"blink_uv": blink_uv})
    assert (usual.polarity, usual.size_uv, usual.known) == (0, 200, False) and "damaged" in caplog.text


@pytest.mark.parametrize(
    ("edge_s", "agreement", "polarity"), [(0.159, 0.76, 1), (0.161, 1, 0), (0.1, 0.74, 0)]
)
def test_a_slow_or_lopsided_swing_has_no_vote(edge_s, agreement, polarity):
    usual = UsualBlink(0, 200, None)
    usual.vote(move(1, 200, edge_s, agreement))
    usual.vote(move(1.2, -200))
    assert usual.polarity == polarity
