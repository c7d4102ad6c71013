"""Each rule of the slowing score by itself, with stand-ins for the spectrum and the baseline."""

from unittest.mock import Mock

import numpy as np
import pytest

from edge.base.decision import Evidence, State
from edge.base.profile import Profile
from edge.detect.builtin import scorer as module
from edge.detect.builtin.scorer import BuiltinScorer
from edge.dsp.spec import SignalSpec

MUSE = ("TP9", "AF7", "AF8", "TP10")


@pytest.fixture
def scorer(monkeypatch):
    """A hop moves the smoothed rises half way, and a rise of 1.25 then adds 0.125 to the score."""
    tuning = {"LARGEST_RISE": 2.0, "SMOOTHING_S": 1.0, "LEVEL_LEAD": 0.0, "ENOUGH_S": 2.0, "ALERT_SCORE": 0.1}
    for name, value in tuning.items():
        monkeypatch.setattr(module, name, value)
    scorer = BuiltinScorer(["C3", "C4"], 100, Profile(), allowance=0.25)
    scorer._slowing, scorer._baseline = Mock(), Mock(progress=1)
    return scorer


def score(scorer, rise, quality=(0, 0), hops=1):
    scorer._baseline.rise.return_value = rise
    return [scorer.score(1.0, None, np.array(quality)) for _ in range(hops)][-1]


def test_its_windows_are_those_that_saved_baselines_were_measured_on(scorer):
    assert scorer.signal == SignalSpec(64, (0.3, 30), 2, 0.5)


def test_it_needs_one_good_channel_and_a_baseline(scorer):
    assert score(scorer, (1, 1), (3, 1)) == Evidence(reason=State.POOR_SIGNAL)
    assert score(scorer, None, (3, 0)) == Evidence(reason=State.CALIBRATING)
    (call,) = scorer._baseline.learn.mock_calls
    assert call.args[1].tolist() == [False, True] and call.kwargs == {"alert": True}


def test_the_smaller_smoothed_rise_adds_up_beyond_the_allowance(scorer):
    assert [score(scorer, rise).score for rise in ((9, 1.5), (-0.5, 9), (9, 9))] == [1 / 16, 1 / 16, 11 / 64]
    score(scorer, (-9, -9))
    assert scorer.snapshot()["evidence"] == [-0.4375, -0.15625, 0.34375]
    assert [call.kwargs["alert"] for call in scorer._baseline.learn.mock_calls] == [True, True, True, False]


def test_the_score_stays_within_0_to_1_and_owes_nothing(scorer):
    assert score(scorer, (-1, -1), hops=9).score == 0
    assert score(scorer, (2, 2), hops=20).score == 1 > score(scorer, (-2, -2)).score


def test_only_a_whole_calibration_is_offered_and_a_restart_goes_on_from_it(scorer):
    scorer.resume({"baseline": "saved", "evidence": [1.25, 1.5, 2, "of an earlier release"]})
    scorer._baseline.resume.assert_called_once_with("saved")
    assert score(scorer, (1.25, 1.5)).score == 0.625
    assert scorer.baseline() is scorer._baseline.to_json() and scorer.snapshot()["evidence"] == [
        1.25,
        1.5,
        2.5,
    ]
    scorer._baseline.progress = 0.99
    assert (scorer.calibration, scorer.baseline(), scorer.snapshot()) == (0.99, None, None)


def test_the_profile_is_kept_by_rate_and_derivation():
    scorer = BuiltinScorer(["EEG Pz-Oz", "EEG T3-REF", "ch 1", "CQ_AF3"], 99.9, Profile())
    assert scorer.profile_key == "builtin 100 Hz CH 1,CQ AF3,PZ-OZ,T7"


def test_a_muse_falls_back_on_the_forehead_profile_of_earlier_releases_and_no_other_headset_does():
    def known(channels, profile):
        baseline = BuiltinScorer(channels, 256, profile)._baseline
        return list(baseline.to_json()), baseline._kinds.tolist()

    entry = {"usual": [1, 2], "first": [1, 2]}
    old = Profile().with_baseline("builtin 256 Hz AF7,AF8", {"AF7": entry})
    new = old.with_baseline("builtin 256 Hz AF7,AF8,TP10,TP9", {"TP9": entry})
    assert known(MUSE, old) == (["AF7"], [True, False, False, True]) and known(MUSE, new)[0] == ["TP9"]
    assert known(MUSE[:3], old) == ([], [False] * 3)


def test_the_level_leads_the_ratio(scorer, monkeypatch):
    monkeypatch.setattr(module, "LEVEL_LEAD", 0.5)
    assert score(scorer, (0.5, 2)).score == 1 / 16


def test_restless_lids_let_the_sum_fall_but_not_rise(scorer):
    scorer._is_restless = Mock(side_effect=[False, True, True])
    assert [score(scorer, (rise, rise)).score for rise in (1.5, 0.75, -0.75)] == [1 / 16, 1 / 16, 1 / 32]


def test_longer_smoothing_follows_more_slowly(scorer, monkeypatch):
    monkeypatch.setattr(module, "SMOOTHING_S", 4.0)
    score(scorer, (1, 2))
    assert scorer.snapshot()["evidence"][:2] == [0.125, 0.25]
