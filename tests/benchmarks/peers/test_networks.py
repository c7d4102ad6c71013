from dataclasses import replace

import numpy as np
import pytest

from benchmarks.peers import build_peer
from tests.support.deep import noise
from train.catalogue import create
from train.export.bundle import write_bundle


@pytest.mark.parametrize(("name", "window_s"), [("eegnet", 2.0), ("la-msda", 0.5), ("la-msda", 2.0)])
def test_the_peer_gives_the_bundles_answer(name, window_s, tmp_path):
    method = create(f"{name}:iterations=10:batch=8:learning_rate=0.02")
    windows = noise(replace(method.signal, window_s=window_s), 3)
    method.fit(windows)
    model, peer = write_bundle(method, windows, tmp_path / "model").model(), build_peer(method, windows)
    for window in windows[:10]:
        np.testing.assert_allclose(peer.predict(window), model.predict(window), rtol=0, atol=peer.tolerance)
