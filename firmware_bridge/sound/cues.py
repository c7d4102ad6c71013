"""When a cue is due. A driver must know whether they are watched, and unplugs a device that nags."""

import math

from firmware_bridge.protocol import Status
from firmware_bridge.sound.tones import BAD_CONTACT, HEADSET_LOST, LOW_BATTERY, READY, Sound

# How long each fault lasts before it is announced. Both are within 10 s; a yawn or a bump spoils a few.
PATIENCE_S = {HEADSET_LOST: 5.0, BAD_CONTACT: 8.0}
STARTING_S = 20.0  # a start shows a fault too, and takes most of this on a small board
STEADY_S = 3.0  # of good signal, which ends a fault
MAX_STEADY_S = 120.0
CALM_S = 600.0  # of good signal, after which earlier faults are forgotten
REMIND_FAULT_S = 300.0
REMIND_BATTERY_S = 1200.0


class Cues:
    """It outlives the speaker, so that a loose plug does not repeat what was said."""

    def __init__(self) -> None:
        self._now_s: float | None = None
        self._started = False
        self._fault: Sound | None = None
        self._blind_s, self._good_s = -STARTING_S, 0.0
        self._ready = False
        """Whether the last that the driver heard was ``READY``."""
        self._steady_s = STEADY_S
        self._told: set[Sound] = set()
        self._remind_fault_at_s = self._remind_battery_at_s = -math.inf

    def watch(self, status: Status, now_s: float) -> None:
        step_s = 0.0 if self._now_s is None else now_s - self._now_s
        self._now_s = now_s
        if self._fault:
            self._blind_s += step_s
        else:
            self._good_s += step_s
        if not self._started and not status.fault:
            self._started, self._blind_s = True, 0.0
        if status.fault or status.state == "no_signal":
            self._fault = HEADSET_LOST
        else:
            self._fault = BAD_CONTACT if status.state == "poor_signal" or not status.quality else None
        if self._fault:
            self._good_s = 0.0
        if self._good_s >= STEADY_S:
            self._blind_s = 0.0
        if self._good_s >= CALM_S:
            self._steady_s = STEADY_S

    def take(self, status: Status, now_s: float) -> Sound | None:
        """The cue to play now. Call it only when nothing sounds: what is due then counts as heard."""
        if self._fault:
            news = self._fault not in self._told or now_s >= self._remind_fault_at_s
            if news and self._blind_s >= PATIENCE_S[self._fault] and not status.paused:
                if self._ready:  # each relapse doubles the proof needed, so a loose band falls quiet
                    self._steady_s = min(2 * self._steady_s, MAX_STEADY_S)
                self._ready, self._remind_fault_at_s = False, now_s + REMIND_FAULT_S
                self._told.add(self._fault)
                return self._fault
        elif not self._ready and self._good_s >= self._steady_s:
            self._ready, self._told = True, set()
            return READY
        if status.battery_low and now_s >= self._remind_battery_at_s:
            self._remind_battery_at_s = now_s + REMIND_BATTERY_S
            return LOW_BATTERY
        return None
