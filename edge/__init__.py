"""Wakeline's runtime. The names in ``__all__`` are its whole public Python API: see docs/api.md."""

import importlib
import os
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from edge.bundle import load_bundle
    from edge.decision import Decision, Quality, State
    from edge.detector import Detector
    from edge.errors import InputError
    from edge.policy import PolicyConfig
    from edge.profile import load_profile, save_profile
    from edge.sources.files import open_recording
    from edge.sources.live import open_board
    from edge.stream import Chunk, StreamInfo

__version__ = "0.1.0"
__all__ = [
    "Chunk",
    "Decision",
    "Detector",
    "InputError",
    "PolicyConfig",
    "Quality",
    "State",
    "StreamInfo",
    "load_bundle",
    "load_profile",
    "open_board",
    "open_recording",
    "save_profile",
]

# onnxruntime reads this once, on import, and reports usage unless it is set.
os.environ["ORT_DISABLE_TELEMETRY"] = "1"

# Imported on first use: `--help` and the headset's process must not pay for numba.
_MODULES = {
    "bundle": ("load_bundle",),
    "decision": ("Decision", "Quality", "State"),
    "detector": ("Detector",),
    "errors": ("InputError",),
    "policy": ("PolicyConfig",),
    "profile": ("load_profile", "save_profile"),
    "sources.files": ("open_recording",),
    "sources.live": ("open_board",),
    "stream": ("Chunk", "StreamInfo"),
}


def __getattr__(name: str) -> Any:
    for module, names in _MODULES.items():
        if name in names:
            return getattr(importlib.import_module(f"edge.{module}"), name)
    raise AttributeError(f"module 'edge' has no attribute '{name}'")
