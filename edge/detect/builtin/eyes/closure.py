"""Whether a movement towards shut was a closure.

Looking up moves the trace as closing the eyes does, and so does looking back from the dashboard. Three things
tell a closure from them: it is about as deep as a blink or deeper, the lids are slower than a glance, and it
starts from a level gaze.
"""

import math
from dataclasses import dataclass

import numpy as np

from edge.detect.builtin.eyes.usual import QUICK_S
from edge.features.lid_moves import Move

# How deep a closure must be, in usual blinks, for how long its edge took. Saccades and blinks take 0.09 to
# 0.11 s by that measure, deliberate closures 0.11 to 0.2 s, and dozes longer.
EDGES_S, DEPTHS = (0.105, 0.115, 0.125), (1.7, 1.1, 0.7)
SHALLOWEST_UV = 80.0  # however small the blinks are; a glance at a mirror reaches about this
LEAST_NOISES = 11.0  # times the trace's median speed
KEPT_SHARE = 0.45  # of the way down; a closure may begin with a squeeze and then ease

SLOW_EDGE_S = 0.14  # only so slow an edge is believed straight after a blink, or if it springs part way back
# The share of an earlier look down that a movement must make up first. Eyes come back from the dashboard
# soon, and in a saccade. So a slow edge that comes late, or is soon undone, more likely follows a closure
# that we missed.
OWED_EDGES_S, OWED_SHARES, LOOK_DOWN_S = (0.11, 0.13), (1.0, 0.4), 2.5
GLANCE_S, GLANCE_MARGIN = 1.2, 1.5  # so soon after a look down its return is due, and both sizes are noisy

# Dozing lids sink slowly before and after their steepest part, and that passes for drift: up to this share of
# it counts as depth. Sweat makes swells as slow and as large, but they drift on for longer.
DOZE_EDGE_S, DOZE_DRIFT = 0.16, 0.5
SWELL_EDGE_S, SWELL_DRIFT = 0.24, 1.0

AGREEMENT = 0.6  # both eyes shut together
SHARP_EDGE_S, SHARP_AGREEMENT = 0.115, 0.85  # a sharper edge may be an electrode slipping, so both must agree
ONE_SIDE_DEPTH = 3.0  # in usual blinks: with one good electrode, anything deeper is taken for such a slip


@dataclass
class Descent:
    """The lids, or the gaze, since they left the level. Sizes are in µV, and positive towards shut."""

    first: Move
    top_uv: float
    depth_uv: float
    owed_uv: float = 0.0
    """How much of it only undoes an earlier look down."""
    owed_s: float = math.inf
    """How long before it that look was."""
    calm: bool = True
    """Whether nothing had just moved the trace."""
    again: Move | None = None
    """The latest further movement towards shut."""
    back_s: float | None = None
    """When it first turned back."""
    moved_s: float = 0.0
    """When it last did."""
    shut: bool = False

    @property
    def rebounded(self) -> bool:
        return self.back_s is not None and self.back_s - self.first.t_s <= QUICK_S


def is_closure(
    descent: Descent, held_uv: float, blink_uv: float, noise_uv: float, brief: bool, drift: float = 0.0
) -> bool:
    """``held_uv`` is how far down the trace was once it had settled. A ``brief`` one is a slow blink.

    ``drift`` is what was taken for drift meanwhile, as a share of the first movement.
    """
    first = descent.first
    edge_s = first.edge_s
    if first.agreement < AGREEMENT or held_uv < max(KEPT_SHARE * descent.top_uv, LEAST_NOISES * noise_uv):
        return False
    if first.sides < 2 and (edge_s < SHARP_EDGE_S or descent.top_uv > ONE_SIDE_DEPTH * blink_uv):
        return False
    if edge_s < SHARP_EDGE_S and first.agreement < SHARP_AGREEMENT:
        return False
    if edge_s > SWELL_EDGE_S and drift > SWELL_DRIFT:
        return False
    if edge_s > DOZE_EDGE_S:
        blink_uv /= 1 + min(max(drift, 0.0), DOZE_DRIFT)
    owed_uv = descent.owed_uv
    if descent.rebounded or not descent.calm:
        if edge_s < SLOW_EDGE_S:
            return False
    elif brief or descent.owed_s > LOOK_DOWN_S:
        owed_uv *= np.interp(edge_s, OWED_EDGES_S, OWED_SHARES)
    if not brief and descent.owed_s < GLANCE_S:
        owed_uv *= GLANCE_MARGIN
    needed_uv = max(np.interp(edge_s, EDGES_S, DEPTHS) * blink_uv, SHALLOWEST_UV)
    return bool(min(held_uv, descent.top_uv) - owed_uv >= needed_uv)
