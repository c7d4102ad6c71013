"""Windows whose labels mean nothing, and toy methods that show what an evaluation lets through."""

from dataclasses import replace

import numpy as np

from edge.dsp.spec import SignalSpec
from train.methods.parts.base import Method
from train.windows import Windows

SIGNAL = SignalSpec(rate_hz=64.0, band_hz=(1.0, 30.0), window_s=1.0, hop_s=0.25)
BLOCK_WINDOWS = 5  # a block lasts two windows, and they overlap by three quarters


def fingerprinted(signal=SIGNAL, people=4, blocks=20, seed=0):
    """Each block of time has its own tones and a random label, which only having seen the block tells."""
    rng = np.random.default_rng(seed)
    length, count = signal.window_samples, people * blocks
    t_s = np.arange(2 * length)[:, None] / signal.rate_hz
    hz, height_uv = rng.uniform(4, 28, (count, 1, 2)), np.exp(rng.uniform(1.5, 3.8, (count, 1, 2)))
    samples = height_uv * np.sin(2 * np.pi * hz * t_s) + rng.normal(0, 1.5, (count, 2 * length, 2))
    labels = np.concatenate([rng.permutation(blocks) % 2 for _ in range(people)])
    block = np.arange(count).repeat(BLOCK_WINDOWS)
    starts = block * 2 * length + np.tile(np.arange(BLOCK_WINDOWS) * length // 4, count)
    person = block // blocks
    return Windows(
        signal=signal,
        channels=("Fp1", "Fp2"),
        samples=samples.reshape(-1, 2),
        length=length,
        starts=starts,
        y=labels[block],
        classes=("awake", "drowsy"),
        subject=np.array([f"p{number}" for number in person]),
        recording=person,
        t_s=(starts - person * blocks * 2 * length + length) / signal.rate_hz,
        calibration=np.zeros(len(starts), bool),
        simulated=True,
    )


def telling(*people, classes=("awake", "drowsy"), signal=SIGNAL):
    """A person is a list of recordings, each a list of (label, seconds). The samples are the labels."""
    length, hop = signal.window_samples, round(signal.hop_s * signal.rate_hz)
    traces = [
        (person, np.concatenate([np.full(round(seconds * signal.rate_hz), y) for y, seconds in parts]))
        for person, recordings in enumerate(people)
        for parts in recordings
    ]
    offsets = np.cumsum([0] + [len(trace) for _, trace in traces])
    local = [np.arange(0, len(trace) - length + 1, hop) for _, trace in traces]
    recording = np.repeat(np.arange(len(traces)), [len(starts) for starts in local])
    samples, starts = (
        np.concatenate([trace for _, trace in traces]),
        np.concatenate(local) + offsets[recording],
    )
    return Windows(
        signal=signal,
        channels=("Fp1",),
        samples=samples[:, None].astype(float),
        length=length,
        starts=starts,
        y=samples[starts],
        classes=classes,
        subject=np.array([f"p{traces[number][0]}" for number in recording]),
        recording=recording,
        t_s=(np.concatenate(local) + length) / signal.rate_hz,
        calibration=np.zeros(len(starts), bool),
    )


def drives(people=3, seconds=30):
    return telling(*[[[(0, seconds), (1, seconds)]]] * people)


def renamed(windows, old, new):
    return replace(windows, subject=np.where(windows.subject == old, new, windows.subject))


class Oracle(Method):
    """Right on every window of ``telling``."""

    name, signal = "oracle", SIGNAL

    def fit(self, train, target=None):
        self.curves["loss"] = [3.0, 2.0, 1.5]

    def predict(self, windows, calibration=None):
        values = windows.samples[windows.starts]
        return np.eye(len(windows.classes))[values[:, 0].astype(int)] if windows.classes else values


class Memoriser(Method):
    """The label of the training window with the nearest spectrum."""

    name, signal = "memoriser", SIGNAL

    def fit(self, train, target=None):
        self.x, self.y = self.spectra(train), train.y

    def predict(self, windows, calibration=None):
        distances = (self.x**2).sum(axis=1) - 2 * self.spectra(windows) @ self.x.T
        return np.eye(2)[self.y[distances.argmin(axis=1)]]

    @staticmethod
    def spectra(windows):
        return np.abs(np.fft.rfft(windows.stack(), axis=1)).reshape(len(windows), -1)
