import math
from importlib.resources import files

import cantools
import pytest
from crccheck.crc import Crc8SaeJ1850
from hypothesis import given
from hypothesis import strategies as st

from edge.base.decision import State
from firmware_bridge import protocol
from firmware_bridge.config import CanConfig
from firmware_bridge.protocol import FLAGS, STATES, SYNC, SerialDecoder, Status, crc8, decode, encode

DBC = cantools.database.load_string((files("firmware_bridge") / "wakeline.dbc").read_text(), strict=True)
statuses = st.builds(
    Status,
    st.sampled_from(STATES),
    st.integers(0, 3),
    st.none() | st.integers(0, 200).map(lambda n: n / 200),
    st.integers(0, 100).map(lambda n: n / 100),
    *[st.booleans()] * len(FLAGS),
)


def test_version_1_keeps_its_bytes():
    body = bytes.fromhex("010402a04b022a")
    message = body + Crc8SaeJ1850.calcbytes(body)
    assert encode(Status("drowsy", 2, 0.8, 0.75, fallback=True), 42) == message


def test_every_state_of_the_detector_has_a_code():
    assert {decode(encode(Status(state), 0))[0].state for state in State} == set(STATES)


@given(statuses, st.integers(0, 1000))
def test_the_dbc_and_the_decoder_read_what_was_sent(status, counter):
    message = encode(status, counter)
    assert decode(message) == (status, counter % 256)
    assert DBC.decode_message(CanConfig().id, message) == {
        "Version": 1,
        "State": status.state,
        "Warning": status.warning,
        "Score": "none" if status.score is None else pytest.approx(status.score),
        "Quality": round(100 * status.quality),
        **{flag.title(): getattr(status, flag) for flag in FLAGS},
        "AliveCounter": counter % 256,
        "Crc": Crc8SaeJ1850.calc(message[:7]),
    }


def test_the_dbc_gives_the_period():
    assert DBC.messages[0].cycle_time == 1000 * protocol.PERIOD_S


@pytest.mark.parametrize(("score", "read"), [(math.nan, None), (-1, 0), (7, 1), (math.inf, 1)])
def test_a_wild_score_is_still_sent(score, read):
    assert decode(encode(Status("awake", score=score), 0))[0].score == read


def test_any_one_or_two_flipped_bits_are_noticed():
    whole = int.from_bytes(encode(Status("drowsy", 3, 0.9, 1), 7), "big")
    for flips in {1 << a | 1 << b for a in range(64) for b in range(64)}:
        with pytest.raises(ValueError, match="damaged"):
            decode((whole ^ flips).to_bytes(8, "big"))


def test_a_newer_version_is_refused():
    body = b"\x02" + encode(Status(), 0)[1:7]
    with pytest.raises(ValueError, match="upgrade"):
        decode(body + bytes([crc8(body)]))


@given(
    st.lists(st.tuples(st.sampled_from([b"", b"\xa5", SYNC, SYNC + b"\1\3", b"login: "]), statuses)),
    st.integers(1, 30),
)
def test_serial_frames_are_found_among_noise_however_they_are_cut(sent, size):
    stream = b"".join(noise + SYNC + encode(status, n) for n, (noise, status) in enumerate(sent))
    decoder = SerialDecoder()
    found = [
        message for at in range(0, len(stream), size) for message in decoder.feed(stream[at : at + size])
    ]
    assert found == [(status, n) for n, (_, status) in enumerate(sent)]


def sealed(body):
    return body + bytes([crc8(body)])


def test_a_blank_status_claims_nothing():
    assert encode(Status(), 0)[:7] == bytes([1, 0, 0, 255, 0, 0, 0])
    assert decode(encode(Status(quality=math.nan), 0))[0].quality == 0


@pytest.mark.parametrize("wrong", [{"state": "asleep"}, {"warning": 4}, {"warning": -1}])
def test_a_status_that_cannot_be_sent_cannot_be_made(wrong):
    with pytest.raises(ValueError, match="no status"):
        Status(**wrong)


@pytest.mark.parametrize(("at", "value"), [(1, 5), (3, 201), (3, 254), (4, 101)])
def test_a_value_out_of_range_is_refused_despite_its_crc(at, value):
    body = bytearray(encode(Status(), 0)[:7])
    body[at] = value
    with pytest.raises(ValueError, match="out of range"):
        decode(sealed(bytes(body)))


@pytest.mark.parametrize("length", [6, 8])
def test_another_length_is_refused_despite_its_crc(length):
    with pytest.raises(ValueError, match="damaged"):
        decode(sealed(encode(Status(), 0)[:length]))
