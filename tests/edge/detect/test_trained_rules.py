"""Each rule of the trained scorer by itself, around a stand-in model that answers with its window."""

import math
from types import SimpleNamespace

import numpy as np
import pytest

from edge.base.decision import Evidence, State
from edge.base.errors import InputError
from edge.base.profile import Profile
from edge.detect.builtin.eyes import history
from edge.detect.trained import Smoother, TrainedScorer
from edge.dsp.spec import SignalSpec

REJECTED = None


class Echo:
    """Both the model and its features."""

    eyes = None

    def __init__(self, baseline):
        self.features, self.baseline, self.in_use = self, baseline, "unset"

    def set_baseline(self, mean):
        self.in_use = None if mean is None else mean.tolist()

    def predict(self, window_uv):
        return window_uv

    summarise = predict


def make(saved=None, baseline=(0.0,), **manifest):
    """It calibrates on 3 windows."""
    usual = {"method": "echo", "signal": SignalSpec(100, (1, 40), 2, 0.5), "calibration_s": 3, "classes": ()}
    usual |= {"score_weights": (1.0,), "score_offset": 0.0, "threshold": 0.5}
    model = Echo(baseline)
    bundle = SimpleNamespace(
        manifest=SimpleNamespace(**usual | manifest), digest="a" * 64, model=lambda: model
    )
    profile = Profile().with_baseline(f"echo {'a' * 12} FP1", saved) if saved else Profile()
    return TrainedScorer(bundle, ["Fp1"], profile), model


def score(scorer, t_s, *values):
    return scorer.score(t_s, None if values == (REJECTED,) else np.array(values), np.zeros(1, int))


def test_smoothing_forgets_by_e_in_8_s_and_keeps_outputs_within_0_to_1():
    smoother = Smoother()
    assert smoother.update(1, 1.5) == 1
    assert smoother.update(9, -7.0) == pytest.approx(1 / (1 + math.e))


@pytest.mark.parametrize(("calibration_s", "windows"), [(0.5, 1), (2, 1), (2.49, 1), (2.5, 2), (30, 57)])
def test_calibration_takes_the_windows_that_fit_in_its_time(calibration_s, windows):
    scorer, _ = make(calibration_s=calibration_s)
    assert score(scorer, 1, 0.0).reason is State.CALIBRATING
    assert scorer.calibration == 1 / windows


def test_hops_that_floats_cannot_hold_lose_no_window():
    scorer, _ = make(signal=SignalSpec(100, (1, 40), 1, 0.1), calibration_s=1.7)
    score(scorer, 1, 0.0)
    assert scorer.calibration == 1 / 8


@pytest.mark.parametrize("without", [{"baseline": None}, {"calibration_s": 0}])
def test_a_model_with_nothing_to_learn_scores_at_once_and_keeps_nothing(without):
    scorer, _ = make(**without)
    assert (scorer.calibration, scorer.baseline(), scorer.snapshot()) == (1, None, None)
    assert score(scorer, 1, 0.25).score == 0.25


def test_a_baseline_is_used_and_offered_only_once_it_is_whole():
    scorer, model = make()
    for t_s, value in ((1, 0.0), (2, 0.25)):
        score(scorer, t_s, value)
        assert (model.in_use, scorer.baseline(), scorer.snapshot()) == (None, None, None)
    score(scorer, 3, 2.0)
    assert model.in_use == [0.75] and scorer.baseline() == scorer.snapshot() == {"mean": [0.75]}


def test_a_calibration_of_one_window_is_offered():
    scorer, _ = make(calibration_s=2)
    score(scorer, 1, 0.25)
    assert scorer.baseline() == {"mean": [0.25]}


@pytest.mark.parametrize("window", [(REJECTED,), (0.0, math.nan)])
def test_a_window_that_teaches_nothing_is_poor_signal_and_is_not_counted(window):
    scorer, _ = make(baseline=(0.0, 0.0))
    assert score(scorer, 1, *window) == Evidence(reason=State.POOR_SIGNAL) and scorer.calibration == 0


@pytest.mark.parametrize(("value", "in_use"), [(0.49, 0.49), (0.5, 0.125)])
def test_a_start_that_scores_half_or_more_keeps_the_saved_baseline(value, in_use):
    scorer, model = make({"mean": [0.125]})
    assert model.in_use == [0.125] and scorer.snapshot() is None
    score(scorer, 0, REJECTED)
    for _ in range(3):
        score(scorer, 1, value)
    assert model.in_use == pytest.approx([in_use]) and scorer.snapshot() == {"mean": model.in_use}
    score(scorer, 2, 0.0)
    assert scorer.calibration == 1


def test_a_restart_goes_on_with_todays_baseline():
    scorer, model = make()
    scorer.resume({"mean": [0.25]})
    assert (scorer.calibration, model.in_use, scorer.baseline()) == (1, [0.25], {"mean": [0.25]})


@pytest.mark.parametrize("damaged", [{}, {"mean": "x"}, {"mean": [0.0]}, {"mean": [0.0, math.inf]}])
def test_a_damaged_snapshot_is_not_resumed(damaged):
    scorer, model = make(baseline=(0.0, 0.0))
    scorer.resume(damaged)
    assert (scorer.calibration, model.in_use) == (0, None)


def test_having_no_profile_is_no_damage(caplog):
    make()
    assert not caplog.text


def test_a_classifier_gives_its_likeliest_class_and_a_weighted_score():
    scorer, _ = make(
        calibration_s=0, classes=("a", "b", "c"), score_weights=(0.0, 0.5, 1.0), score_offset=0.125
    )
    probabilities = {"a": 0.125, "b": 0.625, "c": 0.25}
    assert score(scorer, 1, *probabilities.values()) == Evidence(0.6875, None, "b", probabilities)


def test_an_output_that_is_no_number_is_no_score_and_does_not_poison_the_next():
    scorer, _ = make(calibration_s=0)
    assert score(scorer, 1, math.nan) == Evidence(reason=State.POOR_SIGNAL)
    assert score(scorer, 2, 0.25).score == 0.25


def test_a_score_is_held_for_a_window_and_a_second_but_never_across_bad_contact():
    scorer, _ = make(calibration_s=0)
    score(scorer, 10, 0.25)
    assert [score(scorer, t_s, REJECTED).score for t_s in (13, 13.01)] == [0.25, None]
    scorer, _ = make(calibration_s=0)
    score(scorer, 0.25, 0.25)
    scorer.score(0.5, np.zeros(1), np.ones(1, int))
    assert score(scorer, 0.75, REJECTED).score is None


def test_of_equally_likely_classes_the_first_is_named():
    scorer, _ = make(calibration_s=0, classes=("a", "b"), score_weights=(0.0, 1.0))
    assert score(scorer, 1, 0.5, 0.5).label == "a"


def test_a_model_must_take_the_eye_history_that_the_tracker_gives(monkeypatch):
    monkeypatch.setattr(Echo, "eyes", np.zeros(len(history.NAMES)))
    assert make()[0].eye_history is Echo.eyes
    monkeypatch.setattr(Echo, "eyes", np.zeros(1))
    with pytest.raises(InputError, match="train it again"):
        make()
