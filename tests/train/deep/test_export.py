import subprocess
import sys
from dataclasses import replace

import numpy as np
import onnx
import pytest

from tests.support.deep import noise
from tests.support.models import CAP, FOREHEAD, assert_live_equals_trained, make_windows
from train.catalogue import create
from train.export.bundle import write_bundle


@pytest.mark.parametrize(
    ("spec", "n_channels", "classes", "people", "window_s"),
    [
        ("eegnet", 22, 3, 2, 2.0),
        ("eegnet", 2, 2, 2, 2.0),
        ("eegnet:filters=3:depth=1", 1, 2, 1, 0.37),
        ("la-msda", 61, 2, 14, 0.5),
        ("la-msda", 2, 3, 3, 0.5),
        ("la-msda:width=5", 1, 2, 1, 2.0),
    ],
)
def test_onnx_equals_torch_at_batch_size_1(spec, n_channels, classes, people, window_s, tmp_path):
    method = create(f"{spec}:iterations=25:batch=8:learning_rate=0.02")
    signal = replace(method.signal, window_s=window_s)
    train, unseen = (noise(signal, n_channels, classes, count, seed=count) for count in (people, 4))
    method.fit(train, unseen[:24].unlabelled())
    bundle = write_bundle(method, train, tmp_path / "model")
    in_two_parts = bundle.model()
    bundle.head = replace(bundle.head, arrays={})  # the whole graph, as a GPU or the first release runs it
    trained = np.concatenate([method.predict(unseen[np.array([-n])]) for n in range(24, 0, -1)])
    for model in (in_two_parts, bundle.model()):
        exported = np.array([model.predict(window).copy() for window in unseen[-24:]])
        np.testing.assert_allclose(exported, trained, rtol=0, atol=1e-5)
    assert np.ptp(trained[:, 0]) > 0.02

    [file] = (tmp_path / "model").glob("*.onnx*")
    graph = onnx.load(file)
    onnx.checker.check_model(graph, full_check=True)
    assert graph.ir_version <= 10 and graph.opset_import[0].version <= 21  # onnxruntime 1.20's limits


@pytest.mark.parametrize("name", ["eegnet", "la-msda"])
@pytest.mark.parametrize(("channels", "classes"), [(FOREHEAD, 2), (CAP, 3)])
def test_a_bundle_runs_live_as_it_was_trained(name, channels, classes, tmp_path):
    method = create(f"{name}:iterations=15:batch=8:learning_rate=0.02")
    windows = make_windows(method.signal, channels, classes, seconds=30)
    theirs = windows.subject == "driver3"
    method.fit(windows[~theirs], windows[theirs].unlabelled())
    assert_live_equals_trained(method, windows, tmp_path / "model", atol=1e-5, seconds=12)


def test_the_device_needs_no_torch(tmp_path):
    for name in ("eegnet", "la-msda"):
        method = create(f"{name}:iterations=1:batch=4")
        method.fit(windows := noise(method.signal))
        write_bundle(method, windows, tmp_path / name)
    script = (
        "import sys; sys.modules.update(torch=None, onnx=None); from edge.models.bundle import load_bundle\n"
        "for name in ('eegnet', 'la-msda'): print(load_bundle(name).backend)"
    )
    done = subprocess.run([sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True)
    assert done.stdout.count("CPUExecutionProvider") == 2, done.stderr
