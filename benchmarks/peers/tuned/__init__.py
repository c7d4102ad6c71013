"""The strongest peer that we could write from public libraries, built from a bundle's own arrays.

It may call NumPy, SciPy's LAPACK, tl2cgen's or lleaves's generated code and ONNX Runtime in any way that is
fast, and it has every algebraic shortcut that we know of. It has no compiled code of its own, and calls none
of ours. Where there are several ways, it times them on this machine and keeps the fastest.

A features module is named after its stage's kind, and has ``build(bundle) -> Step``.
"""

import importlib
from collections.abc import Callable, Mapping
from time import perf_counter_ns
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from benchmarks.peers import Peer
from edge.base.stream import Floats
from edge.models.bundle import Bundle

if TYPE_CHECKING:
    from benchmarks.peers.tuned.heads import Head

Step = Callable[[Floats], Any]
_Key = TypeVar("_Key")
TRIAL_TURNS, TRIAL_CALLS = 5, 12


class NoPeerError(Exception):
    """Nobody has written a peer for this kind of bundle."""


def build_tuned(bundle: Bundle, head: "Head | None" = None) -> Peer:
    """From a filtered window to the outputs. ``head`` replaces the one that is built from the bundle."""
    from benchmarks.peers.tuned.heads import build_head

    features = importlib.import_module(f"{__name__}.{bundle.features.kind}").build(bundle)
    name, classify, tolerance = head or build_head(bundle)

    def predict(window_uv: Floats) -> Floats | None:
        vector = features(window_uv)
        return None if vector is None else classify(vector)

    return Peer(f"NumPy + {name}", predict, tolerance)


def fastest(ways: Mapping[_Key, Step], sample: Floats) -> _Key:
    """The way with the least median time. They take turns, so that all meet the same machine."""
    times_ns: dict[_Key, list[int]] = {key: [] for key in ways}
    for _ in range(TRIAL_TURNS):
        for key, way in ways.items():
            for _ in range(TRIAL_CALLS):
                began = perf_counter_ns()
                way(sample)
                times_ns[key].append(perf_counter_ns() - began)
    return min(ways, key=lambda key: float(np.median(times_ns[key])))
