"""From a raw chunk to probabilities: the production path, its stages, and the peer beside it."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import count, islice
from time import perf_counter_ns
from typing import Any

import numpy as np

from benchmarks.cases import BUILT_IN, CAP_61, FOREHEAD
from benchmarks.peers import Peer
from benchmarks.race import BLOCK, LEAD_IN, agreement, block_sizes, race
from edge.base.channels import electrode
from edge.base.errors import InputError
from edge.base.stream import Chunk, Floats, StreamInfo
from edge.detect.detector import Detector
from edge.dsp.frontend import Frontend
from edge.dsp.spec import SignalSpec
from edge.models.bundle import Bundle
from edge.sources.headsets.boards import CYTON, describe_board
from edge.sources.simulated.driver import position
from edge.sources.simulated.simulator import SimulatedSource

UNSEEN_DRIVER = 99
PLAN = (("awake", 40.0), ("neutral", 30.0), ("drowsy", 30.0))  # so that every part of a model is used
OFFSET_UV = 20_000.0  # as an amplifier without a high-pass filter gives
MAX_CALIBRATION_S = 1200.0


def hops(channels: Sequence[str], rate_hz: float, hop_s: float, awake_s: float = 0.0) -> Iterator[Chunk]:
    """An endless drive that never repeats, in chunks that each end a hop."""
    sites = [electrode(name) for name in channels]
    known = all(map(_can_simulate, channels)) and len(set(sites)) == len(sites)
    plan = [("awake", awake_s + 1), *PLAN]
    source = SimulatedSource(UNSEEN_DRIVER, 0, math.inf, channels if known else CAP_61, rate_hz, plan=plan)
    columns = np.arange(len(channels)) % len(source.info.channels)
    blocks, start, ready = source.blocks(), 0, np.zeros((0, len(channels)))
    for hop in count(1):
        size = math.floor(hop * (hop_s * rate_hz) + 1e-6) - start
        while len(ready) < size:
            ready = np.concatenate([ready, next(blocks).samples_uv[:, columns] + OFFSET_UV])
        yield Chunk(start, np.array(ready[:size], order="C"))
        start, ready = start + size, ready[size:]


def measure(bundle: Bundle, shape: str, n_windows: int, peer: Peer | None = None) -> dict[str, Any]:
    """One row of ``results``. The stream comes at the model's own rate."""
    manifest, signal = bundle.manifest, bundle.manifest.signal
    detector = Detector(StreamInfo(signal.rate_hz, manifest.channels), bundle)
    frontend = Frontend(signal.rate_hz, range(len(manifest.channels)), signal)
    sides = {"ours": _path(frontend.push, bundle.model().predict), "detector": detector.push}
    if peer is not None:
        from benchmarks.peers.frontend import ScipyFrontend

        sides["peer"] = _path(ScipyFrontend(signal, len(manifest.channels)).push, peer.predict)
    drive = hops(manifest.channels, signal.rate_hz, signal.hop_s, manifest.calibration_s)
    _settle(detector, sides, drive)
    lanes = race(sides, (list(islice(drive, size)) for size in block_sizes(n_windows)), _answer)

    answered = len(lanes["ours"].answered_us())
    if not answered:
        raise InputError(f"the model {bundle.path} rejects every simulated window, so it cannot be timed")
    row: dict[str, Any] = (
        _row(manifest.method, shape, len(manifest.channels), signal) | lanes["ours"].percentiles()
    )
    row |= {"backend": bundle.backend, "windows": answered, "rejected_windows": n_windows - answered}
    row |= {"stages_p50_us": _stages(bundle, drive, min(n_windows, 2 * BLOCK))}
    row |= lanes["detector"].percentiles("detector_")
    if peer is not None:
        row |= {"peer": f"sosfilt + {peer.name}", **lanes["peer"].percentiles("peer_")}
        row |= agreement(lanes["ours"], lanes["peer"], peer.tolerance)
        row["speedup"] = round(row["peer_p50_us"] / row["p50_us"], 2) if row["peer_p50_us"] else None
    return row


