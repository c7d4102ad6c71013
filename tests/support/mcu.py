"""The microcontroller's decoder, compiled for this machine."""

import ctypes
import shutil
import subprocess

import pytest

from firmware_bridge.protocol import FLAGS, STATES, Status, encode
from tests.helpers import ROOT

MCU = ROOT / "firmware_bridge/mcu"


def run(program, *args, **kwargs):
    if not shutil.which(program):
        pytest.skip(f"{program} is not installed")
    return subprocess.run([program, *args], check=True, stdout=subprocess.PIPE, **kwargs).stdout


class CStatus(ctypes.Structure):
    _fields_ = [(name, ctypes.c_uint8) for name in ("state", "warning", "score", "quality", "flags")]


def compiled(source, folder):
    run("gcc", "-std=c99", "-pipe", "-shared", "-nostdlib", "-fPIC", "-o", folder / "wakeline.so", source)
    library = ctypes.CDLL(str(folder / "wakeline.so"))
    library.wakeline_status.restype = CStatus
    library.wakeline_feed_can.restype = library.wakeline_feed_serial.restype = ctypes.c_bool
    return library


class Decoder:
    def __init__(self, library):
        self.c, self.memory = library, ctypes.create_string_buffer(b"\x55" * 64, 64)
        library.wakeline_init(self.memory)

    def can(self, data, now_ms):
        return self.c.wakeline_feed_can(
            self.memory, data, ctypes.c_size_t(len(data)), ctypes.c_uint32(now_ms)
        )

    def serial(self, data, now_ms):
        return sum(self.c.wakeline_feed_serial(self.memory, byte, ctypes.c_uint32(now_ms)) for byte in data)

    def status(self, now_ms):
        got = self.c.wakeline_status(self.memory, ctypes.c_uint32(now_ms))
        flags = {flag: bool(got.flags >> bit & 1) for bit, flag in enumerate(FLAGS)}
        score = None if got.score == 255 else got.score / 200
        return Status(STATES[got.state], got.warning, score, got.quality / 100, **flags)

    def start(self, status, now_ms=0):
        for counter in (1, 2):
            self.can(encode(status, counter), now_ms)
        assert self.status(now_ms) == status
