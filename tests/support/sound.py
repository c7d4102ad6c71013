"""Listening to what ALSA's own file plugin captured. It needs no sound card."""

import ctypes.util
from itertools import groupby

import numpy as np
import pytest

from firmware_bridge.sound.tones import RATE_HZ

needs_alsa = pytest.mark.skipif(not ctypes.util.find_library("asound"), reason="libasound2 is not installed")
SLICE = RATE_HZ // 100


def capturing(path):
    """ALSA's name for a device that plays into ``path``."""
    return f"file:FILE={path},FORMAT=raw"


def samples(path):
    data = path.read_bytes() if path.exists() else b""
    return np.frombuffer(data[: len(data) // 4 * 4], "<i2")[::2] / 32_768


def notes(path):
    """Each note's start in seconds, and its pitch to the nearest 20 Hz, from the spectrum of every 10 ms."""
    audio = samples(path)
    slices = audio[: len(audio) // SLICE * SLICE].reshape(-1, SLICE)
    spectra = np.abs(np.fft.rfft(slices * np.hanning(SLICE), RATE_HZ // 10))
    pitches = np.where(np.abs(slices).max(axis=1, initial=0) > 0.005, spectra.argmax(axis=1) * 10, 0)
    found, at = [], 0
    for pitch, run in groupby(pitches.tolist()):
        length = len(list(run))
        follows = found and abs(pitch - found[-1][1]) <= 20 and pitches[at - 2 : at].all()
        if pitch and length >= 3 and not follows:
            found.append((at / 100, pitch))
        at += length
    return found


def pitches(path):
    return [pitch for _, pitch in notes(path)]


def tune(*sounds):
    """What ``pitches`` equals once these have been played."""
    return pytest.approx([pitch for sound in sounds for pitch, _ in sound.notes if pitch], abs=20)
