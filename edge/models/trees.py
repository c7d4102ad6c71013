"""Compiled trees, called from a numba kernel. Neither LightGBM nor treelite is needed here."""

import ctypes
import logging
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from edge.base.errors import InputError
from edge.base.once import say_once
from edge.base.stage import Stage
from edge.base.stream import Floats
from edge.dsp.jit import kernel
from edge.models import native
from edge.models.base import TL2CGEN, Head, Home

log = logging.getLogger(__name__)

LIGHTGBM_ZERO = float(np.float32(1e-35))  # LightGBM reads anything this small as zero
MISSING = -1  # tl2cgen's mark for a missing value: a bit pattern, not NaN
TL2CGEN_ENTRY = "predict"

_built: dict[tuple[str, ...], ctypes.CDLL] = {}


class Runner(Head):
    """Runs this machine's library; without one, builds the C; without a compiler, runs the ONNX.

    Params: ``libraries`` (target to file), ``sources``, ``entry`` (the C function) and ``onnx``. Every
    library also has tl2cgen's own function, which the provider ``tl2cgen`` calls in place of ``entry``.
    """

    def __init__(self, stage: Stage, n_features: int, n_outputs: int, home: Home) -> None:
        shape = (stage.params["n_features"], stage.params["n_outputs"])
        if shape != (n_features, n_outputs):
            raise InputError(
                f"its trees map {shape[0]} features to {shape[1]}, not {n_features} to {n_outputs}"
            )
        self._entries = np.zeros(n_features)
        self._out = np.zeros(n_outputs)
        self._one_margin = bool(stage.params["one_margin"]) and n_outputs == 2
        self._onnx: Head | None = None
        for name in (*stage.params["libraries"].values(), *stage.params["sources"], stage.params["onnx"]):
            home.file(name)
        try:
            self._library, self.backend = _open_library(stage, home)
            entry = stage.params["entry"]
            if home.provider == TL2CGEN:
                entry, self.backend = TL2CGEN_ENTRY, f"tl2cgen's {self.backend}"
            self._address = ctypes.cast(self._library[entry], ctypes.c_void_p).value or 0
        except (InputError, OSError) as error:
            from edge.models import onnx

            self._onnx = onnx.Runner(
                Stage("onnx", {"file": stage.params["onnx"]}), n_features, n_outputs, home
            )
            self.backend = self._onnx.backend
            say_once(
                log, f"the model has no usable library for {native.this_target()}, so its ONNX runs: {error}"
            )

    def predict(self, features: Floats) -> Floats:
        if self._onnx is not None:
            _round(features, self._entries)
            return self._onnx.predict(self._entries)
        _predict(self._address, features, self._entries, self._out, self._one_margin)
        return self._out


def _open_library(stage: Stage, home: Home) -> tuple[ctypes.CDLL, str]:
    target = native.this_target()
    problem = f"the model has no library for {target}"
    if name := stage.params["libraries"].get(target):
        try:
            return ctypes.CDLL(str(home.file(name).absolute())), f"compiled C for {target}"
        except OSError as error:
            problem = f"the model's library does not load ({error})"
    sources = [home.file(name) for name in stage.params["sources"]]
    key = tuple(home.digests.values())
    if key not in _built:
        with tempfile.TemporaryDirectory() as folder:
            library = Path(folder) / "trees.so"
            native.build_library(sources, library, target)
            _built[key] = ctypes.CDLL(str(library))
        say_once(log, f"{problem}, so its C was built here; fit with --target {target} to start sooner")
    return _built[key], f"C built on this {target} machine"


@intrinsic
def _call(_: Any, address: Any, entries: Any, out: Any) -> Any:
    """``void entry(union Entry*, int margin, double* out)``. By address, so that numba can cache."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        first, second = (
            context.make_array(signature.args[i])(context, builder, args[i]).data for i in (1, 2)
        )
        kind = ir.FunctionType(ir.VoidType(), [first.type, ir.IntType(32), second.type])
        builder.call(builder.inttoptr(args[0], kind.as_pointer()), [first, ir.IntType(32)(0), second])
        return context.get_dummy_value()

    return types.none(types.intp, entries, out), emit


@kernel
def _round(features: Floats, entries: Floats) -> None:
    """Through float32, as in training. That also clears the low bits, which could read as ``MISSING``."""
    for i in range(len(entries)):
        value = np.float64(np.float32(features[i]))
        entries[i] = 0.0 if abs(value) <= LIGHTGBM_ZERO else value


@kernel
def _predict(address: int, features: Floats, entries: Floats, out: Floats, one_margin: bool) -> None:
    _round(features, entries)
    bits = entries.view(np.int64)
    for i in range(len(entries)):
        if np.isnan(entries[i]):
            bits[i] = MISSING
    for i in range(len(out)):
        out[i] = 0.0  # the library adds to it
    _call(address, entries, out)
    if one_margin:  # a binary booster gives the second class alone
        out[0], out[1] = 1.0 - out[0], out[0]
