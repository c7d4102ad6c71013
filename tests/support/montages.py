"""Datasets that a method must survive: any number of channels, and channels that add no information."""

from dataclasses import replace
from functools import cache

import numpy as np

from tests.support.models import make_windows

FULL_CAP = (
    *("Fp1", "Fp2", "C3", "C4", "O1", "O2", "F7", "F3", "Fz", "F4", "F8", "T7", "Cz", "T8", "P7"),
    *("P3", "Pz", "P4", "P8", "FT7", "FC3", "FCz", "FC4", "FT8", "TP7", "CP3", "CPz", "CP4", "TP8", "Oz"),
)
MONTAGES = ("Cz", "1", "19", "30", "average", "bridged", "flat")


@cache
def _full(signal):
    return make_windows(replace(signal, hop_s=1.0), FULL_CAP, classes=3, people=2, seconds=24.0)


def montage(signal, name):
    """``Cz`` alone, the first so many channels, or six channels with a fault."""
    windows = _full(signal)
    picks = [FULL_CAP.index(name)] if name == "Cz" else range(int(name) if name.isdigit() else 6)
    x = np.ascontiguousarray(windows.samples[:, picks])
    if name == "average":
        x -= x.mean(axis=1, keepdims=True)
    elif name == "bridged":
        x[:, 1] = x[:, 0]
    elif name == "flat":
        x[:, 2] = x[: len(x) // 8] = 0.0
    return replace(windows, samples=x, channels=tuple(FULL_CAP[i] for i in picks))
