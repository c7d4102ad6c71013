import math

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from edge.base.decision import Evidence, Eyes, Sight, State
from edge.base.errors import InputError
from edge.detect.policy import Policy, PolicyConfig

ALERT, UNSURE, DROWSY = Evidence(0.1), Evidence(0.42), Evidence(0.8)
SLIPPED, UNPLUGGED = Evidence(reason=State.POOR_SIGNAL), Evidence(reason=State.NO_SIGNAL)


class Trip:
    def __init__(self, hop_s):
        self.policy, self.hop_s, self.hops = Policy(PolicyConfig()), hop_s, 0

    def __call__(self, evidence, seconds):
        """Drive on. Returns the last state and warning; ``levels`` holds every level met on the way."""
        self.levels = set()
        for _ in range(round(seconds / self.hop_s)):
            self.hops += 1
            state, warning = self.policy.update(self.hops * self.hop_s, evidence)
            self.levels.add(warning)
        return state, warning


@pytest.fixture(params=[0.05, 0.2, 1.0])
def trip(request):
    return Trip(request.param)


def test_an_alert_driver_hears_nothing(trip):
    assert trip(Evidence(reason=State.CALIBRATING), 100) == (State.CALIBRATING, 0)
    assert trip(ALERT, 600) == (State.AWAKE, 0) and trip.levels == {0}


def test_a_driver_who_nods_off_is_warned_ever_louder(trip):
    assert trip(DROWSY, 2) == (State.AWAKE, 0)
    assert trip(DROWSY, 1) == (State.DROWSY, 1)
    assert [trip(DROWSY, seconds)[1] for seconds in (9, 1, 9, 1, 300)] == [1, 2, 2, 3, 3]


def test_brief_spikes_never_add_up(trip):
    for between in (ALERT, UNSURE) * 10:
        assert trip(DROWSY, 2) == trip(between, 3) == (State.AWAKE, 0)


def test_an_indecisive_model_neither_flaps_nor_clears(trip):
    trip(DROWSY, 3)
    for _ in range(10):
        trip(ALERT, 10)
        assert trip.levels == {1}
        assert trip(UNSURE, 30) == (State.DROWSY, 1)


def test_a_driver_who_perks_up_is_left_alone(trip):
    trip(DROWSY, 60)
    assert trip(ALERT, 14) == (State.DROWSY, 3)
    assert trip(ALERT, 1) == (State.AWAKE, 0)


@pytest.mark.parametrize("loss", [SLIPPED, UNPLUGGED])
def test_the_headset_falls_off_a_sleeping_driver(trip, loss):
    trip(DROWSY, 13)
    trip(ALERT, 14)
    assert trip(loss, 600) == (loss.reason, 2) and trip.levels == {2}
    assert trip(ALERT, 14) == (State.DROWSY, 2)


def test_a_bumpy_road_delays_neither_warning_nor_relief_for_ever(trip):
    for evidence, rounds, expected in ((DROWSY, 3, 1), (ALERT, 15, 0)):
        for _ in range(rounds):
            trip(evidence, 1)
            last = trip(SLIPPED, 3)
        assert last == (State.POOR_SIGNAL, expected)


def test_the_button_buys_a_pause_and_no_more(trip):
    trip(DROWSY, 30)
    trip.policy.acknowledge()
    assert trip(DROWSY, 14) == (State.DROWSY, 0)
    assert trip(DROWSY, 1) == (State.DROWSY, 2)


def test_the_button_works_without_signal(trip):
    trip(DROWSY, 5)
    trip(UNPLUGGED, 5)
    trip.policy.acknowledge()
    assert trip(UNPLUGGED, 60) == (State.NO_SIGNAL, 0)


def test_pressing_the_button_beforehand_prevents_nothing(trip):
    trip(DROWSY, 2)
    trip.policy.acknowledge()
    assert trip(DROWSY, 1) == (State.DROWSY, 1)


@pytest.mark.parametrize(("alert_s", "level"), [(60, 2), (200, 1)])
def test_a_quick_relapse_starts_louder(trip, alert_s, level):
    trip(DROWSY, 5)
    trip(ALERT, alert_s)
    assert trip(DROWSY, 3) == (State.DROWSY, level)


def test_a_long_traffic_light(trip):
    trip(DROWSY, 3)
    trip.policy.set_moving(False)
    assert trip(DROWSY, 120) == (State.DROWSY, 0) and trip.levels == {0}
    trip.policy.set_moving(True)
    assert trip(DROWSY, 1) == (State.DROWSY, 1)


def test_a_nap_in_a_lay_by(trip):
    trip.policy.set_moving(False)
    assert trip(DROWSY, 900) == (State.DROWSY, 0)
    trip(ALERT, 60)
    trip.policy.set_moving(True)
    assert trip(ALERT, 1) == (State.AWAKE, 0)


def test_moving_off_asleep_warns_at_once(trip):
    trip.policy.set_moving(False)
    trip(DROWSY, 60)
    trip.policy.set_moving(True)
    assert trip(DROWSY, trip.hop_s) == (State.DROWSY, 1)


def test_a_jump_in_time_is_no_evidence():
    policy = Policy(PolicyConfig())
    assert policy.update(5000.0, DROWSY) == (State.AWAKE, 0)


@given(
    st.lists(st.sampled_from([ALERT, UNSURE, DROWSY, SLIPPED, UNPLUGGED, Evidence(math.nan)]), max_size=60)
)
def test_the_safety_rules_hold_on_any_trip(story):
    trip, before = Trip(1.0), 0
    for evidence in story:
        state, warning = trip(evidence, 8)
        assert warning >= before or evidence is ALERT
        assert state is not State.AWAKE or (evidence in (ALERT, UNSURE, DROWSY) and not warning)
        before = warning


@pytest.mark.parametrize(
    "wrong",
    [{"onset_s": -1}, {"clear_s": math.nan}, {"snooze_s": "15"}, {"escalate_s": True}, {"awake_score": 0.6}],
)
def test_a_bad_setting_is_named(wrong):
    with pytest.raises(InputError, match=next(iter(wrong))):
        PolicyConfig(**wrong)


@given(st.lists(st.tuples(st.sampled_from([None, 0.1, 0.4, 0.9]), st.integers(1, 30)), max_size=20))
@example([(0.9, 4), (None, 1), (0.9, 4), (0.1, 20), (None, 1), (0.1, 12)])
def test_open_and_light_eyes_change_nothing_that_the_scores_decide(steps):
    alone, beside = Policy(PolicyConfig()), Policy(PolicyConfig())
    scores = [score for score, hops in steps for _ in range(hops)]
    for hop, score in enumerate(scores, 1):
        assert beside.update(hop / 2, Evidence(score), Sight(Eyes.OPEN)) == alone.update(
            hop / 2, Evidence(score)
        )
