"""The same trees in every runtime that can take them, one feature vector a call."""

import ctypes
import subprocess
import tempfile
from collections.abc import Callable
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import tl2cgen

from benchmarks.cases import Fitted
from benchmarks.latency import features_of
from benchmarks.peers.tuned.heads import Head, compiled_trees
from benchmarks.race import BLOCK, LEAD_IN, agreement, race
from edge.base.errors import InputError
from edge.base.stage import Stage
from edge.base.stream import Floats
from edge.models import native, onnx, trees
from edge.models.base import TL2CGEN
from train.export.trees import quiet_tl2cgen

OURS = "Wakeline"
TOLERANCE = 1e-5  # ONNX Runtime adds the leaves in float32
# As its documentation advises for single rows. The cache file is an object file.
_COMPILE = (
    "import sys, lleaves; model = lleaves.Model(sys.argv[1]); "
    "model.compile(cache=sys.argv[2], fblocksize=model.num_trees(), fcodemodel='small')"
)


def race_trees(fitted: Fitted, n_windows: int, lleaves: Head | None = None) -> list[dict[str, Any]]:
    """A row for each runtime."""
    bundle = fitted.bundle
    stage, home = bundle.head, bundle.home
    sizes = stage.params["n_features"], stage.params["n_outputs"]
    with quiet_tl2cgen():
        predictor = tl2cgen.Predictor(home.file(stage.params["libraries"][native.this_target()]), nthread=1)
    sides: dict[str, Callable[[Floats], Any]] = {
        OURS: bundle.model().head.predict,
        "tl2cgen's C": trees.Runner(stage, *sizes, replace(home, provider=TL2CGEN)).predict,
        "tl2cgen.Predictor": lambda x: predictor.predict(tl2cgen.DMatrix(x[None])),
        "ONNX Runtime": onnx.Runner(Stage("onnx", {"file": stage.params["onnx"]}), *sizes, home).predict,
    }
    if booster := getattr(fitted.method, "booster", None):
        sides["Booster.predict"] = lambda x: booster.predict(x[None], num_threads=1)
    if lleaves is not None:
        sides["lleaves"] = lleaves.predict

    vectors = (x.astype(np.float32).astype(np.float64) for x in features_of(bundle, n_windows + 2 * LEAD_IN))
    lanes = race(sides, iter(lambda: list(islice(vectors, LEAD_IN + BLOCK)), []))
    return [
        {"runtime": name, **lane.percentiles(), **agreement(lanes[OURS], lane, TOLERANCE)}
        for name, lane in lanes.items()
    ]


def lleaves_head(fitted: Fitted, python: str) -> Head:
    """lleaves needs an older llvmlite than numba does, so another Python may compile for it.

    Its machine code is then called here, in the same race, without its own Python wrapper.
    """
    with tempfile.TemporaryDirectory() as folder:
        text, code, library = (Path(folder, name) for name in ("model.txt", "model.o", "model.so"))
        vars(fitted.method)["booster"].save_model(text)
        try:
            done = subprocess.run([python, "-c", _COMPILE, text, code], capture_output=True, text=True)
        except OSError as error:
            raise InputError(f"{python} does not run: {error.strerror}") from None
        if done.returncode:
            cause = (done.stderr.strip().splitlines() or ["it crashed"])[-1]
            raise InputError(f"{cause}; give --lleaves-python a Python that has lleaves and llvmlite<0.45")
        native.build_library([code], library, native.this_target())
        entry = ctypes.PyDLL(str(library))["forest_root"]
    return compiled_trees(fitted.bundle, "lleaves's code by ctypes", entry, (0, 1))
