"""Which headset a file comes from, and so its rails and its high-pass."""

import re

import numpy as np

from edge.base.stream import Floats
from edge.sources.headsets.known import HEADSETS, Known, known_board

Rails = tuple[float, float]

_MUSE, _ATHENA = HEADSETS["muse"], HEADSETS["athena"]
_ATHENA_STEP_UV = 1450 / 16383
_SAYS_ATHENA = re.compile(r"athena|optics", re.IGNORECASE)  # no other Muse has optical sensors
# The maker's own software, and what is built on it, counts up from 0 to this.
_UNSIGNED_TOP_UV = {_MUSE.name: 1682.815, _ATHENA.name: 1450.0}
_NEAR_MIDDLE_UV = 150.0
_OVERSHOOT = 0.005  # of the range: rounding


def by_equipment(field: str) -> Known | None:
    """``wakeline record`` names the board in an EDF's header."""
    found = re.search(r" wakeline-(?:simulated-)?(\S+)", field)
    headset = known_board(found[1]) if found else None
    return headset if headset and headset.boards else None


def exact_model(headset: Known | None, words: str, head_uv: Floats) -> Known | None:
    """An Athena has the other Muses' electrodes, but its own steps and rails. ``words`` is its title."""
    if headset is None or headset.eeg_names != _MUSE.eeg_names or headset is _ATHENA:
        return headset
    levels = np.unique(head_uv[np.isfinite(head_uv)])
    steps = np.diff(levels) / _ATHENA_STEP_UV
    on_its_steps = len(steps) > 20 and np.mean((np.abs(steps - np.rint(steps)) < 0.15) & (steps > 0.5)) > 0.98
    assert _ATHENA.rail_uv
    unsigned = len(levels) > 0 and levels[0] >= 0
    sizes = np.abs(head_uv - unsigned * _ATHENA.rail_uv)[np.isfinite(head_uv) & (head_uv != 0)]
    clipped = np.sum(sizes > _ATHENA.rail_uv - 0.1) > 3 and sizes.max() < _ATHENA.rail_uv + 0.1
    return _ATHENA if on_its_steps or clipped or _SAYS_ATHENA.search(words) else _MUSE


def rails(headset: Known | None, head_uv: Floats) -> Rails | None:
    """None where the first (samples, channels) values go beyond them: that is another gain or model."""
    values = head_uv[np.isfinite(head_uv)]
    if headset is None or headset.rail_uv is None:
        return None
    low, high = -headset.rail_uv, headset.rail_uv
    if not len(values):
        return low, high
    top = _UNSIGNED_TOP_UV.get(headset.name)
    unsigned = top and values.min() >= 0
    if top and unsigned and (values.max() > high or abs(np.median(values) - top / 2) < _NEAR_MIDDLE_UV):
        low, high = 0.0, top
    margin = _OVERSHOOT * (high - low)
    return (low, high) if low - margin <= values.min() and values.max() <= high + margin else None
