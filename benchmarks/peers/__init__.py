"""The usual peers: each method by its libraries' everyday calls. ``tuned`` holds the strongest ones.

There is one module a method, and that of ``la-msda`` is ``la_msda.py``. Each has ``build(method, windows)``,
which takes the fitted method and the windows that it was fitted on. A peer runs the same model with the
default baseline, on one thread, does once whatever can be done once, and calls none of our kernels.
"""

import importlib
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NamedTuple

from edge.base.stream import Floats

if TYPE_CHECKING:
    from train.methods.parts.base import Method
    from train.windows import Windows


class Peer(NamedTuple):
    name: str
    """The libraries that it calls, such as ``NumPy + Booster.predict``."""
    predict: Callable[[Any], Floats | None]
    """A filtered window (samples, channels) to (outputs,); None where the method rejects the window."""
    tolerance: float = 1e-6
    """How far its outputs may be from ours."""


def build_peer(method: "Method", windows: "Windows") -> Peer:
    return importlib.import_module(f"{__name__}.{method.name.replace('-', '_')}").build(method, windows)
