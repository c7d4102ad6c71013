import dataclasses
import shutil
import subprocess

import numpy as np
import pytest
from sklearn.ensemble import RandomForestClassifier

from edge.models import native
from edge.models.base import Home
from edge.models.bundle import sha256
from edge.models.trees import Runner
from train.export.nodes import read_forest
from train.export.trees import export_trees, to_treelite
from train.methods.parts.boosting import fit_booster, predict_booster

N_FEATURES = 5


def training_data(n_classes):
    rng = np.random.default_rng(n_classes)
    x = rng.normal(size=(600, N_FEATURES))
    x[:, 1] = rng.integers(-1, 6, 600)  # splits at zero, and at round numbers
    x[rng.random(600) < 0.2, 2] = np.nan  # the other features never are, which LightGBM treats differently
    value = x[:, 0] + 0.5 * x[:, 1] + 2 * np.isnan(x[:, 2]) - x[:, 3] * x[:, 4] + rng.normal(0, 0.5, 600)
    edges = np.quantile(value, np.linspace(0, 1, n_classes + 1)[1:-1])
    return x, np.digitize(value, edges) if n_classes else value


def awkward_inputs(model):
    """Rows made of the model's thresholds, their float32 and float64 neighbours, and special values."""
    rng = np.random.default_rng(1)
    pools = [[np.nan, np.inf, -np.inf, 0.0, -1e-36, np.nextafter(4, 0), 1e30] for _ in range(N_FEATURES)]
    for tree in read_forest(to_treelite(model)).trees:
        for left, feature, threshold in zip(tree.left, tree.feature, tree.threshold, strict=True):
            if left >= 0 and abs(threshold) < 1e30:
                for kind in (np.float32, np.float64):
                    pools[feature] += [threshold, *np.nextafter(kind(threshold), np.array([-9e9, 9e9], kind))]
    rows = np.column_stack([rng.choice(pool, 2000) for pool in pools])
    rows[rng.random(rows.shape) < 0.1] = np.nan
    return rows


def outputs(stage, folder, rows, provider="cpu", **changes):
    stage = dataclasses.replace(stage, params=stage.params | changes)
    home = Home(folder, {path.name: sha256(path) for path in folder.iterdir()}, provider)
    runner = Runner(stage, N_FEATURES, stage.params["n_outputs"], home)
    return runner.backend, np.array([runner.predict(row).copy() for row in rows])


@pytest.fixture(scope="module", params=[0, 2, 3], ids=["regression", "binary", "three classes"])
def exported(request, tmp_path_factory):
    booster = fit_booster(*training_data(request.param), request.param, 12, 0, num_leaves=15)
    folder = tmp_path_factory.mktemp("trees")
    rows = awkward_inputs(booster)
    return export_trees(booster, folder, [native.this_target()]), folder, rows, predict_booster(booster, rows)


@pytest.mark.parametrize(("provider", "said"), [("cpu", "compiled C"), ("tl2cgen", "tl2cgen's compiled C")])
def test_compiled_trees_equal_lightgbm_at_thresholds_and_nan(exported, provider, said):
    stage, folder, rows, expected = exported
    backend, got = outputs(stage, folder, rows, provider)
    assert backend.startswith(said) and stage.params["entry"] == "predict_table"
    np.testing.assert_allclose(got, expected, rtol=0, atol=1e-12)


def test_the_provider_chooses_the_function_that_runs(exported):
    stage, folder, rows, expected = exported
    _, got = outputs(stage, folder, rows, "tl2cgen", entry="no_such_function")
    np.testing.assert_allclose(got, expected, rtol=0, atol=1e-12)


