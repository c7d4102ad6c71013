"""numba kernels under mutation.

Compiling takes seconds, and numba's disk cache would miss a change in a constant or in a kernel that is
called. So each kernel is known by a fingerprint of all that it reaches. An unchanged one keeps the machine
code that was loaded before the fork. A changed one never touches the disk cache, and can run as plain Python,
which is the quicker way to fail a short test.
"""

import signal
import time
import types

import numba
import numpy as np
from numba.core import caching, event
from numba.core.extending import _Intrinsic

from edge.dsp import jit
from edge.dsp.simd import WIDE_SINGLES

_compile = jit._compile
_originals = []
_loaded = {}  # by fingerprint


class Mode:
    mutated = False
    interpreting_s = 0.0
    """The CPU time that is left for running changed kernels as Python."""
    control = ""
    """The module whose kernels run as Python although they did not change."""
    inside = ""
    """The module of the kernel that is running as Python."""


def _names(code):
    return [*code.co_names, *(name for inner in code.co_consts if _is_code(inner) for name in _names(inner))]


def _is_code(thing):
    return isinstance(thing, types.CodeType)


def _fingerprint(thing, names=()):
    if isinstance(thing, Kernel):
        return thing.fingerprint()
    if _is_code(thing):
        return thing.co_code, thing.co_names, *map(_fingerprint, thing.co_consts)
    if isinstance(thing, types.ModuleType) and thing.__name__.startswith("edge"):
        return tuple(_fingerprint(vars(thing)[name]) for name in names if name in vars(thing))
    return thing.tobytes() if isinstance(thing, np.ndarray) else repr(thing)


class Kernel:
    """Stands where numba's dispatcher would, and decides what to be when it is first used."""

    def __init__(self, function, *options, **more):
        self.py_func = function
        self._make = lambda: _compile(function, *options, **more)
        self._dispatcher = self._print = self._known = None
        if not Mode.mutated:
            self._dispatcher = self._make()
            _originals.append(self)

    def fingerprint(self):
        if self._print is None:
            function, names = self.py_func, _names(self.py_func.__code__)
            reached = [function.__globals__[name] for name in names if name in function.__globals__]
            reached += [cell.cell_contents for cell in function.__closure__ or ()]
            parts = (function.__code__, function.__defaults__, *reached)
            self._print = function.__module__, function.__qualname__, *(_fingerprint(p, names) for p in parts)
        return self._print

    @property
    def dispatcher(self):
        if self._dispatcher is None:
            self._dispatcher = _loaded.get(self.fingerprint())
        if self._dispatcher is None:
            self._dispatcher = self._make()
            self._dispatcher._cache = caching.NullCache()
        return self._dispatcher

    @property
    def _numba_type_(self):
        return numba.typeof(self.dispatcher)

    def __getattr__(self, name):
        return getattr(self.dispatcher, name)

    def __call__(self, *args, **kwargs):
        if Mode.inside:  # a file's kernels pass each other vectors, whose stand-ins machine code cannot take
            as_python = self.py_func.__module__ == Mode.inside or self._changed()
            return (self.py_func if as_python else self.dispatcher)(*args, **kwargs)
        if Mode.interpreting_s <= 0 or not (self._changed() or self.py_func.__module__ == Mode.control):
            return self.dispatcher(*args, **kwargs)
        Mode.inside, began_s = self.py_func.__module__, time.thread_time()
        try:
            with np.errstate(all="ignore"):
                return self.py_func(*args, **kwargs)
        finally:
            Mode.inside = ""
            Mode.interpreting_s -= time.thread_time() - began_s

    def _changed(self):
        if self._known is None:
            self._known = self.fingerprint() in _loaded
        return not self._known


class _StopTheClock(event.Listener):
    """Compiling is no hang, so it does not count against a test's CPU time."""

    def __init__(self):
        self._left_s = []

    def on_start(self, _):
        self._left_s.append(signal.setitimer(signal.ITIMER_PROF, 0)[0])

    def on_end(self, _):
        signal.setitimer(signal.ITIMER_PROF, self._left_s.pop())


def _vector_at(array, position, lanes):
    if position < 0:
        raise IndexError(position)
    return array.reshape(-1)[position : position + lanes].reshape(lanes)


def _store(array, position, value):
    _vector_at(array, position, len(value))[:] = value


def _splat(value, size_bytes):
    value = value if isinstance(value, np.float32) else np.float64(value)
    return np.full(size_bytes // value.itemsize, value)


class _Vector(np.ndarray):
    def __iadd__(self, other):  # a vector is a value, which several names may share
        return self + other


# The gate's. A kernel that uses another fails as Python even when unchanged, and so is compiled.
_INTRINSICS = {
    "load_row": lambda array, row: _vector_at(array, row * WIDE_SINGLES, WIDE_SINGLES).copy(),
    "load_singles": lambda array, position: _vector_at(array, position, WIDE_SINGLES).astype(np.float32),
    "store_row": lambda array, row, value: _store(array, row * len(value), value),
    "splat_wide": lambda value: _splat(value, 4 * WIDE_SINGLES),
    "sum_lanes": lambda value: np.asarray(value).sum(),
    "fma": lambda a, b, c: a * b + c,
    "if_less": lambda a, b, then, otherwise: np.where(a < b, then, otherwise),
    "rough_log2": lambda value: value.view(np.int32).astype(np.float32) * 2.0**-23 - 127,
}


def _call_intrinsic(intrinsic, *args):
    result = _INTRINSICS[intrinsic._name](*args)
    return result.view(_Vector) if isinstance(result, np.ndarray) else result


def install():
    """Call it before any kernel is defined."""
    jit._compile = Kernel
    _Intrinsic.__call__ = _call_intrinsic


def remember(compiling):
    """Keep the kernels as they are now, before any mutation."""
    _loaded.update({kernel.fingerprint(): kernel.dispatcher for kernel in _originals})
    Mode.mutated = True
    event.register("numba:compiler_lock", _StopTheClock())
    if compiling:
        numba.njit(lambda values: max(values[0], 0.0))(np.zeros(1))  # load the compiler once, for all forks


def look_again():
    """After a function's code was replaced, in a fork."""
    for kernel in _originals:
        kernel._dispatcher = kernel._print = kernel._known = None
