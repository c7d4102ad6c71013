"""Wakeline's runtime: what runs in the car."""

import os

__version__ = "0.1.0"

# onnxruntime reads this once, on import, and reports usage unless it is set.
os.environ["ORT_DISABLE_TELEMETRY"] = "1"
