import json

import numpy as np
import pytest

import edge
from edge.base.errors import InputError
from edge.sources.simulated.export import write_edf
from edge.sources.simulated.simulator import simulate_drive
from train.evaluation import builtin, terminal
from train.evaluation.report import render
from train.evaluation.result import document

AWAKE_S, DROWSY_S = 130, 60


@pytest.fixture(scope="module")
def listing(tmp_path_factory):
    """One simulated driver: a drive that turns drowsy, and a later one that opens so."""
    folder = tmp_path_factory.mktemp("builtin")
    for name, plan in (("a", [("awake", AWAKE_S), ("drowsy", DROWSY_S)]), ("b", [("drowsy", DROWSY_S)])):
        seconds = sum(part for _, part in plan)
        drive = simulate_drive(1, channels=("Fp1", "Fp2", "O1"), plan=plan, duration_s=seconds)
        write_edf(drive, folder / f"{name}.edf")
    rows = f"a.edf,d,awake,0,{AWAKE_S},3\na.edf,d,drowsy,{AWAKE_S},,9\n"
    rows += "b.edf,d,drowsy,0,30,8\nb.edf,d,drowsy,30,,7\n"
    (folder / "dataset.csv").write_text("path,subject,label,start_s,end_s,kss\n" + rows)
    return folder / "dataset.csv"


def summary_of(listing, protocol, **options):
    results = [builtin.evaluate(builtin.plan(listing, protocol, **options))]
    terminal.show(document(results))
    assert "nan" not in render(document(results), results, "toy").lower()
    return json.loads(json.dumps(document(results), allow_nan=False))


def test_its_warnings_are_the_real_detectors(listing):
    first_s = []
    for name, onset_s in (("a", AWAKE_S), ("b", 0)):
        with edge.open_recording(listing.with_name(f"{name}.edf")) as source:
            detector = edge.Detector(source.info)
            first_s += [d.t - onset_s for chunk in source for d in detector.push(chunk) if d.warning][:1]
    summary = summary_of(listing, "loso")
    assert summary["channels"] == ["Fp1", "Fp2"] and summary["simulated"] and summary["budget"] is None
    policy = summary["policy"]
    assert policy["eye_warnings"] and policy["false_warnings_per_hour"] == 0
    assert (policy["missed"], policy["delay_s"]) == (2 - len(first_s), pytest.approx(np.median(first_s)))


def test_only_calibrated_carries_a_profile_to_the_next_recording(listing):
    scored = {}
    for protocol in ("calibrated", "no-profile"):
        windows = builtin.plan(listing, protocol, calibration_s=10).windows
        scored[protocol] = np.isfinite(windows[windows.recording == 1].stack()[:, 0, 0]).mean()
    assert scored["calibrated"] > 0.8 > scored["no-profile"]


def test_it_scores_a_continuous_label_on_the_channels_named(listing):
    summary = summary_of(listing, "calibrated", label_column="kss", channels=["O1"])
    assert summary["channels"] == ["O1"] and summary["correlation"] > 0


def test_a_set_with_no_recordings_is_refused(tmp_path):
    with pytest.raises(InputError, match="needs continuous recordings"):
        builtin.plan(tmp_path, "loso", dataset="seed-vig")
