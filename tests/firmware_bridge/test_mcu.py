import ctypes
import random
import shutil
import subprocess

import pytest

from firmware_bridge.protocol import FLAGS, STATES, SYNC, Status, crc8, encode
from tests.helpers import ROOT

MCU = ROOT / "firmware_bridge/mcu"
STRICT = ["-std=c99", "-pedantic", "-Wall", "-Wextra", "-Wconversion", "-Werror"]
AWAKE, DROWSY = Status("awake", 0, 0.1, 1.0), Status("drowsy", 3, 0.9, 0.5)
FAULT = Status(fault=True)


def run(program, *args, **kwargs):
    if not shutil.which(program):
        pytest.skip(f"{program} is not installed")
    return subprocess.run([program, *args], check=True, stdout=subprocess.PIPE, **kwargs).stdout


class CStatus(ctypes.Structure):
    _fields_ = [(name, ctypes.c_uint8) for name in ("state", "warning", "score", "quality", "flags")]


@pytest.fixture(scope="module")
def library(tmp_path_factory):
    path = tmp_path_factory.mktemp("mcu") / "wakeline.so"
    run("gcc", *STRICT, "-O2", "-shared", "-fPIC", "-o", path, MCU / "wakeline.c")
    library = ctypes.CDLL(str(path))
    library.wakeline_status.restype = CStatus
    library.wakeline_feed_can.restype = library.wakeline_feed_serial.restype = ctypes.c_bool
    return library


class Decoder:
    def __init__(self, library):
        self.c, self.memory = library, ctypes.create_string_buffer(b"\x55" * 64)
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


@pytest.fixture
def mcu(library):
    return Decoder(library)


def test_it_reads_the_python_encoder_through_noise(mcu):
    rng = random.Random(0)
    mcu.start(AWAKE)
    for n in range(3, 600):
        flags = (rng.random() < 0.5 for _ in FLAGS[1:])
        score = rng.choice([None, rng.randint(0, 200) / 200])
        status = Status(
            rng.choice(STATES), rng.randint(0, 3), score, rng.randint(0, 100) / 100, False, *flags
        )
        noise = rng.choice([b"", SYNC, rng.randbytes(13)])
        assert mcu.serial(noise + SYNC + encode(status, n), n * 100) == 1
        assert mcu.status(n * 100) == status


def test_it_is_at_fault_until_the_counter_moves(mcu):
    assert mcu.status(0) == FAULT
    mcu.can(encode(AWAKE, 5), 0)
    assert mcu.status(0) == FAULT


@pytest.mark.parametrize("start_ms", [0, 2**32 - 250])
def test_a_stopped_counter_is_a_fault(mcu, start_ms):
    mcu.start(AWAKE, start_ms)
    for ms in range(100, 3000, 100):
        assert mcu.can(encode(AWAKE, 2), start_ms + ms)
        assert mcu.status(start_ms + ms) == (AWAKE if ms <= 500 else FAULT)
    assert mcu.status(start_ms + 2**32) == FAULT


def test_a_warning_outlasts_silence_and_the_senders_restart(mcu):
    mcu.start(DROWSY)
    assert mcu.status(501) == Status(warning=3, fault=True)
    for counter in (7, 8, 9):
        mcu.can(encode(FAULT, counter), 5000)
    assert mcu.status(5000) == Status(warning=3, fault=True)
    mcu.start(AWAKE, 5100)


def test_damaged_newer_and_impossible_messages_are_ignored(mcu):
    good = encode(AWAKE, 1)
    assert not mcu.can(good[:7], 0)
    for at, value in enumerate((2, 5, 4, 201, 101)):
        body = good[:at] + bytes([value]) + good[at + 1 : 7]
        assert not mcu.can(body + good[7:], 0)
        assert not mcu.can(body + bytes([crc8(body)]), 0)


def test_it_links_for_a_cortex_m4_with_no_library(tmp_path):
    flags = ["-mcpu=cortex-m4", "-mthumb", "-Os", "-ffreestanding", "-nostdlib", "-Wl,-e,wakeline_init"]
    run("arm-none-eabi-gcc", *STRICT, *flags, "-o", tmp_path / "m4.elf", MCU / "wakeline.c")
    assert 100 < int(run("arm-none-eabi-size", tmp_path / "m4.elf").splitlines()[1].split()[0]) < 1024


ARDUINO = """
#include <cstdint>
#include <cstdio>
enum { LOW, HIGH, OUTPUT };
static int pins[16], next;
static struct {
  void begin(long) {}
  int available() { return (next = getchar()) + 1; }
  int read() { return next; }
} Serial;
static void pinMode(int, int) {}
static void digitalWrite(int pin, int level) { pins[pin] = level; }
static uint32_t millis() { return 1000; }
#include "mcu.ino"
int main() { setup(); loop(); printf("%d%d%d", pins[BUZZER_PIN], pins[OK_LED_PIN], pins[FAULT_LED_PIN]); }
"""


def test_the_sketch_runs_on_a_stand_in_for_the_arduino_core(tmp_path):
    (tmp_path / "main.cpp").write_text(ARDUINO)
    run("gcc", "-c", MCU / "wakeline.c", cwd=tmp_path)
    run("g++", "-Wall", "-Werror", "-I", MCU, "main.cpp", "wakeline.o", "-o", "sketch", cwd=tmp_path)
    for status, pins in ((AWAKE, b"010"), (DROWSY, b"100"), (FAULT, b"001")):
        assert run(tmp_path / "sketch", input=b"".join(SYNC + encode(status, n) for n in (1, 2))) == pins
