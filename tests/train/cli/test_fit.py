import json
import re
import shutil
import subprocess
import sys

import pytest

import edge
from tests.helpers import ROOT, cli


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fit")
    cli("wakeline", "simulate", "--out", "drives", "--drivers", 4, "--duration", 150, cwd=folder)
    shutil.copy(folder / "drives" / "simulated-driver-01.edf", folder / "drive.edf")
    return folder


@pytest.fixture(scope="module")
def said(folder):
    fit = ("fit", "drives/dataset.csv", "--method", "lightfd", "-o", "trees=45", "--out", "model")
    return cli("wakeline-train", *fit, cwd=folder).stdout


def python(code, folder):
    done = subprocess.run([sys.executable, "-c", code], cwd=folder, capture_output=True, text=True)
    assert "Traceback" not in done.stderr, done.stderr
    return done


def without(*packages):
    """Code that makes these imports fail, as they do on the device."""
    return f"import sys; sys.modules.update(dict.fromkeys({packages!r}))\n"


def test_fit_marks_simulated_data_and_keeps_a_held_out_score(folder, said):
    manifest = edge.load_bundle(folder / "model").manifest
    assert "SIMULATED" in said
    assert manifest.simulated
    assert manifest.classes == ("awake", "neutral", "drowsy")
    assert 0 < manifest.held_out["balanced_accuracy"] <= 1
    assert {path.name for path in folder.iterdir()} == {"drives", "drive.edf", "model"}


def test_fit_stores_its_operating_point_and_says_what_it_costs(folder, said):
    point = edge.load_bundle(folder / "model").manifest.operating_point
    assert (point["budget_per_hour"], point["people"], point["enough_awake_time"]) == (1, 4, False)
    for words in (
        "budget of 1 false warning an hour",
        "of awake time",
        "episodes missed",
        "too little awake",
    ):
        assert words in said


def test_the_model_runs_with_no_training_package(folder, said):
    code = without("lightgbm", "treelite", "tl2cgen", "scipy", "sklearn", "onnxruntime", "train")
    code += "sys.argv[1:] = 'run --file drive.edf --model model --json'.split()\n"
    lines = [
        json.loads(line)
        for line in python(code + "import edge.cli; edge.cli.main()", folder).stdout.splitlines()
    ]
    warned = next(line for line in lines if line["warning"])
    assert warned["t"] > 50
    assert sum(warned["probabilities"].values()) == pytest.approx(1)


def test_the_documented_example_runs(folder, said):
    example = re.search(r"```python\n(.*?)```", (ROOT / "docs/api.md").read_text(), re.DOTALL)[1]
    assert re.match(r"[\d.]+ s: drowsy, warning 1\n", python(example, folder).stdout)


def test_every_public_name_exists_and_is_documented():
    page = (ROOT / "docs/api.md").read_text()
    for name in edge.__all__:
        assert getattr(edge, name).__name__ == name
        assert f"`{name}" in page


def test_a_missing_extra_gives_the_install_command(folder):
    code = without("lightgbm") + "sys.argv[1:] = 'fit drives --method lightfd --out m'.split()\n"
    done = python(code + "import train.cli; train.cli.main()", folder)
    assert done.returncode == 2
    assert done.stderr.endswith("pip install '.[train]'\n")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("nothing.csv --out m", "nothing.csv"),
        ("drives --out drives", "is not a bundle"),
        ("drives --out m --target riscv", "unknown target"),
        ("drives --out m --channels AF7,AF8", "missing channels AF7, AF8"),
        ("drives --out m --label eye_closure", "only classifies"),
        ("drives --out m --adapt-to drive.edf", "is for la-msda"),
        ("drives --out m --false-warnings-per-hour nan", "a number from 0 up"),
        ("drives --out m --windw-s 3", "--window-s"),
    ],
)
def test_bad_input_is_one_line(folder, arguments, message):
    done = cli("wakeline-train", "fit", "--method", "lightfd", *arguments.split(), cwd=folder, code=2)
    assert message in done.stderr
    assert done.stderr.count("\n") == 1
    assert not (folder / "m").exists()
