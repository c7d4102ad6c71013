import json
import sys

import pytest

from edge.sources.simulated.export import write_edf
from edge.sources.simulated.simulator import simulate_drive
from tests.helpers import cli
from train.cli import main

PLAN = [("awake", 20), ("drowsy", 15)]
QUICK = ("--method", "spectral:rounds=20", "--calibration-s", "6", "--jobs", "1")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    """Three simulated drivers, at mixed rates and on mixed channels."""
    folder = tmp_path_factory.mktemp("drives")
    for driver, rate_hz, more in ((1, 250, ("O1",)), (2, 256, ()), (3, 200, ("Cz",))):
        drive = simulate_drive(
            driver, channels=("Fp1", "Fp2", *more), rate_hz=rate_hz, plan=PLAN, duration_s=35
        )
        write_edf(drive, folder / f"{driver}.edf")
    return folder


def listing(folder, name, people=(1, 2, 3), labels=("awake", "drowsy")):
    rows = [
        f"{n}.edf,d{n},{labels[0]},0,20,{n + 1}\n{n}.edf,d{n},{labels[1]},20,35,{n + 6}\n" for n in people
    ]
    (folder / name).write_text("path,subject,label,start_s,end_s,kss\n" + "".join(rows))
    return folder / name


@pytest.fixture
def evaluate(monkeypatch, capsys):
    """The command in this process, which spares each test the imports."""

    def run(*args, code=0):
        monkeypatch.setattr(sys, "argv", ["wakeline-train", "evaluate", *map(str, args)])
        with pytest.raises(SystemExit) as stopped:
            main()
        printed = capsys.readouterr()
        assert stopped.value.code == code, printed.err
        return printed

    return run


def test_json_compares_methods_on_mixed_rates_and_channels(folder, tmp_path):
    more = ("--method", "lightfd:trees=10,builtin", "--report", tmp_path / "report.html", "--json")
    done = cli("wakeline-train", "evaluate", listing(folder, "all.csv"), *QUICK, *more)
    result = json.loads(done.stdout, parse_constant=pytest.fail)
    scores = [row["balanced_accuracy"] for row in result["subjects"]]
    assert [row["subject"] for row in result["subjects"]] == ["d1", "d2", "d3"]
    assert result["balanced_accuracy"] == pytest.approx(sum(scores) / 3)
    assert (result["protocol"], result["channels"], result["simulated"]) == (
        "calibrated",
        ["Fp1", "Fp2"],
        True,
    )
    assert [r["options"].get("trees") for r in result["results"]] == [None, 10, None]
    assert [r["budget"] and r["budget"]["false_warnings_per_hour"] for r in result["results"]] == [1, 1, None]
    assert len(result["comparisons"]) == 3 and result["policy"]["episodes"] == 3
    assert "differ in their channels" in done.stderr
    assert "Simulated EEG" in (tmp_path / "report.html").read_text("utf-8")


@pytest.mark.parametrize("protocol", ["no-profile", "loso", "within", "paper"])
def test_every_protocol_prints_its_people_beside_chance(folder, evaluate, protocol):
    shown = evaluate(listing(folder, "all.csv"), *QUICK, "--protocol", protocol).out
    assert all(words in shown for words in ("d3", "Chance", "Time on task", "SIMULATED"))
    assert ("flatter" in shown) == (protocol == "paper") == ("False warnings" not in shown)


def test_a_continuous_label_gives_correlation_and_rmse(folder, evaluate):
    result = json.loads(evaluate(listing(folder, "all.csv"), *QUICK, "--label", "kss", "--json").out)
    assert result["balanced_accuracy"] is None and result["correlation"] > 0 and result["rmse"] > 0


def test_one_person_is_scored_on_blocks_of_their_time(folder, evaluate):
    result = json.loads(
        evaluate(listing(folder, "one.csv", [1]), *QUICK, "--protocol", "within", "--json").out
    )
    assert len(result["subjects"]) == 1 and result["confidence_interval"] is None


@pytest.mark.parametrize(
    ("rows", "flags", "cause"),
    [
        ({"people": [1]}, (), "--protocol within"),
        ({"people": [1, 7]}, (), "7.edf"),
        ({"labels": ["awake", "awake"]}, (), "at least two classes"),
        ({}, ("--calibration-s", "25"), "lower --calibration-s"),
        ({}, ("--channels", "O1"), "missing channels O1"),
        ({}, ("--method", "spectrall"), "did you mean 'spectral'"),
        ({}, ("--method", "builtin:eyes=no"), "has no options"),
        ({}, ("--false-warnings-per-hour", "-1"), "a number from 0 up"),
        ({}, ("--false-warnings-per-hour", "2", "--no-budget"), "contradict"),
        ({}, ("--method", "spectral:depth=0"), "a depth of 1"),
        ({}, ("--method", "lightfd", "--label", "kss"), "only classifies"),
    ],
)
def test_bad_input_is_one_line_with_the_cause(folder, evaluate, rows, flags, cause):
    printed = evaluate(listing(folder, "bad.csv", **rows), *QUICK, *flags, code=2)
    assert not printed.out and cause in printed.err.splitlines()[-1]


def test_the_report_never_replaces_another_file(folder, evaluate):
    dataset = listing(folder, "kept.csv")
    before = dataset.read_bytes()
    evaluate(dataset, *QUICK, "--report", dataset, code=2)
    assert dataset.read_bytes() == before
