"""Playing one sound at a time, in step with the clock."""

from firmware_bridge.config import SoundConfig
from firmware_bridge.sound import cards
from firmware_bridge.sound.alsa import BUFFER_S
from firmware_bridge.sound.tones import FRAME_BYTES, RATE_HZ, Sound, render

STEP_S = 0.1  # between writes while a sound plays
FIRST_WRITE_S = BUFFER_S + 0.05  # more than fits, which starts the device
AHEAD_S = BUFFER_S - STEP_S  # less than fits, so that no later write waits
IDLE_S = 1.0
TAIL_S = 0.3  # the last note is still on its way through the device
LOOK_EVERY_S = 3.0  # for a better speaker that was plugged in meanwhile


class Speaker:
    """Used by one thread. While it is silent the stream stays open but stopped, which costs nothing."""

    def __init__(self, config: SoundConfig) -> None:
        self._config = config
        self._cards = cards.listing()
        self._stream = cards.open_stream(config.device)
        self._look_at_s = 0.0
        self._unsettled = False
        self.playing: Sound | None = None
        self._started_s: float | None = None
        self._written = 0  # frames of the sound that plays

    @property
    def device(self) -> str:
        return self._stream.device

    def play(self, sound: Sound | None) -> None:
        """Cut off whatever sounds. The next ``feed`` begins this from its first note."""
        if self._written:
            self._stream.silence()
        self.playing, self._started_s, self._written = sound, None, 0

    def feed(self, now_s: float) -> float:
        """Keep the device supplied. Returns the time at which to do so again."""
        self._stream.check_present()
        self._follow_cards(now_s)
        if (sound := self.playing) is None:
            return now_s + IDLE_S
        if self._started_s is not None and now_s - self._started_s > self._written / RATE_HZ:
            self.play(sound if sound.repeats else None)  # this thread was held up until the buffer ran dry
            return self.feed(now_s)
        if self._started_s is None:
            self._started_s = now_s
        played_s = now_s - self._started_s
        if not sound.repeats and played_s > sound.length_s + TAIL_S:
            self.play(None)
            return now_s
        ahead_s = AHEAD_S if self._written else FIRST_WRITE_S
        self._write(sound, round((played_s + ahead_s) * RATE_HZ) - self._written)
        return now_s + STEP_S

    def close(self) -> None:
        self._stream.close()

    def _write(self, sound: Sound, count: int) -> None:
        whole, size = render(sound, self._config.volume), max(count, 0) * FRAME_BYTES
        at = self._written * FRAME_BYTES
        if sound.repeats:
            frames = whole[(start := at % len(whole)) : start + size]
            while len(frames) < size:
                frames += whole[: size - len(frames)]
        else:
            frames = whole[at : at + size].ljust(size, b"\0")
        self._stream.write(frames)
        self._written += size // FRAME_BYTES

    def _follow_cards(self, now_s: float) -> None:
        if now_s < self._look_at_s:
            return
        self._look_at_s = now_s + LOOK_EVERY_S
        if (listed := cards.listing()) != self._cards:
            # A new card is listed before udev lets this user open it, so it is tried at the next look.
            self._cards, self._unsettled = listed, True
        elif self._unsettled:
            self._unsettled = False
            self._stream.close()
            self._stream = cards.open_stream(self._config.device)
            self._started_s, self._written = None, 0