@pytest.mark.parametrize(
    ("n_classes", "rounds", "leaves"), [(0, 40, 16), (2, 33, 15), (3, 20, 9), (2, 30, 17)]
)
def test_many_small_trees_become_masks_with_the_same_answers(n_classes, rounds, leaves, tmp_path):
    booster = fit_booster(*training_data(n_classes), n_classes, rounds, 0, num_leaves=leaves)
    stage, rows = export_trees(booster, tmp_path, [native.this_target()]), awkward_inputs(booster)
    assert ("bit masks" in (tmp_path / "table.c").read_text()) == (leaves <= 16)
    got = outputs(stage, tmp_path, rows)[1]
    np.testing.assert_allclose(got, predict_booster(booster, rows), rtol=0, atol=1e-12)


def test_with_no_library_for_this_machine_the_c_is_built(exported):
    stage, folder, rows, expected = exported
    backend, got = outputs(stage, folder, rows, libraries={})
    assert "built on this" in backend
    np.testing.assert_allclose(got, expected, rtol=0, atol=1e-12)


def test_with_no_compiler_either_the_onnx_runs(exported, monkeypatch, caplog):
    stage, folder, rows, expected = exported
    monkeypatch.setenv("CC", "no-such-compiler")
    monkeypatch.setattr("edge.models.trees._built", {})
    monkeypatch.setattr("edge.base.once._said", set())
    backend, got = outputs(stage, folder, rows, libraries={})
    assert "ONNX" in backend
    assert "its ONNX runs" in caplog.text
    np.testing.assert_allclose(got, expected, rtol=0, atol=2e-6)


@pytest.mark.parametrize("n_classes", [2, 3])
def test_a_forest_equals_scikit_learn(n_classes, tmp_path, monkeypatch):
    forest = RandomForestClassifier(4, random_state=0).fit(*training_data(n_classes))
    stage = export_trees(forest, tmp_path, [native.this_target()])
    rows = np.clip(awkward_inputs(forest), -1e30, 1e30)
    rows[np.abs(rows) < 1e-30] = 0
    np.testing.assert_allclose(outputs(stage, tmp_path, rows)[1], forest.predict_proba(rows), atol=1e-12)
    monkeypatch.setenv("CC", "no-such-compiler")
    got = outputs(stage, tmp_path, rows, libraries={})[1]
    np.testing.assert_allclose(got, forest.predict_proba(rows), atol=1e-6)


def test_trees_with_no_split_export(tmp_path):
    booster = fit_booster(np.zeros((30, N_FEATURES)), np.arange(30) % 2, 2, 3, 0)
    stage = export_trees(booster, tmp_path, [native.this_target()])
    np.testing.assert_allclose(outputs(stage, tmp_path, np.ones((1, N_FEATURES)))[1], [[0.5, 0.5]])


DRIVER = """
#include <stdio.h>
void predict_table(const double *, int, double *);
int main(void) {
    double in[5], out[3];
    while (fread(in, sizeof in, 1, stdin)) { predict_table(in, 0, out); fwrite(out, sizeof out, 1, stdout); }
}
"""


@pytest.mark.skipif(
    not (shutil.which("aarch64-linux-gnu-gcc") and shutil.which("qemu-aarch64-static")),
    reason="needs gcc-aarch64-linux-gnu and qemu-user-static",
)
def test_the_aarch64_library_equals_lightgbm_under_emulation(tmp_path):
    booster = fit_booster(*training_data(3), 3, 8, 0, num_leaves=15)
    library = tmp_path / export_trees(booster, tmp_path, ["aarch64"]).params["libraries"]["aarch64"]
    (tmp_path / "driver.c").write_text(DRIVER)
    subprocess.run(["aarch64-linux-gnu-gcc", "driver.c", library, "-o", "driver"], cwd=tmp_path, check=True)
    rows = np.random.default_rng(0).normal(size=(200, N_FEATURES)).astype(np.float32).astype(np.float64)
    command = ["qemu-aarch64-static", "-L", "/usr/aarch64-linux-gnu", tmp_path / "driver"]
    got = np.frombuffer(subprocess.run(command, input=rows.tobytes(), capture_output=True, check=True).stdout)
    np.testing.assert_allclose(got.reshape(-1, 3), predict_booster(booster, rows), rtol=0, atol=1e-12)
