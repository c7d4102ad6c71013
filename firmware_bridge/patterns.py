"""What the driver hears and sees for each status. A pattern repeats; a character lasts ``STEP_S``."""

from firmware_bridge.protocol import Status

STEP_S = 0.1
ON, OFF = "#", "."

WARNINGS = {
    1: "###".ljust(40, OFF),  # one beep every 4 s
    2: "##..##".ljust(15, OFF),  # two every 1.5 s
    3: "###.",  # almost unbroken
}
# Three ticks, shorter than any warning's beep. The first come after 5 s, so that a bump in the road, which
# spoils a window or two, stays silent, and a driver still learns within 10 s that nothing is watching.
FAULT_SOUND = (OFF * 50 + "#.#.#").ljust(300, OFF)
SLOW_BLINK = "#####....."
WINK = "#".ljust(20, OFF)


def patterns(status: Status) -> dict[str, str]:
    """The pattern of each output pin."""
    blind = status.fault or status.state in ("no_signal", "poor_signal")
    if status.warning:
        buzzer = warning = WARNINGS[status.warning]
    else:
        buzzer = FAULT_SOUND if blind and not status.paused else OFF
        warning = WINK if status.state == "drowsy" else OFF
    if blind:
        ok, fault = OFF, SLOW_BLINK if status.state == "poor_signal" else ON
    else:
        ok = OFF if status.warning else {"awake": ON, "calibrating": SLOW_BLINK}.get(status.state, OFF)
        fault = WINK if status.fallback else OFF
    return {"buzzer": buzzer, "led_ok": ok, "led_warning": warning, "led_fault": fault}


class Alarm:
    """Follows the warning, which starts anew at each change of level and each time that the eyes shut."""

    def __init__(self) -> None:
        self._level, self._shut = 0, False

    def changes(self, status: Status) -> bool:
        """Whether a warning starts, starts anew or ends with this status."""
        closure = status.eyes_shut and not self._shut
        changed = status.warning != self._level or (closure and status.warning > 0)
        self._level, self._shut = status.warning, status.eyes_shut
        return changed


class Player:
    """Starts a pin's pattern from its beginning whenever it changes, so that a new warning sounds at once."""

    def __init__(self) -> None:
        self._playing: dict[str, tuple[str, float]] = {}
        self._alarm = Alarm()

    def levels(self, status: Status, now_s: float) -> tuple[dict[str, bool], float]:
        """Which pins are on now, and when the buzzer's next step begins."""
        if self._alarm.changes(status):
            for role in ("buzzer", "led_warning"):
                self._playing.pop(role, None)
        levels, steps = {}, {}
        for role, pattern in patterns(status).items():
            if self._playing.get(role, ("",))[0] != pattern:
                self._playing[role] = (pattern, now_s)
            steps[role] = int((now_s - self._playing[role][1]) / STEP_S + 1e-3)
            levels[role] = pattern[steps[role] % len(pattern)] == ON
        return levels, self._playing["buzzer"][1] + (steps["buzzer"] + 1) * STEP_S