def measure_built_in(n_windows: int) -> dict[str, Any]:
    """It has no probabilities and no peer, so this is its whole ``Detector.push``, on a Cyton's stream."""
    from edge.detect.builtin.scorer import SIGNAL

    info = describe_board(CYTON).stream_info()
    detector = Detector(info, channels=FOREHEAD)
    sides = {"detector": detector.push}
    drive = hops(info.channels, info.rate_hz, SIGNAL.hop_s, awake_s=120.0)
    _settle(detector, sides, drive)
    lane = race(sides, (list(islice(drive, size)) for size in block_sizes(n_windows)), _score)["detector"]
    answered = len(lane.answered_us())
    row = (
        _row(BUILT_IN, "forehead", len(FOREHEAD), SIGNAL) | lane.percentiles() | lane.percentiles("detector_")
    )
    return row | {"backend": "numba", "windows": answered, "rejected_windows": n_windows - answered}


def features_of(bundle: Bundle, n_windows: int) -> Iterator[Floats]:
    """The feature vectors of the accepted windows among the next ``n_windows``."""
    signal, channels = bundle.manifest.signal, bundle.manifest.channels
    path = _path(Frontend(signal.rate_hz, range(len(channels)), signal).push, bundle.model().features.compute)
    vectors = map(path, islice(hops(channels, signal.rate_hz, signal.hop_s), n_windows))
    return (vector.copy() for vector in vectors if vector is not None)


def _path(push: Callable[[Floats], Any], predict: Callable[[Floats], Any]) -> Callable[[Chunk], Any]:
    """The same wrapper for both sides."""

    def run(chunk: Chunk) -> Any:
        window_uv = push(chunk.samples_uv)
        return None if window_uv is None else predict(window_uv)

    return run


def _settle(detector: Detector, sides: Mapping[str, Callable[[Chunk], Any]], drive: Iterator[Chunk]) -> None:
    """Take every side past compiling, the first window and calibration."""
    for chunk in drive:
        decision = {name: side(chunk) for name, side in sides.items()}["detector"][-1]
        if (decision.calibration >= 1 and decision.score is not None) or decision.t > MAX_CALIBRATION_S:
            return


def _answer(side: str, returned: Any) -> Any:
    """The detector counts only where it classified: a window that it gates or holds costs less."""
    if side != "detector":
        return returned
    decision = returned[-1]
    return None if decision.probabilities is None and decision.estimate is None else decision.score


def _score(side: str, decisions: Any) -> Any:
    return decisions[-1].score


def _stages(bundle: Bundle, drive: Iterator[Chunk], n_windows: int) -> dict[str, float] | None:
    """A pass of its own, since reading the clock between stages would add to the total."""
    signal, model = bundle.manifest.signal, bundle.model()
    frontend = Frontend(signal.rate_hz, range(len(bundle.manifest.channels)), signal)
    filling = math.ceil(signal.window_s / signal.hop_s)
    marks = []
    for _, samples_uv in list(islice(drive, n_windows + filling + LEAD_IN)):
        began = perf_counter_ns()
        window_uv = frontend.push(samples_uv)
        filtered = perf_counter_ns()
        vector = None if window_uv is None else model.features.compute(window_uv)
        extracted = perf_counter_ns()
        if vector is not None:
            model.head.predict(vector)
            marks.append((began, filtered, extracted, perf_counter_ns()))
    if not marks:
        return None
    medians_us = np.median(np.diff(marks[-n_windows:]), axis=0) / 1e3
    return dict(zip(("filter", "features", "model"), medians_us.round(2).tolist(), strict=True))


def _row(method: str, shape: str, n_channels: int, signal: SignalSpec) -> dict[str, Any]:
    return {
        "method": method,
        "shape": shape,
        "channels": n_channels,
        "samples": signal.window_samples,
        "hop_s": signal.hop_s,
        **dict.fromkeys(("p50_us", "p99_us", "max_us", "peer", "peer_p50_us", "speedup", "same_answers")),
        "stages_p50_us": None,
    }


def _can_simulate(channel: str) -> bool:
    try:
        position(channel)
    except InputError:
        return False
    return True
