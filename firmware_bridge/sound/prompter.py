"""Single sounds on request, for ``wakeline check``."""

import logging
import queue
import threading
import time
from contextlib import closing

from firmware_bridge.config import SoundConfig
from firmware_bridge.sound.speaker import Speaker
from firmware_bridge.sound.tones import Sound

log = logging.getLogger(__name__)

CLOSE_S = 1.0


class Prompter:
    """A context manager. With no speaker, making one raises ``OSError``; later, nothing raises or waits."""

    def __init__(self, config: SoundConfig) -> None:
        self.failed = False
        self._speaker = Speaker(config)
        self._asked: queue.SimpleQueue[Sound | None] = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._run, name="prompter", daemon=True)

    def __enter__(self) -> "Prompter":
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._asked.put(None)
        self._thread.join(CLOSE_S)

    def play(self, sound: Sound) -> bool:
        """False once the speaker has failed."""
        self._asked.put(sound)
        return not self.failed

    def _run(self) -> None:
        try:
            with closing(self._speaker) as speaker:
                while True:
                    wait_s = speaker.feed(time.monotonic()) - time.monotonic()
                    try:
                        sound = self._asked.get(timeout=max(wait_s, 0.0))
                    except queue.Empty:
                        continue
                    if sound is None:
                        return
                    speaker.play(sound)
        except OSError as error:
            self.failed = True
            log.warning("the speaker has failed, so follow the words and the terminal's bell: %s", error)
