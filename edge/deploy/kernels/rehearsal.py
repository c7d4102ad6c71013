"""Finding the kernels that a drive calls, and their argument types, by driving.

The built-in detector and a tiny bundle of every kind each go through a simulated drive. No list of kernels is
kept, so none can fall out of date.
"""

import math
import os
import tempfile
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any
from unittest import mock

from edge.base.stream import Chunk
from edge.detect.detector import Detector
from edge.detect.warmup import warm_up
from edge.dsp.jit import KERNELS
from edge.models.bundle import Bundle, load_bundle
from edge.sources.simulated.simulator import SimulatedSource

SAMPLES = Path(__file__).with_name("samples.zip")  # trained on simulated EEG, by tests/support/samples.py
HEADSETS = ((250.0, ("Fp1", "Fp2")), (256.0, ("TP9", "AF7", "AF8", "TP10")))
BUILT_IN_PLAN = (("awake", 150.0), ("drowsy", 60.0))  # through its calibration, to a warning
BUNDLE_PLAN = (("awake", 20.0),)
LOST_SAMPLES = {5: 12, 11: 200}  # at these seconds: a radio packet, and a real gap


def rehearse() -> None:
    for rate_hz, channels in HEADSETS:
        drive(None, rate_hz, channels)
    for bundle in samples():
        drive(bundle, HEADSETS[0][0], bundle.manifest.channels)
        if bundle.head.params.get("libraries"):  # as on a board that has neither a library nor a compiler
            bundle.head.params["libraries"] = {}
            with mock.patch.dict(os.environ, CC="false"):
                drive(bundle, HEADSETS[0][0], bundle.manifest.channels)


def samples() -> Iterator[Bundle]:
    with tempfile.TemporaryDirectory() as folder, zipfile.ZipFile(SAMPLES) as archive:
        archive.extractall(folder)
        yield from map(load_bundle, sorted(Path(folder).iterdir()))


def drive(bundle: Bundle | None, rate_hz: float, channels: tuple[str, ...]) -> None:
    """What the service does with a detector, from its start to its stop."""
    plan = BUILT_IN_PLAN if bundle is None else BUNDLE_PLAN
    source = SimulatedSource(1, 0, math.fsum(seconds for _, seconds in plan), channels, rate_hz, plan=plan)
    detector = Detector(source.info, bundle)
    warm_up(source.info, bundle, detector.channels)
    for second, chunk in enumerate(source):
        lost = LOST_SAMPLES.get(second, 0)
        detector.push(Chunk(chunk.start + lost, chunk.samples_uv[lost:]))
    Detector(source.info, bundle, profile=detector.profile())._resume(detector._snapshot())


def called() -> list[tuple[Any, Any]]:
    """Each kernel that this process has run, with each of its signatures."""
    return [(kernel, signature) for kernel in KERNELS for signature in kernel.signatures]
