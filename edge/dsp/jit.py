"""How every kernel is compiled."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

import numba

from edge.dsp.cache import ForgivingCache

_F = TypeVar("_F", bound=Callable[..., Any])


def _compile(function: Any, fastmath: set[str] | bool) -> Any:
    # Without numba's memory manager, a kernel that would allocate does not compile, and calls cost less.
    options = {"error_model": "numpy", "fastmath": fastmath, "_nrt": False}
    dispatcher = numba.njit(**options)(function)
    with suppress(RuntimeError):  # no writable cache folder: compile at every start instead
        dispatcher._cache = ForgivingCache(function)
    return dispatcher


def kernel(function: _F) -> _F:
    """Compile with strict IEEE arithmetic, cached on disk."""
    return _compile(function, False)


def fast_kernel(function: _F) -> _F:
    """As ``kernel``, but sums may be reordered so that they vectorise. NaN keeps its meaning."""
    return _compile(function, {"reassoc", "contract", "nsz", "arcp"})
