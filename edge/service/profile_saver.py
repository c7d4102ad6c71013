"""Saving the driver's profile without ever making detection wait for the disk."""

import logging
import queue
import threading
from pathlib import Path

from edge.base.decision import Decision
from edge.base.profile import Profile, save_profile
from edge.detect.detector import Detector

log = logging.getLogger(__name__)

SAVE_EVERY_S = 300.0  # of signal; a car's power goes without notice, and an SD card wears
CLOSE_S = 3.0


class ProfileSaver:
    """Saves once calibration is complete, then now and again if the baseline has moved, and on closing."""

    def __init__(self, detector: Detector, path: Path) -> None:
        self._detector = detector
        self._path = path
        self._due_s = 0.0
        self._saved: Profile | None = None
        self._failing = False
        self._queue: queue.SimpleQueue[Profile | None] = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._write, name="profile", daemon=True)
        self._thread.start()

    def update(self, decision: Decision) -> None:
        if decision.t >= self._due_s and decision.calibration >= 1:
            self._due_s = decision.t + SAVE_EVERY_S
            if self._queue.empty():
                self._offer()

    def close(self) -> None:
        self._offer()
        self._queue.put(None)
        self._thread.join(CLOSE_S)

    def _offer(self) -> None:
        if (profile := self._detector.profile(partial=True)) is not None:
            self._queue.put(profile)

    def _write(self) -> None:
        while (profile := self._queue.get()) is not None:
            if profile == self._saved:
                continue
            try:
                save_profile(profile, self._path)
            except OSError as error:
                if not self._failing:
                    log.warning("cannot save the driver profile %s: %s", self._path, error.strerror)
                self._failing = True
            else:
                self._saved, self._failing = profile, False
