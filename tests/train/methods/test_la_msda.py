import json
import math
import subprocess
import time
from dataclasses import replace

import numpy as np
import pytest

from tests.helpers import cli, command
from tests.support.deep import accuracy, noise, same_fit
from tests.support.models import make_windows
from train.catalogue import create
from train.methods.parts.psd import SIGNAL


def fit(spec, train, target=None, seed=0):
    method = create(f"la-msda:iterations=3:batch=8:{spec}".rstrip(":"), seed=seed)
    method.fit(train, None if target is None else target.unlabelled())
    return method


@pytest.fixture(scope="module")
def drivers():
    return make_windows(SIGNAL, people=4, seconds=120)


@pytest.mark.parametrize("seed", [0, 1, 2, *(pytest.param(n, marks=pytest.mark.slow) for n in range(3, 12))])
def test_adaptation_beats_the_unadapted_trunk_under_a_known_shift(drivers, seed):
    """Simulated. The new driver's headset has twice the gain, which reads as the high theta of drowsiness."""
    new = drivers.subject == drivers.people[seed % 4]
    shifted = replace(drivers, samples=2 * drivers.samples)[new]
    given, scored = shifted[::2], shifted[1::2]
    spec = "iterations=100:batch=32:learning_rate=0.005"
    unadapted = accuracy(fit(f"{spec}:ablation=e", drivers[~new], given, seed), scored)
    adapted = accuracy(fit(spec, drivers[~new], given, seed), scored)
    print(f"simulated, seed {seed}: {unadapted:.2f} unadapted, {adapted:.2f} adapted")
    assert adapted > max(unadapted + 0.05, 0.7)


def test_the_total_is_the_cross_entropy_and_the_ramped_losses_that_the_ablation_keeps():
    train, target = noise(SIGNAL), noise(SIGNAL, people=1, seed=1)
    ramp = np.array([2 / (1 + math.exp(-10 * t / 3)) - 1 for t in (1, 2, 3)])
    for ablation, terms in (("none", ["local", "global"]), ("E+L", ["local"])):
        curves = fit(f"ablation={ablation}", train, target).curves
        assert list(curves) == ["total", "cross_entropy", *terms]
        assert all(min(curves[term]) > 0 for term in terms)
        alignment = np.sum([curves[term] for term in terms], axis=0)
        np.testing.assert_allclose(curves["total"], curves["cross_entropy"] + ramp * alignment, rtol=1e-6)


def test_with_no_target_it_is_ablation_e():
    train = noise(SIGNAL)
    assert same_fit(fit("", train), fit("ablation=e", train, noise(SIGNAL, seed=1)))
    assert same_fit(fit("", train), fit("", train, train[:0]))


def test_the_most_similar_sources_are_taken_and_asking_for_too_many_takes_all():
    train, target = noise(SIGNAL), noise(SIGNAL, people=1, seed=1)
    train.samples[:] *= np.repeat([3, 9, 1], 24 * train.length)[:, None]
    method = fit("sources=2", train, target)
    assert method.sources == ["p2", "p0"] and method.network.n_sources == 2
    assert fit("sources=14", train, target).sources == ["p0", "p1", "p2"]


def test_the_target_share_limits_the_windows_that_training_sees():
    train, target = noise(SIGNAL), noise(SIGNAL, people=1, each=8, seed=1)
    reference, seen = fit("target_share=0.25", train, target), 0
    for start in target.starts:
        samples = target.samples.copy()
        samples[start : start + target.length] *= 3
        seen += not same_fit(reference, fit("target_share=0.25", train, replace(target, samples=samples)))
    assert seen == 2


@pytest.mark.parametrize(("n_channels", "bands", "people"), [(4, 25, 3), (17, 5, 3), (1, None, 1)])
def test_it_learns_band_powers_of_any_shape_and_from_one_person(n_channels, bands, people):
    train, new = (noise(SIGNAL, n_channels, people=n, bands=bands, seed=n) for n in (people, 2))
    method = fit("iterations=30:batch=32:learning_rate=0.01", train, new[:24])
    assert accuracy(method, new[24:]) > 0.9


@pytest.mark.slow
def test_a_killed_fit_with_adapt_to_resumes_to_the_same_bundle_which_runs(tmp_path):
    cli("wakeline", "simulate", "--out", tmp_path, "--drivers", 3, "--duration", 120, "--channels", "Fp1,Fp2")
    new = tmp_path / "new"
    cli("wakeline", "simulate", "--out", new, "--drivers", 1, "--first-driver", 9, "--duration", 90)
    [recording] = new.glob("*.edf")
    arguments = ("fit", tmp_path / "dataset.csv", "--method", "la-msda:iterations=2500", "--no-holdout")
    arguments += ("--adapt-to", recording, "--out")
    with subprocess.Popen(command("wakeline-train", *arguments, tmp_path / "a")) as process:
        while not list(tmp_path.glob("a.checkpoints/final/*.npz")):
            assert process.poll() is None
            time.sleep(0.2)
        process.kill()
    assert "resuming after iteration" in cli("wakeline-train", *arguments, tmp_path / "a").stderr
    assert not (tmp_path / "a.checkpoints").exists()
    cli("wakeline-train", *arguments, tmp_path / "b")
    assert (tmp_path / "a/network.onnx").read_bytes() == (tmp_path / "b/network.onnx").read_bytes()
    lines = cli("wakeline", "run", "--file", recording, "--model", tmp_path / "a", "--json").stdout
    assert {"awake", "drowsy"} <= {json.loads(line)["state"] for line in lines.splitlines()}
