"""What is measured: each method's shapes, and models of those shapes fitted on simulated drivers."""

import importlib
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from edge.base.errors import InputError, suggest
from edge.dsp.spec import SignalSpec
from edge.models.bundle import Bundle
from edge.sources.simulated.simulator import SimulatedSource

if TYPE_CHECKING:
    from train.methods.parts.base import Method
    from train.windows import Windows

BUILT_IN, ALL = "built-in", "all"
CLASSES = ("awake", "neutral", "drowsy")
WRONG_LABELS = 0.2  # simulated states are too easy: with every label right, trees and SVMs stay small
LIGHTFD_TREES, LIGHTFD_LEAVES = 300, 15
FOREHEAD = ("Fp1", "Fp2")


def _sites(names: str) -> tuple[str, ...]:
    return tuple(names.split())


_CAP_19 = _sites("Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2")
_CAP_30 = _CAP_19 + _sites("FT7 FC3 FCz FC4 FT8 TP7 CP3 CPz CP4 TP8 Oz")
CAP_61 = _CAP_30 + _sites(
    "Fpz AF7 AF3 AFz AF4 AF8 F5 F1 F2 F6 FC5 FC1 FC2 FC6 C5 C1 C2 C6 CP5 CP1 CP2 CP6 P5 P1 P2 P6 "
    "PO7 PO3 POz PO4 PO8"
)
# Each paper's channels, or as many. spectral has no paper, and takes the 10-20 cap.
CAPS = {
    "lightfd": _sites("Fz Pz Oz Fp1 Fp2 F7 F3 F4 F8 C3 C4 P7 P3 P4 P8"),
    "mvar": _sites("Fp1 Fp2 C3 C4 O1 O2"),
    "fda": _CAP_30,
    "spectral": _CAP_19,
    "eegnet": (*_CAP_19, "FCz", "CPz", "Oz"),
    "la-msda": CAP_61,
}
# People, and windows from each. LA-MSDA has a branch for each of its paper's 14 sources.
_TRAINING = {"lightfd": (4, 750), "mvar": (3, 420), "fda": (3, 200), "eegnet": (3, 60), "la-msda": (14, 45)}
_USUAL_TRAINING = (4, 300)
_OPTIONS = {
    "mvar": ("order=3",),  # the paper's, which gives its 108 features
    "lightfd": (
        f"trees={LIGHTFD_TREES}",
        f"leaves={LIGHTFD_LEAVES}",
        f"depth={LIGHTFD_LEAVES}",
    ),  # no tree is cut short
}


class Case(NamedTuple):
    method: str
    shape: str
    """``cap`` or ``forehead``."""

    @property
    def channels(self) -> tuple[str, ...]:
        return CAPS[self.method] if self.shape == "cap" else FOREHEAD


class Fitted(NamedTuple):
    method: "Method"
    windows: "Windows"
    bundle: Bundle


def choose_methods(asked: Sequence[str]) -> list[str]:
    """Names from repeated or comma-separated ``--method`` values."""
    known = [*CAPS, BUILT_IN]
    names = [name.strip().lower() for text in asked for name in text.split(",")]
    for name in names:
        if name not in (*known, ALL):
            raise InputError(f"there is no benchmark for '{name}': {suggest(name, [*known, ALL])}")
    return known if ALL in names else list(dict.fromkeys(names))


def fit_case(case: Case, folder: Path, targets: Sequence[str] = ()) -> Fitted:
    """The bundle goes into ``folder``. Raises ``ModuleNotFoundError`` where an extra is missing."""
    from train.catalogue import create
    from train.export.bundle import write_bundle

    peer = importlib.import_module(f"benchmarks.peers.{case.method.replace('-', '_')}")
    method = create(case.method, (*getattr(peer, "FIT_OPTIONS", ()), *_OPTIONS.get(case.method, ())))
    windows = simulate_windows(method.signal, case.channels, *_TRAINING.get(case.method, _USUAL_TRAINING))
    windows = with_wrong_labels(windows)
    method.fit(windows)
    if case.method == "lightfd":
        check_lightfd_size(method)
    out = folder / f"{case.method}-{case.shape}"
    return Fitted(
        method, windows, write_bundle(method, windows, out, targets=targets, dataset_name="benchmark")
    )


def check_lightfd_size(method: "Method") -> None:
    """Smaller trees would be quicker, and not the stated model."""
    leaves = [tree["num_leaves"] for tree in vars(method)["booster"].dump_model()["tree_info"]]
    if leaves != [LIGHTFD_LEAVES] * LIGHTFD_TREES:
        raise RuntimeError(f"lightfd grew {len(leaves)} trees of {min(leaves)} to {max(leaves)} leaves")


def simulate_windows(signal: SignalSpec, channels: Sequence[str], people: int, each: int) -> "Windows":
    """Exactly ``each`` windows from every person, spread over three states."""
    from train.datasets.windowing import cut
    from train.windows import Windows

    seconds = 1.05 * each * signal.hop_s + 3 * signal.window_s  # the gate drops a few windows
    samples, starts, times, labels, rows = [], [], [], [], 0
    eyes = []
    for person in range(1, people + 1):
        part = cut(
            SimulatedSource(person, 0, seconds, channels, signal.rate_hz, chunk_s=10), channels, signal
        )
        kept = np.linspace(0, len(part.t_s) - 1, each).round().astype(int)
        samples.append(part.samples)
        starts.append(part.starts[kept] + rows)
        times.append(part.t_s[kept])
        labels.append(((part.t_s[kept] - signal.window_s / 2) / seconds * len(CLASSES)).astype(int))
        eyes += [] if part.eyes is None else [part.eyes[kept]]
        rows += len(part.samples)
    person_of = np.repeat(np.arange(people), each)
    return Windows(
        signal=signal,
        channels=tuple(channels),
        samples=np.concatenate(samples),
        length=signal.window_samples,
        starts=np.concatenate(starts),
        y=np.concatenate(labels),
        classes=CLASSES,
        subject=np.array([f"simulated-{number + 1}" for number in person_of]),
        recording=person_of,
        t_s=np.concatenate(times),
        calibration=np.zeros(len(person_of), bool),
        simulated=True,
        eyes=np.concatenate(eyes) if eyes else None,
    )


def with_wrong_labels(windows: "Windows") -> "Windows":
    rng = np.random.default_rng(0)
    wrong = (rng.random(len(windows)) < WRONG_LABELS) * rng.integers(1, len(CLASSES), size=len(windows))
    return replace(windows, y=(windows.y + wrong) % len(CLASSES))
