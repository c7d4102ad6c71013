from dataclasses import replace

import numpy as np
import pytest

from edge.base.errors import InputError
from tests.support.evaluation import Oracle, drives, fingerprinted, telling
from train.catalogue import create
from train.evaluation.holdout import fit_and_predict
from train.evaluation.protocols import make_plan, plan_for
from train.evaluation.result import evaluate


def smallest_gap_s(windows, first, second):
    same = windows.recording[first, None] == windows.recording[second]
    return np.abs(windows.t_s[first, None] - windows.t_s[second])[same].min() - windows.signal.window_s


def scored(plan):
    return np.sort(np.concatenate([fold.test for fold in plan.folds]))


@pytest.mark.parametrize(("n_folds", "expected"), [(None, 4), (3, 3), (9, 4)])
def test_loso_scores_everybody_once_and_shows_nothing_of_theirs(n_folds, expected):
    plan = make_plan(fingerprinted(), "LOSO", n_folds=n_folds)
    assert len(plan.folds) == expected
    assert np.array_equal(scored(plan), np.arange(len(plan.windows)))
    assert any("groups" in note for note in plan.notes) == (expected < 4)
    for fold in plan.folds:
        assert not set(plan.windows[fold.train].people) & set(plan.windows[fold.test].people)
        assert len(fold.train) + len(fold.test) == len(plan.windows)
        assert not len(fold.calibration) and not len(fold.target)


def test_calibration_is_given_without_labels_and_no_sample_of_it_is_scored():
    class Spy(Oracle):
        adapts = True

        def fit(self, train, target=None):
            self.target = target

        def predict(self, windows, calibration=None):
            self.test, self.calibration = windows, calibration
            return super().predict(windows)

    plan, spy = make_plan(drives(), "calibrated", calibration_s=10), Spy()
    fit_and_predict(spy, plan.windows, plan.folds[1])
    for given in (spy.target, spy.calibration, spy.test):
        assert given.people == ["p1"] and set(given.y) == {-1}
    assert spy.calibration.t_s.max() == spy.target.t_s.max() == 10
    assert spy.test.t_s.min() - spy.signal.window_s == 10


def test_within_holds_out_blocks_of_both_classes_a_window_away():
    plan = make_plan(drives(people=2), "within")
    windows = plan.windows
    assert len(plan.folds) == 10 and np.array_equal(scored(plan), np.arange(len(windows)))
    for fold in plan.folds:
        assert windows[fold.train].people == windows[fold.test].people
        assert set(windows.y[fold.test]) == {0, 1}
        assert smallest_gap_s(windows, fold.train, fold.test) == windows.signal.window_s


def test_transductive_keeps_adaptation_and_test_windows_apart_whatever_the_labels():
    windows = drives(seconds=60)
    plan = make_plan(windows, "paper", paper_split="transductive")
    flipped = make_plan(replace(windows, y=1 - windows.y), "paper", paper_split="transductive")
    for fold, other in zip(plan.folds, flipped.folds, strict=True):
        [person] = windows[fold.test].people
        assert windows[fold.target].people == [person] and person not in windows[fold.train].people
        assert set(windows.y[fold.test]) == set(windows.y[fold.target]) == {0, 1}
        assert smallest_gap_s(windows, fold.target, fold.test) >= windows.signal.window_s
        assert np.array_equal(fold.target, other.target)


def test_shuffled_splits_are_stratified_and_seeded():
    windows = fingerprinted()
    [fold] = make_plan(windows, "paper").folds
    assert len(fold.test) == 80 and len(np.union1d(fold.train, fold.test)) == len(fold.train) + 80 == 400
    assert windows.y[fold.test].mean() == 0.5
    assert np.array_equal(fold.test, make_plan(windows, "paper").folds[0].test)
    assert not np.array_equal(fold.test, make_plan(windows, "paper", seed=1).folds[0].test)
    ten = make_plan(windows, "paper", paper_split="shuffled-10-fold")
    assert len(ten.folds) == 10 and np.array_equal(scored(ten), np.arange(400))


@pytest.mark.parametrize("name", ["mvar", "lightfd", "svm", "lmnn"])
def test_the_papers_that_train_a_model_a_person_are_followed(name):
    plan = plan_for(create(name), fingerprinted(), "paper")
    assert [plan.windows[fold.train].people for fold in plan.folds] == [["p0"], ["p1"], ["p2"], ["p3"]]
    for fold in plan.folds:
        assert plan.windows[fold.test].people == plan.windows[fold.train].people
        assert (len(fold.test), len(np.union1d(fold.train, fold.test))) == (20, 100)


def test_without_a_profile_each_recording_is_its_own_baseline_and_the_model_is_the_same():
    class Relative(Oracle):
        def predict(self, windows, calibration=None):
            start = {p: calibration[calibration.subject == p].stack().mean() for p in calibration.people}
            rise = windows.samples[windows.starts, 0] - [start[person] for person in windows.subject]
            return np.eye(2)[(rise > 0.5).astype(int)]

    windows = telling(*[[[(0, 30)], [(1, 30)]]] * 2)
    kept, lost = (make_plan(windows, protocol, calibration_s=10) for protocol in ("calibrated", "no-profile"))
    assert [evaluate(Relative(), plan).summary["recall"] for plan in (kept, lost)] == [1, 0]
    assert np.array_equal(kept.folds[0].train, lost.folds[0].train)
    assert lost.windows[scored(lost)].t_s.min() == 10 + windows.signal.window_s
    assert "2 of the 4 recordings do not open 'awake'" in lost.notes[0]
    with pytest.raises(InputError, match="every recording for 20 s leaves fewer than two labels"):
        make_plan(telling(*[[[(0, 30)], [(1, 15)]]] * 2), "no-profile", calibration_s=20)


def test_a_recording_listed_under_two_names_is_never_on_both_sides():
    windows = drives()
    twice = windows[np.concatenate([np.arange(len(windows)), np.flatnonzero(windows.subject == "p0")])]
    twice.subject[len(windows) :] = "p9"
    assert twice[make_plan(twice, "loso").folds[0].train].people == ["p1", "p2"]


@pytest.mark.parametrize(
    ("windows", "protocol", "calibration_s", "cause"),
    [
        (drives(people=1), "loso", 30, "only 'p0'.*--protocol within"),
        (drives(), "calibrated", 0.5, "at least one window"),
        (drives(), "calibrated", 600, "leaves nothing to score"),
        (telling(*[[[(0, 9)], [(1, 9)]]] * 2), "calibrated", 30, "leaves one label.*lower --calibration-s"),
        (telling([[(0, 9)]], [[(1, 9)]]), "loso", 30, "in every fold fewer than 5 'awake'"),
        (telling([[(0, 9)]], [[(1, 9)]]), "within", 30, "in every fold"),
        (drives(), "losso", 30, "did you mean 'loso'"),
    ],
)
def test_a_dataset_with_no_fold_is_refused_with_the_cause(windows, protocol, calibration_s, cause):
    with pytest.raises(InputError, match=cause):
        make_plan(windows, protocol, calibration_s=calibration_s)


def test_odd_people_are_named_in_the_notes():
    usual = [[(0, 20)], [(1, 20)]]
    plan = make_plan(telling(usual, [[(0, 5)], [(1, 20)]], usual[::-1]), "calibrated", calibration_s=10)
    assert plan.notes == [
        "Calibration took the whole first recording of p1.",
        "The calibration of p2 is not all 'awake'.",
    ]
    plan = make_plan(telling(usual, usual[:1], usual[:1]), "loso")
    assert len(plan.folds) == 2 and "Folds of p0 were skipped" in plan.notes[0]
