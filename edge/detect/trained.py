"""Scoring with a bundle: calibrate if its features need it, classify each window, smooth."""

import logging
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from edge.base import channels as names
from edge.base.decision import Evidence, State
from edge.base.errors import InputError
from edge.base.profile import Profile
from edge.base.stream import Floats, Ints
from edge.detect.builtin.eyes import history
from edge.models.bundle import Bundle

log = logging.getLogger(__name__)

SMOOTHING_S = 8.0  # single windows are often wrong; drowsiness lasts
HOLD_S = 1.0  # beyond one window's length: a blink that a method rejects is not poor signal
# A calibration that scores this high against the saved profile is not adopted. It is the model's own score,
# before the operating point: a strict budget must not make a drowsy start pass for a normal one.
DROWSY_CALIBRATION = 0.5


class Smoother:
    """The mean of the windows' drowsiness, weighted by how recent they are. It starts from no opinion."""

    def __init__(self) -> None:
        self.score = self._sum = self._weight = self._t_s = 0.0

    def update(self, t_s: float, drowsiness: float) -> float:
        kept = math.exp((self._t_s - t_s) / SMOOTHING_S)
        self._sum = self._sum * kept + (0.0 if drowsiness < 0 else 1.0 if drowsiness > 1 else drowsiness)
        self._weight = self._weight * kept + 1.0
        self._t_s = t_s
        self.score = self._sum / self._weight
        return self.score


def at_threshold(score: Any, threshold: Any) -> Any:
    """The score with its odds divided by the threshold's, so that the threshold lands on 0.5, where the
    policy warns. It keeps the order and the range of scores, and a threshold of 0.5 changes none of them.
    """
    drowsy = score * (1 - threshold)
    return drowsy / (drowsy + (1 - score) * threshold)


class TrainedScorer:
    """A model was trained on all of its channels, so it scores only while all of them are good."""

    def __init__(self, bundle: Bundle, channels: Sequence[str], profile: Profile) -> None:
        self._manifest = manifest = bundle.manifest
        self._model = bundle.model()
        self.signal = manifest.signal
        self.eye_history = self._model.features.eyes
        """For a model that takes it, the detector writes the eyes' history here before each window."""
        if self.eye_history is not None and len(self.eye_history) != len(history.NAMES):
            raise InputError("the model takes another eye history than this Wakeline gives; train it again")
        self.profile_key = (
            f"{manifest.method} {bundle.digest[:12]} {','.join(map(names.canonical, channels))}"
        )
        self._smoother, self._threshold = Smoother(), manifest.threshold
        self._last = Evidence(reason=State.POOR_SIGNAL)
        self._hold_until_s = 0.0

        default = self._model.features.baseline
        self._needed = 0
        if default is not None and manifest.calibration_s > 0:
            spare_s = max(0.0, manifest.calibration_s - self.signal.window_s)
            self._needed = math.floor(spare_s / self.signal.hop_s + 1e-6) + 1
        self._seen = 0
        self._total = np.zeros(0 if default is None else len(default))
        self._scores: list[float] = []
        self._saved = self._read(profile.baseline(self.profile_key))
        self._use(self._saved)

    @property
    def calibration(self) -> float:
        return self._seen / self._needed if self._needed else 1.0

    def baseline(self) -> dict[str, Any] | None:
        """The first complete calibration. Later drives never move it, so it cannot drift towards drowsy."""
        if self._saved is not None:
            return {"mean": self._saved.tolist()}
        return {"mean": (self._total / self._seen).tolist()} if self._seen == self._needed > 0 else None

    def snapshot(self) -> dict[str, Any] | None:
        return {"mean": self._today.tolist()} if self._today is not None and self.calibration >= 1 else None

    def resume(self, saved: dict[str, Any]) -> None:
        if (mean := self._read(saved)) is not None:
            self._total, self._seen = mean * self._needed, self._needed
            self._use(mean)

    def score(self, t_s: float, window_uv: Floats, quality: Ints) -> Evidence:
        if any(quality.tolist()):
            self._hold_until_s = 0.0
            return Evidence(reason=State.POOR_SIGNAL)
        calibrating = self._seen < self._needed
        if calibrating and self._saved is None:
            evidence = Evidence(reason=State.CALIBRATING) if self._learn(window_uv) else None
        else:
            evidence = self._classify(t_s, window_uv)
            if calibrating and evidence is not None and evidence.score is not None:
                self._scores.append(self._smoother.score)
                self._learn(window_uv)
        if evidence is None:
            held = t_s <= self._hold_until_s
            return (
                Evidence(self._last.score, self._last.reason) if held else Evidence(reason=State.POOR_SIGNAL)
            )
        self._last, self._hold_until_s = evidence, t_s + self.signal.window_s + HOLD_S
        return evidence

    def _classify(self, t_s: float, window_uv: Floats) -> Evidence | None:
        predicted = self._model.predict(window_uv)
        if predicted is None:
            return None
        outputs, manifest = predicted.tolist(), self._manifest
        classes, weights = manifest.classes, manifest.score_weights
        total, best, probabilities = 0.0, 0, {}
        for at, output in enumerate(outputs):  # one plain loop costs half of what sum, max and zip would
            total += output * weights[at]
            if classes:
                probabilities[classes[at]] = output
                if output > outputs[best]:
                    best = at
        drowsiness = manifest.score_offset + total
        if not math.isfinite(drowsiness):
            return None
        score = at_threshold(self._smoother.update(t_s, drowsiness), self._threshold)
        if not classes:
            return Evidence(score, estimate=outputs[0])
        return Evidence(score, None, classes[best], probabilities)

    def _learn(self, window_uv: Floats) -> bool:
        summary = self._model.features.summarise(window_uv)
        if summary is None or not np.isfinite(summary).all():
            return False
        self._total += summary
        self._seen += 1
        if self._seen == self._needed and (not self._scores or np.mean(self._scores) < DROWSY_CALIBRATION):
            self._use(self._total / self._seen)
        return True

    def _use(self, mean: Floats | None) -> None:
        self._today = mean
        self._model.features.set_baseline(mean)

    def _read(self, saved: dict[str, Any] | None) -> Floats | None:
        if saved is None:
            return None
        try:
            mean = np.array(saved["mean"], np.float64)
            if mean.shape == self._total.shape and np.isfinite(mean).all():
                return mean
        except (KeyError, TypeError, ValueError):
            pass
        log.warning("the profile's entry for this model is damaged, so calibration starts afresh")
        return None
