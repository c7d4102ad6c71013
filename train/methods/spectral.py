"""Wakeline's own method: spectrum, covariance and blinks against the driver's baseline, and LightGBM."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from edge.base.channels import electrode, is_forehead
from edge.base.errors import InputError
from edge.base.stage import Stage
from edge.base.stream import Floats
from edge.dsp.spec import SignalSpec
from edge.features.base import Features
from edge.features.spectral import Extractor, count_features
from train.methods.parts.base import Method, extract
from train.methods.parts.boosting import fit_booster, predict_booster
from train.windows import Windows

MAX_DEPTH = 8
# A dataset holds many windows and few people, so nothing may fit one person closely: thresholds are drawn at
# random, and each tree sees a quarter of the features.
REGULARISATION = {"extra_trees": True, "feature_fraction": 0.25, "lambda_l2": 10.0, "max_bin": 63}
LEAF_WINDOWS = 40

# Forehead, temporal, frontal, central, parietal, occipital, and names that are no electrode. The first match.
_REGIONS = (
    r"(FP|AF|N).*",
    r".*T.*|P(7|8|9|10)",
    r"F(FC)?[\dZ].*",
    r"(F?C|CP[\dZ]).*",
    r"(CPP|P[\dZP]).*",
    ".+",
    "",
)


@dataclass(frozen=True)
class Options:
    rounds: int = 300
    depth: int = 1  # one split a tree makes the model additive, which carried over best to unseen people
    learning_rate: float = 0.05

    def __post_init__(self) -> None:
        if self.rounds < 1 or not 1 <= self.depth <= MAX_DEPTH or self.learning_rate <= 0:
            raise InputError(
                f"spectral needs at least 1 round, a depth of 1 to {MAX_DEPTH}, and a learning_rate above 0"
            )


class BandPowers(Features):
    """For a features-only dataset: each log power, each band's mean over channels, and that mean's shape."""

    def __init__(self, stage: Stage, signal: SignalSpec, channels: Sequence[str]) -> None:
        super().__init__(stage, signal, channels)
        self.n_features = len(stage.arrays["baseline"])

    def summarise(self, window_uv: Floats) -> Floats | None:
        spectrum = window_uv.mean(axis=1)
        row = np.concatenate([window_uv.ravel(), spectrum, spectrum - spectrum.mean()])
        return row if np.isfinite(row).all() else None

    def compute(self, window_uv: Floats) -> Floats | None:
        row = self.summarise(window_uv)
        return row if row is None or self.baseline is None else row - self.baseline


class Spectral(Method):
    name = "spectral"
    signal = SignalSpec(rate_hz=128.0, band_hz=(1.0, 40.0), window_s=2.0, hop_s=0.5)
    Options = Options
    regresses = True
    takes_band_powers = True

    def fit(self, train: Windows, target: Windows | None = None) -> None:
        self.stage = _blank_stage(train)
        rows = self._features(train)
        accepted = np.flatnonzero(np.isfinite(rows).all(axis=1))
        train, rows = train[accepted], rows[accepted]
        means = {
            person: rows[train.calibration & (train.subject == person)].mean(axis=0)
            for person in train[train.calibration].people
        }
        default = low = high = rows.mean(axis=0)  # trained with no calibration, it must not be moved by one
        if means:
            # The people seen, widened by the spread of their calibration windows: a driver who starts far
            # outside that is more likely drowsy than unusual.
            seen, margin = np.array(list(means.values())), rows[train.calibration].std(axis=0)
            default, low, high = seen.mean(axis=0), seen.min(axis=0) - margin, seen.max(axis=0) + margin
        self.stage = _with_baseline(self.stage, default, low, high)
        for person in train.people:
            rows[train.subject == person] -= means.get(person, default)
        self.booster = fit_booster(
            rows,
            train.y,
            len(train.classes),
            self.options.rounds,
            self.seed,
            max_depth=self.options.depth,
            num_leaves=2**self.options.depth,
            learning_rate=self.options.learning_rate,
            min_data_in_leaf=max(1, min(LEAF_WINDOWS, len(rows) // 10)),
            **REGULARISATION,
        )

    def predict(self, windows: Windows, calibration: Windows | None = None) -> Floats:
        rows = self._features(windows, calibration)
        return np.where(np.isnan(rows[:, :1]), np.nan, predict_booster(self.booster, rows))

    def export(self, folder: Path, targets: Sequence[str]) -> tuple[Stage, Stage]:
        from train.export.trees import export_trees

        return self.stage, export_trees(self.booster, folder, targets)

    def _features(self, windows: Windows, calibration: Windows | None = None) -> Floats:
        family = Extractor if windows.band_centres_hz is None else BandPowers
        return extract(family(self.stage, windows.signal, windows.channels), windows, calibration)


def region_weights(channels: Sequence[str]) -> Floats:
    """Shape (regions present, 3, channels): the means of each one's left channels, right ones, and all."""
    places = [electrode(name) or "" for name in channels]
    region = np.array(
        [[bool(re.fullmatch(rule, place)) for rule in _REGIONS].index(True) for place in places]
    )
    number = np.array([int(re.sub(r"\D", "", place) or 0) for place in places])
    weights = []
    for members in (region == present for present in np.unique(region)):
        left, right = members & (number % 2 == 1), members & (number % 2 == 0) & (number > 0)
        paired = left.any() and right.any()
        weights.append([chosen / max(chosen.sum(), 1) for chosen in (left & paired, right & paired, members)])
    return np.array(weights)


def _blank_stage(windows: Windows) -> Stage:
    """The features of these channels, with a baseline of zero."""
    channels = windows.channels
    if windows.band_centres_hz is None:
        regions = region_weights(channels)
        forehead = np.flatnonzero([is_forehead(name) for name in channels])
        stage = Stage("spectral", arrays={"regions": regions, "forehead": forehead})
        zero = np.zeros(count_features(len(channels), len(regions), bool(len(forehead))))
    else:
        stage, zero = Stage("band powers"), np.zeros(windows.length * (len(channels) + 2))
    return _with_baseline(stage, zero, zero, zero)


def _with_baseline(stage: Stage, default: Floats, low: Floats, high: Floats) -> Stage:
    return replace(
        stage, arrays={**stage.arrays, "baseline": default, "baseline_low": low, "baseline_high": high}
    )


METHOD = Spectral
