"""The scorer's rules, around a one-number model: a window's value above the baseline is its drowsiness."""

from types import SimpleNamespace

import numpy as np
import pytest

from edge.base.decision import Quality, State
from edge.base.profile import Profile
from edge.base.stage import Stage
from edge.detect.trained import Smoother, TrainedScorer
from edge.dsp.spec import SignalSpec
from edge.features.base import Features
from edge.models.bundle import Model

SIGNAL = SignalSpec(100, (1, 40), 1, 1)
GOOD, BAD = np.array([Quality.GOOD]), np.array([Quality.NOISE])
REJECTED = -99.0


class Level(Features):
    def summarise(self, window_uv):
        return None if window_uv[0, 0] == REJECTED else window_uv[0]

    def compute(self, window_uv):
        return None if window_uv[0, 0] == REJECTED else window_uv[0] - self.baseline


def scorer(profile=None, calibration_s=10, threshold=0.5):
    stage = Stage("level", arrays={"baseline": [0.0], "baseline_low": [-1.0], "baseline_high": [1.0]})
    manifest = SimpleNamespace(
        method="level",
        signal=SIGNAL,
        classes=(),
        score_weights=(1.0,),
        score_offset=0.0,
        calibration_s=calibration_s,
        threshold=threshold,
    )
    model = Model(Level(stage, SIGNAL, ["Fp1"]), SimpleNamespace(predict=lambda features: features))
    bundle = SimpleNamespace(manifest=manifest, digest="0" * 64, model=lambda: model)
    return TrainedScorer(bundle, ["Fp1"], profile or Profile())


def feed(scorer, values, start_s=0, quality=GOOD):
    return [scorer.score(start_s + i + 1.0, np.array([[value]]), quality) for i, value in enumerate(values)]


def test_calibration_counts_good_windows_only():
    driver = scorer()
    feed(driver, [9.0] * 20, quality=BAD)
    assert (driver.calibration, driver.baseline()) == (0, None)
    evidence = feed(driver, [0.25] * 10 + [1.0], 20)
    assert [e.reason for e in evidence] == [State.CALIBRATING] * 10 + [None]
    assert evidence[-1].estimate == 0.75
    assert driver.baseline() == {"mean": [0.25]}


def test_calibration_is_clamped():
    assert feed(scorer(), [3.0] * 11)[-1].estimate == 2.0


def test_with_a_profile_a_drowsy_start_is_scored_at_once_and_does_not_become_normal():
    driver = scorer(Profile().with_baseline(scorer().profile_key, {"mean": [0.0]}))
    assert [e.estimate for e in feed(driver, [0.9] * 20)] == [0.9] * 20
    assert driver.baseline() == {"mean": [0.0]}


def test_with_a_profile_an_awake_start_follows_todays_electrodes():
    driver = scorer(Profile().with_baseline(scorer().profile_key, {"mean": [0.0]}))
    assert feed(driver, [0.25] * 11)[-1].estimate == 0
    assert driver.baseline() == {"mean": [0.0]}


def test_a_damaged_profile_entry_is_ignored_aloud(caplog):
    driver = scorer(Profile().with_baseline(scorer().profile_key, {"mean": [0, 1]}))
    assert feed(driver, [0.0])[0].reason is State.CALIBRATING
    assert "damaged" in caplog.text


def test_a_rejected_blink_holds_the_score_but_lasting_rejection_is_poor_signal():
    evidence = feed(scorer(calibration_s=0), [0.25] + [REJECTED] * 4)
    assert [e.score for e in evidence] == [0.25, 0.25, 0.25, None, None]
    assert evidence[-1].reason is State.POOR_SIGNAL


@pytest.mark.parametrize("quality", [[Quality.GOOD, Quality.NOISE], [Quality.FLAT, Quality.GOOD]])
def test_one_bad_electrode_stops_the_scoring_and_the_calibration(quality):
    driver = scorer(calibration_s=0)
    assert feed(driver, [0.9], quality=np.zeros(2, int))[0].score == 0.9
    [evidence] = feed(driver, [0.9], 1, np.array(quality))
    assert (evidence.score, evidence.reason) == (None, State.POOR_SIGNAL)
    assert feed(driver, [REJECTED], 2)[0].score is None  # no score is held across it
    driver = scorer()
    feed(driver, [0.9] * 20, quality=np.array(quality))
    assert driver.calibration == 0


@pytest.mark.parametrize(("value", "score"), [(0.0, 0.0), (0.5, 0.2), (0.8, 0.5), (1.0, 1.0)])
def test_the_operating_point_moves_the_score_and_not_the_models_output(value, score):
    [evidence] = feed(scorer(calibration_s=0, threshold=0.8), [value])
    assert (evidence.score, evidence.estimate) == (pytest.approx(score), value)


def test_a_strict_operating_point_does_not_make_a_drowsy_start_normal():
    driver = scorer(Profile().with_baseline(scorer().profile_key, {"mean": [0.0]}), threshold=0.9)
    assert feed(driver, [0.7] * 20)[-1].estimate == 0.7


def test_smoothing_outvotes_one_window_and_forgets_over_a_long_gap():
    smoother = Smoother()
    assert smoother.update(1, 1.0) == 1.0
    for t_s in range(2, 60):
        smoother.update(t_s, 0.0)
    assert smoother.update(60, 1.0) < 0.15
    assert smoother.update(600, 0.8) == pytest.approx(0.8)
