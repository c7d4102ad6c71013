"""From a Muse's packets to decisions, with no bus and no clock."""

import numpy as np
import pytest

from edge import Detector, State
from edge.sources.headsets import muse_packets as packets
from edge.sources.headsets.boards import describe_board
from edge.sources.simulated.muse import encode, read_capture
from edge.sources.simulated.simulator import SimulatedSource
from edge.sources.timeline import Timeline


def decide(board, decoder, sent):
    """``sent`` is (seconds since the start, notifications) for each packet."""
    info = describe_board(board).stream_info()
    detector, timeline = Detector(info), Timeline(256, 4, packets.SAMPLE_COUNTER, 0.0, 1.6)
    decisions = []
    for time_s, notifications in sent:
        for notification in notifications:
            decoder.feed(*notification)
        if decoder.n_ready >= 64:
            for chunk in timeline.place(decoder.rows(), time_s):
                decisions += detector.push(chunk)
    return decisions


@pytest.mark.parametrize(("name", "board"), [("data_p21", "muse"), ("data_p1041", "muse-s-athena")])
def test_an_unworn_athena_is_never_awake_and_never_warns(real_data, name, board):
    captured = read_capture(real_data / "athena" / f"{name}.txt") * 4  # long enough to calibrate and warn
    times_s = np.cumsum([packet.after_s for packet in captured])
    sent = zip(times_s, (packet.notifications for packet in captured), strict=True)
    decisions = decide(board, packets.AthenaDecoder(), sent)
    assert decisions[-1].t > 235 and not any(
        decision.warning or decision.calibration for decision in decisions
    )
    assert {decision.state for decision in decisions[10:]} <= {State.POOR_SIGNAL, State.NO_SIGNAL}
    assert np.mean([decision.state == State.POOR_SIGNAL for decision in decisions]) > 0.9


@pytest.fixture(scope="module")
def drive():
    source = SimulatedSource(duration_s=180, plan=[("awake", 180)], headset="muse")
    samples_uv = np.concatenate([chunk.samples_uv for chunk in source]).reshape(-1, 12, 4)
    return [encode(piece, number) for number, piece in enumerate(samples_uv)]


def states(drive, share, whole_packets):
    lost = np.random.default_rng(0).random((len(drive), 1 if whole_packets else 4)) < share
    sent = (
        (
            (number + 1) * 12 / 256,
            [one for at, one in enumerate(packet) if not lost[number, at % lost.shape[1]]],
        )
        for number, packet in enumerate(drive)
    )
    return [decision.state for decision in decide("muse", packets.ClassicDecoder(), sent)]


@pytest.mark.parametrize("whole_packets", [True, False])
def test_a_few_lost_packets_change_few_decisions_and_half_lost_is_never_awake(drive, whole_packets):
    clean, lossy = states(drive, 0, whole_packets), states(drive, 0.02, whole_packets)
    assert State.AWAKE in clean and np.mean([a == b for a, b in zip(clean, lossy, strict=False)]) >= 0.95
    assert State.AWAKE not in states(drive, 0.5, whole_packets)
