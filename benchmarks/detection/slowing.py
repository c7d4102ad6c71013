"""The table of docs/detector.md: how early the slowing rule warns of sleep, against how often it is wrong."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from edge import PolicyConfig, open_recording
from edge.base.decision import Evidence
from edge.base.profile import Profile
from edge.detect.builtin.scorer import ALLOWANCE, SIGNAL, BuiltinScorer
from edge.detect.policy import Policy
from edge.dsp.windowing import Windower

ALLOWANCES = (0.55, ALLOWANCE, 0.2, 0.05, -0.1)
RATES_HZ = {1: 100, 3: 50, 5: 200}  # of the DREAMS excerpts
STAGE_S, N2 = 5.0, 2  # their hypnograms count down from 5, awake, to 0
CALIBRATED_S = 102.0


def table(data: Path) -> list[Sequence[str]]:
    awake = [_warned(path, None) for path in sorted(data.glob("awake/*.edf"))]
    hours = sum(map(len, awake)) * SIGNAL.hop_s / 3600
    counts = sum((np.diff(day.astype(int), axis=0) > 0).sum(axis=0) for day in awake)
    shares = np.concatenate(awake).mean(axis=0)
    firsts_s, asleep = [], []
    for excerpt, rate_hz in RATES_HZ.items():
        warned = _warned(data / f"sleep-onset/excerpt{excerpt}.txt", rate_hz)
        stages = np.loadtxt(data / f"sleep-onset/Hypnogram_excerpt{excerpt}.txt", skiprows=1)
        t_s = (np.arange(len(warned)) + 1) * SIGNAL.hop_s
        firsts_s.append(np.where(warned.any(axis=0), t_s[warned.argmax(axis=0)], np.nan))
        deep = stages[((t_s - SIGNAL.hop_s) / STAGE_S).astype(int)] <= N2
        asleep.append(warned[deep & (t_s > CALIBRATED_S)].mean(axis=0))
    header = ("Allowance", "First warning in excerpt 1", "N2 or deeper under a warning, excerpts 1, 3, 5")
    rows: list[Sequence[str]] = [(*header, f"False warnings in {hours:.1f} h", "Awake time under one")]
    for n, (allowance, count) in enumerate(zip(ALLOWANCES, np.asarray(counts).tolist(), strict=True)):
        label = f"**{allowance:g}, in use**" if allowance == ALLOWANCE else f"{allowance:g}"
        sleep = ", ".join(f"{share[n]:.0%}" for share in asleep)
        false = f"{count} ({count / hours:.2f} an hour)"
        rows.append((label, f"{firsts_s[0][n]:g} s", sleep, false, f"{shares[n]:.2%}"))
    return rows


def _warned(path: Path, rate_hz: float | None) -> NDArray[np.bool_]:
    """Shape (hops, allowances). These recordings have no electrode near the eyes."""
    with open_recording(path, rate_hz=rate_hz) as source:
        info = source.info
        windower = Windower(info, range(len(info.channels)), SIGNAL)
        scorers = [BuiltinScorer(info.channels, info.rate_hz, Profile(), allowance=a) for a in ALLOWANCES]
        policies = [Policy(PolicyConfig()) for _ in ALLOWANCES]
        rows = []
        for chunk in source:
            for t_s, window_uv, quality, _ in windower.push(chunk):
                found = [
                    Evidence() if window_uv is None else s.score(t_s, window_uv, quality) for s in scorers
                ]
                rows.append([policy.update(t_s, e)[1] > 0 for policy, e in zip(policies, found, strict=True)])
    return np.array(rows)
