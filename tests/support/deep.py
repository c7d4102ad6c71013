"""Inputs for the neural methods. Importing this skips the test module where torch is absent."""

import numpy as np
import pytest

from train.windows import Windows

torch = pytest.importorskip("torch")


def noise(signal, n_channels=2, classes=2, people=3, each=24, bands=None, seed=0):
    """Windows of noise that is louder in each later class; with ``bands``, log powers that are higher."""
    rng = np.random.default_rng(seed)
    count, length = people * each, bands or signal.window_samples
    y = np.arange(count) % classes
    level = np.repeat(y, length)[:, None]
    values = rng.normal(size=(count * length, n_channels))
    return Windows(
        signal=signal,
        channels=tuple(f"E{number}" for number in range(n_channels)),
        samples=20 + values + level if bands else 10 * values * (1 + 2 * level),
        length=length,
        starts=np.arange(count) * length,
        y=y,
        classes=("awake", "neutral", "drowsy")[:: 2 if classes == 2 else 1],
        subject=np.repeat([f"p{number}" for number in range(people)], each),
        recording=np.repeat(np.arange(people), each),
        t_s=np.tile(1.0 + np.arange(each), people) * signal.window_s,
        calibration=np.zeros(count, bool),
        band_centres_hz=tuple(np.arange(bands) * 2.0 + 1) if bands else None,
        simulated=True,
    )


def accuracy(method, windows):
    return np.mean(method.predict(windows.unlabelled()).argmax(axis=1) == windows.y)


def same_fit(one, other):
    """Bit for bit: the weights, the batch statistics and every loss on the way."""
    weights = other.network.state_dict()
    return one.curves == other.curves and all(
        torch.equal(value, weights[name]) for name, value in one.network.state_dict().items()
    )
