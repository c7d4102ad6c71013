"""Every sound, as notes. Warnings rise, and grow higher, faster and louder with the level; no cue rises."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

RATE_HZ = 48_000  # with 16-bit stereo, what every USB speaker and HDMI screen takes
CHANNELS = 2
FRAME_BYTES = 2 * CHANNELS
FADE_S = 0.005  # a note that starts or stops at once clicks
OVERTONE = 0.3  # of the third harmonic, which a small speaker plays better and road noise hides less
REST = 0.0
WAKE_UP = (REST, 0.4)  # a screen or an amplifier swallows a stream's first moment. A warning cannot wait


class Sound(NamedTuple):
    notes: tuple[tuple[float, float], ...]
    """Each note's pitch in Hz, and its length in seconds."""
    loudness: float
    repeats: bool = False

    @property
    def length_s(self) -> float:
        return sum(length_s for _, length_s in self.notes)


# Their rhythms are the buzzer's.
WARNINGS = {
    1: Sound(((660, 0.18), (880, 0.26), (REST, 3.56)), 0.6, repeats=True),
    2: Sound(((880, 0.14), (1175, 0.14), (1480, 0.26), (REST, 0.96)), 0.85, repeats=True),
    3: Sound(((1175, 0.08), (1480, 0.08), (1760, 0.08), (2350, 0.11), (REST, 0.05)), 1.0, repeats=True),
}
READY = Sound((WAKE_UP, (1047, 0.1), (REST, 0.06), (1047, 0.22)), 0.35)
BAD_CONTACT = Sound((WAKE_UP, *((440, 0.09), (REST, 0.09)) * 3), 0.5)
HEADSET_LOST = Sound((WAKE_UP, (784, 0.18), (587, 0.18), (392, 0.36)), 0.5)
LOW_BATTERY = Sound((WAKE_UP, (523, 0.35), (REST, 0.15), (349, 0.35)), 0.4)
# The prompts of ``wakeline check``. They are timed, so none waits; the last is long, to be sure it is heard.
BLINK = Sound(((1319, 0.12),), 0.4)
GLANCE = Sound(((698, 0.1), (REST, 0.05), (698, 0.1)), 0.4)
SHUT_EYES = Sound(((330, 0.6),), 0.5)
OPEN_EYES = Sound(((1568, 0.15), (2093, 0.15)) * 3, 0.6)


@lru_cache(maxsize=4)
def render(sound: Sound, volume: float) -> bytes:
    """Little-endian 16-bit frames."""
    frames = []
    for pitch_hz, length_s in sound.notes:
        count = round(length_s * RATE_HZ)
        if pitch_hz == REST:
            frames.append(bytes(count * FRAME_BYTES))
            continue
        t_s = np.arange(count) / RATE_HZ
        wave = np.sin(2 * np.pi * pitch_hz * t_s) + OVERTONE * np.sin(6 * np.pi * pitch_hz * t_s)
        wave *= np.minimum(np.minimum(t_s, length_s - t_s) / FADE_S, 1.0)
        wave *= 32_767 * sound.loudness * volume / np.abs(wave).max()
        frames.append(np.repeat(wave.astype("<i2"), CHANNELS).tobytes())
    return b"".join(frames)
