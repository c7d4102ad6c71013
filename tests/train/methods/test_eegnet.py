from dataclasses import replace

import pytest

from edge.base.errors import InputError
from tests.support.deep import accuracy, noise
from tests.support.models import make_windows
from train.catalogue import create


def test_it_learns_an_unseen_simulated_driver_within_its_norm_limits():
    method = create("eegnet:iterations=120:batch=16:learning_rate=0.02")
    windows = make_windows(method.signal, ("Fz", "O1"), people=4, seconds=100)
    method.fit(windows[windows.subject != "driver4"])
    assert accuracy(method, windows[windows.subject == "driver4"]) > 0.8
    assert method.network.trunk.spatial.weight.norm(dim=1).max() <= 1 + 1e-6
    assert method.network.heads.weight.norm(dim=1).max() <= 0.25 + 1e-6


def test_a_window_too_short_to_pool_is_refused():
    method = create("eegnet")
    with pytest.raises(InputError, match=r"--window-s of at least 0\.25"):
        method.fit(noise(replace(method.signal, window_s=0.2)))
