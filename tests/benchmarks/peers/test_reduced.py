from dataclasses import replace

import numpy as np
import pytest

from benchmarks.peers import build_peer
from tests.support.models import CAP, FOREHEAD, make_windows
from train.catalogue import create


@pytest.mark.parametrize(
    ("spec", "channels"),
    [
        ("mvar:order=3:reject_uv=45", CAP),
        ("mvar:reduce=none:eog=false", FOREHEAD),
        ("mvar:reduce=pca", ("Cz",)),
        ("fda:bases=500", CAP),
        ("fda:bases=500:classifier=svm", FOREHEAD),
    ],
)
def test_the_peer_gives_the_methods_answer(spec, channels):
    method = create(spec)
    windows = make_windows(replace(method.signal, hop_s=1.0), channels, classes=3, people=2, seconds=45.0)
    method.fit(windows)
    peer = build_peer(method, windows)
    answers = [np.full(3, np.nan) if (p := peer.predict(window)) is None else p for window in windows]
    np.testing.assert_allclose(answers, method.predict(windows), atol=peer.tolerance)
