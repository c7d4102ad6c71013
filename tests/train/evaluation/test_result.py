import json
import socket
from dataclasses import replace

import numpy as np
import pytest

from edge.base.errors import InputError
from tests.support.evaluation import Memoriser, Oracle, drives, fingerprinted, telling
from train.catalogue import create
from train.evaluation import terminal
from train.evaluation.folds import cluster
from train.evaluation.holdout import describe, hold_out
from train.evaluation.protocols import make_plan
from train.evaluation.report import render
from train.evaluation.result import ORDERED, document, evaluate

BOTH = [[(0, 20)], [(1, 20)]]


def summary_of(windows, method=None, protocol="loso", **options):
    """Every result must also print, draw, and be strict JSON."""
    results = [evaluate(method or Oracle(), make_plan(windows, protocol), **options)]
    terminal.show(document(results))
    assert "nan" not in render(document(results), results, "toy").lower()
    return json.loads(json.dumps(document(results), allow_nan=False))


class Rejecter(Oracle):
    def __init__(self, rejects):
        super().__init__()
        self.rejects = rejects

    def predict(self, windows, calibration=None):
        return np.where(self.rejects(windows)[:, None], np.nan, super().predict(windows))


def test_rejected_and_gated_windows_lower_the_coverage_and_not_the_score():
    windows = drives(people=4)
    summary = summary_of(replace(windows, n_gated=len(windows)), Rejecter(lambda w: w.subject == "p2"))
    assert (summary["balanced_accuracy"], summary["coverage"]) == (1, 0.75 * 0.5)
    assert summary["windows"] == {"scored": 711, "rejected": 237, "gated": 948}
    assert summary["subjects"][2]["balanced_accuracy"] is None
    assert summary["policy"]["missed"] == 1
    assert "The method rejected every window of p2." in summary["notes"]


def test_a_method_that_rejects_everything_has_no_score():
    summary = summary_of(drives(), Rejecter(lambda w: w.t_s > 0))
    assert (summary["balanced_accuracy"], summary["coverage"]) == (None, 0)


def test_a_person_with_one_class_is_shown_and_stays_out_of_the_mean():
    windows = telling(BOTH, BOTH, BOTH[1:])
    windows.samples[windows.starts[windows.subject == "p2"]] = 0
    summary = summary_of(windows)
    assert summary["balanced_accuracy"] == 1 and summary["recall"] == pytest.approx(2 / 3)
    assert [row["balanced_accuracy"] for row in summary["subjects"]] == [1, 1, None]
    assert any("not in the mean: p2" in note for note in summary["notes"])


def test_when_nobody_has_two_classes_recalls_are_averaged_over_people():
    windows = telling(BOTH[:1], BOTH[:1], BOTH[:1], BOTH[1:], BOTH[1:])
    windows.samples[windows.starts[windows.subject == "p4"]] = 0
    summary = summary_of(windows)
    assert (summary["balanced_accuracy"], summary["chance"]) == (0.75, {"balanced_accuracy": 0.5})


def test_time_on_task_is_known_only_where_labels_change_within_recordings():
    assert summary_of(drives())["time_on_task"]["balanced_accuracy"] > 0.98
    assert summary_of(fingerprinted(), Memoriser())["time_on_task"]["balanced_accuracy"] < 0.7
    separate = summary_of(telling(BOTH, BOTH))
    assert separate["time_on_task"] is None and ORDERED in separate["notes"]
    assert ORDERED not in summary_of(telling(BOTH, BOTH[::-1]))["notes"]


def test_three_classes_have_a_chance_of_a_third():
    windows = telling(*[[[(0, 20), (1, 20), (2, 20)]]] * 2, classes=("awake", "neutral", "drowsy"))
    summary = summary_of(windows, protocol="within")
    assert summary["chance"]["balanced_accuracy"] == pytest.approx(1 / 3)
    assert (summary["auc"], summary["policy"]["episodes"]) == (1, 2)


def test_a_continuous_label_on_an_unknown_scale_is_replayed_once_it_is_explained():
    windows = telling(*[[[(20.0, 30), (40.0, 30), (80.0, 30)]]] * 2, classes=())
    summary = summary_of(windows)
    assert (summary["balanced_accuracy"], summary["correlation"], summary["rmse"]) == (
        None,
        pytest.approx(1),
        0,
    )
    assert summary["chance"]["rmse"] == pytest.approx(windows.y.std())
    assert summary["policy"] is None and any("--drowsy-from" in note for note in summary["notes"])
    assert summary_of(windows, drowsy_from=60)["policy"]["missed"] == 0


@pytest.fixture(scope="module")
def serial():
    method = create("spectral:rounds=20", seed=3)
    plan = make_plan(fingerprinted(method.signal), "calibrated", calibration_s=4)
    return method, plan, evaluate(method, plan)


def test_joblib_gives_the_same_result(serial):
    from joblib.externals.loky import get_reusable_executor

    method, plan, expected = serial
    assert evaluate(method, plan, jobs=2) == expected
    get_reusable_executor().shutdown()


def test_dask_gives_the_same_result(serial):
    distributed = pytest.importorskip("distributed")
    method, plan, expected = serial
    options = {"host": "127.0.0.1", "dashboard_address": None, "n_workers": 1, "threads_per_worker": 2}
    scheduler = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(**options, scheduler_kwargs=scheduler) as local:
        with cluster(local.scheduler_address) as client:
            assert evaluate(method, plan, client=client) == expected
        assert local.scheduler.n_tasks == len(plan.folds)


def test_a_scheduler_that_does_not_answer_is_refused(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr("train.evaluation.folds.CONNECT_TIMEOUT_S", 0.3)
    with socket.socket() as ours:  # bound and not listening
        ours.bind(("127.0.0.1", 0))
        with (
            pytest.raises(InputError, match="no Dask scheduler"),
            cluster(f"127.0.0.1:{ours.getsockname()[1]}"),
        ):
            pass


@pytest.mark.parametrize("address", ["", "foo://", "127.0.0.1:port"])
def test_a_malformed_address_is_refused_before_any_client_exists(monkeypatch, address):
    monkeypatch.setattr(pytest.importorskip("distributed"), "Client", pytest.fail)
    with pytest.raises(InputError, match="give the address"), cluster(address):
        pass


def held_out_score(method, windows):
    held = hold_out(method, windows)
    return held and held.score()


def test_the_held_out_score_of_a_bundle():
    score = held_out_score(Oracle(), drives(people=8).with_calibration(5))
    assert score == {"protocol": "calibrated", "people": 8, "balanced_accuracy": 1}
    assert describe(score) == "On 8 held-out people: balanced accuracy 1.00."
    alone = held_out_score(Oracle(), drives(people=1).with_calibration(5))
    assert alone["protocol"] == "within" and "nothing of another driver" in describe(alone)
    rated = held_out_score(Oracle(), telling(*[[[(3.0, 9), (8.0, 9)]]] * 2, classes=()))
    assert describe(rated) == "On 2 held-out people: correlation 1.00, RMSE 0.00."
    assert held_out_score(Oracle(), telling(BOTH[:1], BOTH)) is None
