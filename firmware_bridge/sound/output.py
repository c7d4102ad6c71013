"""The status as sound."""

from firmware_bridge.config import SoundConfig
from firmware_bridge.output import Output
from firmware_bridge.patterns import Alarm
from firmware_bridge.protocol import Status
from firmware_bridge.sound.cues import Cues
from firmware_bridge.sound.speaker import Speaker
from firmware_bridge.sound.tones import WARNINGS


class SoundOutput(Output):
    """A warning cuts off a cue, and a cue waits for silence."""

    def __init__(self, config: SoundConfig, cues: Cues) -> None:
        self._speaker = Speaker(config)
        self._cues = cues
        self._alarm = Alarm()

    def send(self, status: Status, counter: int, now_s: float) -> float:
        self._cues.watch(status, now_s)
        if self._alarm.changes(status):
            self._speaker.play(WARNINGS.get(status.warning))
        if self._speaker.playing is None:
            self._speaker.play(self._cues.take(status, now_s))
        return self._speaker.feed(now_s)

    def close(self) -> None:
        self._speaker.close()
