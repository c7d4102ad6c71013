"""Small simulated datasets, and the check that a bundle runs live as it was trained."""

import numpy as np

from edge.detect.detector import Detector
from edge.detect.policy import PolicyConfig
from edge.sources.simulated.simulator import SimulatedSource
from train.datasets.windowing import cut
from train.export.bundle import write_bundle
from train.windows import Windows

FOREHEAD = ("Fp1", "Fp2")
CAP = ("Fp1", "Fp2", "C3", "C4", "O1", "O2")
CLASSES = {2: ("awake", "drowsy"), 3: ("awake", "neutral", "drowsy")}


def make_windows(signal, channels=FOREHEAD, classes=2, people=3, seconds=60.0, seed=0):
    """Simulated drivers 1 to ``people``, through each state in turn. ``classes=0`` is a continuous label."""
    sources = [
        SimulatedSource(driver, seed, seconds, channels, classes=classes or 3)
        for driver in range(1, people + 1)
    ]
    cuts = [cut(source, channels, signal) for source in sources]
    offsets = np.cumsum([0] + [len(part.samples) for part in cuts])
    t_s = np.concatenate([part.t_s for part in cuts])
    person = np.repeat(np.arange(people), [len(part.t_s) for part in cuts])
    progress = (t_s - signal.window_s / 2) / seconds
    return Windows(
        signal=signal,
        channels=tuple(channels),
        samples=np.concatenate([part.samples for part in cuts]),
        length=signal.window_samples,
        starts=np.concatenate([part.starts + offset for part, offset in zip(cuts, offsets, strict=False)]),
        y=(progress * classes).astype(int) if classes else 0.1 + 0.375 * np.floor(progress * 3),
        classes=CLASSES.get(classes, ()),
        subject=np.array([f"driver{number + 1}" for number in person]),
        recording=person,
        t_s=t_s,
        calibration=np.zeros(len(t_s), bool),
        simulated=True,
        eyes=None if cuts[0].eyes is None else np.concatenate([part.eyes for part in cuts]),
    )


def bundle_of(method, windows, out, **options):
    """Fit and export."""
    method.fit(windows)
    return write_bundle(method, windows, out, **options)


def assert_live_equals_trained(method, windows, out, calibration_s=0.0, atol=1e-6, seconds=30.0, eyes=True):
    """Export fitted ``method``; on an unseen drive the detector must give the method's own outputs."""
    bundle = write_bundle(method, windows, out, calibration_s=calibration_s)
    source = SimulatedSource(99, 7, seconds + calibration_s, windows.channels, chunk_s=0.37)
    never_drowsy = PolicyConfig(
        onset_s=3600
    )  # the gate is warier of a drowsy driver's signal than in training
    detector = Detector(source.info, bundle, eyes=eyes, policy=never_drowsy)
    decisions = [decision for chunk in source for decision in detector.push(chunk)]
    live = {
        d.t: list(d.probabilities.values()) if d.probabilities else [d.estimate]
        for d in decisions
        if d.probabilities or d.estimate is not None
    }
    assert len(live) >= 5

    part = cut(source, windows.channels, windows.signal)
    count = len(part.t_s)
    drive = Windows(
        signal=windows.signal,
        channels=windows.channels,
        samples=part.samples,
        length=windows.length,
        starts=part.starts,
        y=np.zeros(count, windows.y.dtype),
        classes=windows.classes,
        subject=np.full(count, "unseen"),
        recording=np.zeros(count, int),
        t_s=part.t_s,
        calibration=np.zeros(count, bool),
        eyes=part.eyes,
    ).unlabelled()
    calibrating = drive.t_s < min(live) if bundle.manifest.calibration_s else np.zeros(count, bool)
    trained = method.predict(drive[~calibrating], drive[calibrating] if calibrating.any() else None)
    accepted = np.isfinite(trained).all(axis=1)
    assert list(live) == drive[~calibrating].t_s[accepted].tolist()
    np.testing.assert_allclose(list(live.values()), trained[accepted], rtol=0, atol=atol)
    return bundle
