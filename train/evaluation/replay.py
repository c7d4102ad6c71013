"""What the driver would have heard: held-out outputs through the car's smoother and policy."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from edge.base.decision import Evidence, State
from edge.base.stream import Floats, Ints
from edge.detect.policy import Policy, PolicyConfig
from edge.detect.trained import HOLD_S, SMOOTHING_S, Smoother
from edge.dsp.spec import SignalSpec
from train.evaluation.metrics import Row
from train.windows import Windows

MIN_UNBROKEN_SHARE = 0.25  # poor contact breaks up a real drive too
_NO_SCORE = Evidence(reason=State.POOR_SIGNAL)
_ROUNDING = 1e-9

Rule = tuple[tuple[float, ...], float]


@dataclass
class Tally:
    awake_s: float = 0.0
    warned_awake_s: float = 0.0
    false_warnings: int = 0
    delays_s: list[float | None] = field(default_factory=list)
    """One for each drowsy episode; None where no warning came."""


def is_continuous(windows: Windows) -> bool:
    """Whether most windows lie in unbroken stretches that outlast the smoother; separate epochs do not."""
    step_s = _step_s(windows)
    broken = (np.diff(windows.recording) != 0) | ~np.isclose(np.diff(windows.t_s), step_s, rtol=1e-3)
    lengths = np.diff(np.flatnonzero([True, *broken, True]))
    return bool(lengths[(lengths - 1) * step_s >= SMOOTHING_S].sum() >= MIN_UNBROKEN_SHARE * len(windows))


def warning_levels(t_s: Floats, drowsiness: Floats, signal: SignalSpec) -> Ints:
    """The level after each window of one recording, with the default policy and no acknowledgement.

    A rejected window (NaN) holds the last score as the car does; a hop with no window is poor signal.
    """
    smoother, policy = Smoother(), Policy(PolicyConfig())
    levels = np.zeros(len(t_s), np.int64)
    last, hold_until_s, previous_s = _NO_SCORE, 0.0, 0.0
    for position, (now_s, value) in enumerate(zip(t_s.tolist(), drowsiness.tolist(), strict=True)):
        if now_s - previous_s > 1.5 * signal.hop_s:
            policy.update(now_s - signal.hop_s, _NO_SCORE)
            hold_until_s = 0.0
        if math.isfinite(value):
            last, hold_until_s = Evidence(smoother.update(now_s, value)), now_s + signal.window_s + HOLD_S
        levels[position] = policy.update(now_s, last if now_s <= hold_until_s else _NO_SCORE)[1]
        previous_s = now_s
    return levels


def replay(windows: Windows, outputs: Floats, rule: Rule) -> Tally:
    """One person's recordings, each a drive of its own.

    A warning is false when it begins in the first class, or where a continuous label scores 0. An episode is
    a run of the last class, or of labels that score 0.5 or more. The states between count as neither.
    """
    weights, offset = rule
    drowsiness = outputs @ np.array(weights) + offset
    truth = np.array(weights)[windows.y] if windows.classes else windows.y * weights[0] + offset
    tally, signal = Tally(), windows.signal
    held_s = np.arange(round(_step_s(windows) / signal.hop_s)) * signal.hop_s
    for recording in np.unique(windows.recording):
        here = np.flatnonzero(windows.recording == recording)
        here = here[np.unique(windows.t_s[here], return_index=True)[1]]
        t_s = (windows.t_s[here, None] + held_s).ravel()
        here = here.repeat(len(held_s))
        awake, drowsy = truth[here] <= _ROUNDING, truth[here] >= 0.5
        warned = warning_levels(t_s, drowsiness[here], signal) > 0
        tally.awake_s += int(awake.sum()) * signal.hop_s
        tally.warned_awake_s += int((awake & warned).sum()) * signal.hop_s
        tally.false_warnings += int((awake & (np.diff(warned.astype(int), prepend=0) > 0)).sum())
        edges = np.flatnonzero(np.diff(drowsy, prepend=False, append=False))
        for first, end in edges.reshape(-1, 2):
            heard_s = t_s[first:end][warned[first:end]]
            began_s = t_s[first] - signal.window_s
            tally.delays_s.append(float(heard_s[0] - began_s) if len(heard_s) else None)
    return tally


def summarise(tallies: Sequence[Tally]) -> Row:
    """A warning that never clears counts once, so the awake time under one stands beside the rate."""
    awake_s = sum(tally.awake_s for tally in tallies)
    episodes = [delay_s for tally in tallies for delay_s in tally.delays_s]
    delays_s = [delay_s for delay_s in episodes if delay_s is not None]
    false_warnings = sum(tally.false_warnings for tally in tallies)
    return {
        "false_warnings_per_hour": 3600 * false_warnings / awake_s if awake_s else None,
        "awake_time_warned": sum(tally.warned_awake_s for tally in tallies) / awake_s if awake_s else None,
        "awake_hours": awake_s / 3600,
        "delay_s": float(np.median(delays_s)) if delays_s else None,
        "episodes": len(episodes),
        "missed": len(episodes) - len(delays_s),
    }


def _step_s(windows: Windows) -> float:
    """Published band powers come once a window, so each is held for all the hops until the next."""
    return windows.signal.hop_s if windows.band_centres_hz is None else windows.signal.window_s
