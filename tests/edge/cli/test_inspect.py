import json

import numpy as np
import pytest

from edge.base.errors import InputError
from edge.cli.inspect import command
from tests.helpers import ROOT, cli
from tests.support.models import bundle_of, make_windows
from tests.support.recordings import eeg, table
from train.catalogue import create


@pytest.fixture
def drive(tmp_path):
    """20 s of good Fp1 and flat Fp2, with 30 s lost in the middle."""
    times = np.arange(5000) / 250
    path = tmp_path / "drive.csv"
    path.write_text(table("time,Fp1,Fp2,ECG", times + 30 * (times >= 10), eeg(5000, 3) * [0.5, 0, 1]))
    return path


def test_json_alone_is_on_standard_output(drive):
    found = json.loads(cli("wakeline", "inspect", drive, "--json").stdout)
    assert (found["rate_hz"], found["channels"], found["samples"]) == (250, ["Fp1", "Fp2"], 5000)
    assert (found["gaps"], found["duration_s"]) == ([{"start_s": 10, "duration_s": 30}], 50)
    assert found["quality"]["Fp1"]["good"] == found["quality"]["Fp2"]["flat"] == 1


def test_the_table_shows_gaps_and_contact(drive, capsys):
    command(drive)
    shown = " ".join(capsys.readouterr().out.split())
    assert "30 s at 10.0 s" in shown and "Fp1 100.0% - " in shown and "Fp2 - 100.0% " in shown


def test_a_file_shorter_than_a_window_is_not_called_good(tmp_path, capsys):
    (tmp_path / "short.csv").write_text(table("ch1,[bold]\x1b[2Jeeg", eeg(100, 2)))
    command(tmp_path / "short.csv", rate=250)
    shown = capsys.readouterr().out
    assert "cannot be judged" in shown and "[bold]?[2Jeeg" in shown


def test_a_bundle_is_described_after_it_is_verified(tmp_path, capsys):
    method = create("lightfd")
    bundle = bundle_of(method, make_windows(method.signal, people=2, seconds=20), tmp_path / "model")
    command(bundle.path, as_json=True)
    found = json.loads(capsys.readouterr().out)
    assert (found["kind"], found["method"], found["channels"]) == ("bundle", "lightfd", ["Fp1", "Fp2"])
    command(bundle.path / "manifest.json")
    assert "trained on simulated EEG" in capsys.readouterr().out
    (bundle.path / "head.npz").write_bytes(b"changed")
    with pytest.raises(InputError, match="checksum"):
        command(bundle.path)


@pytest.mark.parametrize(
    ("name", "budget"),
    [("bundle-v1-spectral", "Budget none"), ("bundle-v2-spectral", "Budget threshold: 0.8")],
)
def test_a_bundle_shows_the_score_from_which_it_warns(name, budget, capsys):
    command(ROOT / "tests" / "fixtures" / name)
    assert budget in " ".join(capsys.readouterr().out.split())


def test_bad_input_is_one_line(tmp_path):
    (tmp_path / "drive.txt").write_text(table("[Cz]", eeg(100, 1)))
    done = cli("wakeline", "inspect", tmp_path / "drive.txt", "--json", code=2)
    assert not done.stdout and done.stderr.count("\n") == 1 and "--rate" in done.stderr
