"""What a new user does, from the last commit, outside the checkout. These need the package index."""

import json
import os
import subprocess
import sys

import pytest

from tests.helpers import ROOT, cli

pytestmark = pytest.mark.slow


def run(*command, cwd):
    environment = {name: value for name, value in os.environ.items() if not name.startswith(("MAKE", "VENV"))}
    done = subprocess.run(list(map(str, command)), cwd=cwd, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.fixture
def clone(tmp_path):
    run("git", "clone", "--quiet", ROOT, "clone", cwd=tmp_path)
    return tmp_path / "clone"


def test_the_demo_warns_without_torch(clone):
    said = run("make", "demo", f"PYTHON={sys.executable}", cwd=clone)
    assert "warning 1" in said.lower()
    assert "torch" not in run(".venv/bin/pip", "freeze", cwd=clone)


@pytest.mark.parametrize("form", ["wheel", "git"])
def test_the_base_install_runs_a_model(clone, tmp_path, form):
    requirement = f"git+{clone.as_uri()}"
    if form == "wheel":
        run(sys.executable, "-m", "build", "--wheel", cwd=clone)
        (requirement,) = (clone / "dist").glob("*.whl")
    run(sys.executable, "-m", "venv", "device", cwd=tmp_path)
    run(
        "device/bin/pip",
        "install",
        "--no-compile",
        "-c",
        clone / "constraints.txt",
        requirement,
        cwd=tmp_path,
    )
    assert "lightgbm" not in run("device/bin/pip", "freeze", cwd=tmp_path)

    run("device/bin/wakeline", "simulate", "--out", "drives", "--drivers", 3, cwd=tmp_path)
    cli(
        "wakeline-train",
        "fit",
        "drives",
        "--method",
        "lightfd",
        "-o",
        "trees=60",
        "--out",
        "model",
        cwd=tmp_path,
    )
    for model in ([], ["--model", "model"]):
        play = ("run", "--file", "drives/simulated-driver-01.edf", "--json", *model)
        lines = run("device/bin/wakeline", *play, cwd=tmp_path).splitlines()
        assert any(json.loads(line)["warning"] for line in lines)
    run("device/bin/wakeline", "install", "--root", "root", cwd=tmp_path)
    assert list((tmp_path / "root").rglob("wakeline.service"))
