import random

import pytest

from firmware_bridge.protocol import FLAGS, STATES, SYNC, Status, crc8, encode
from tests.support.mcu import MCU, Decoder, compiled

AWAKE, DROWSY = Status("awake", 0, 0.1, 1.0), Status("drowsy", 3, 0.9, 0.5)
FAULT = Status(fault=True)
SIZE = 28  # of wakeline_t


@pytest.fixture(scope="module")
def library(tmp_path_factory):
    return compiled(MCU / "wakeline.c", tmp_path_factory.mktemp("mcu"))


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


def test_any_flipped_bit_is_noticed(mcu):
    """Most of these leave every value in range, so only the CRC can tell."""
    whole = int.from_bytes(encode(AWAKE, 1), "big")
    assert not any(mcu.can((whole ^ 1 << bit).to_bytes(8, "big"), 0) for bit in range(64))


def test_a_longer_payload_is_another_message(mcu):
    assert not mcu.can(encode(AWAKE, 1) + b"\0", 0)


@pytest.mark.parametrize("sync", [b"\xa5\0", b"\0\x5a"])
def test_a_serial_frame_needs_both_sync_bytes(mcu, sync):
    assert not mcu.serial(sync + encode(AWAKE, 1), 0)


def test_the_first_counter_may_be_zero(mcu):
    for counter in (0, 1):
        mcu.can(encode(AWAKE, counter), 0)
    assert mcu.status(0) == AWAKE


def test_one_late_frame_neither_revives_it_nor_ends_a_warning(mcu):
    mcu.start(DROWSY)
    mcu.can(encode(AWAKE, 3), 501)  # with no call for the status in between
    assert mcu.status(501) == Status(warning=3, fault=True)


def test_a_sender_at_fault_can_still_raise_the_warning(mcu):
    mcu.start(Status("drowsy", 1))
    mcu.can(encode(Status(warning=2, fault=True), 3), 100)
    assert mcu.status(100) == Status(warning=2, fault=True)


def test_silence_ends_a_pause_and_shut_eyes_but_keeps_the_other_flags(mcu):
    lasting = {"fallback": True, "simulated": True, "battery_low": True}
    mcu.start(Status("drowsy", 2, paused=True, eyes_shut=True, **lasting))
    assert mcu.status(501) == Status(warning=2, fault=True, **lasting)


def test_it_clears_its_own_memory_and_no_more(mcu):
    assert mcu.memory.raw == bytes(SIZE) + b"\x55" * (64 - SIZE)


def test_serial_noise_leaves_a_stopped_sender_at_fault(mcu):
    mcu.serial(b"\1" * 20, 0)
    assert mcu.status(0) == FAULT
