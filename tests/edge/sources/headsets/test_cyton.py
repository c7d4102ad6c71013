import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edge.sources.headsets.boards import CYTON_UV_PER_COUNT
from edge.sources.headsets.cyton import CytonDecoder
from edge.sources.headsets.live import open_board
from edge.sources.simulated.cyton import EmulatedCyton, encode
from tests.support.live import collect, joined, n_samples, needs_brainflow


def full_range(n, width):
    counts = np.random.default_rng(1).integers(-(2**23), 2**23, (n, width))
    counts[:5, 0] = [-(2**23), 2**23 - 1, -1, 0, 1]
    return counts * CYTON_UV_PER_COUNT


def test_a_packet_written_out_by_the_data_sheet():
    packet = bytes.fromhex("a0 07 7fffff 800000 ffffff 000001" + "000000" * 4 + "00" * 6 + "c0")
    ((counter, *values_uv),) = CytonDecoder().feed(packet)
    assert counter == 7
    assert values_uv == pytest.approx(
        [187_500, -187_500.0223517, -0.0223517445, 0.0223517445, 0, 0, 0, 0], rel=1e-8
    )


@pytest.mark.parametrize("width", [8, 16])
@given(cuts=st.lists(st.integers(0, 700), max_size=8))
def test_bytes_may_be_cut_anywhere(width, cuts):
    samples_uv = full_range(20, width)
    data, decoder, edges = encode(samples_uv), CytonDecoder(daisy=width == 16), [0, *sorted(cuts), None]
    rows = np.concatenate([decoder.feed(data[edges[i] : edges[i + 1]]) for i in range(len(edges) - 1)])
    np.testing.assert_array_equal(rows[:, 1:], samples_uv)


@given(junk=st.binary(max_size=200))
def test_it_finds_the_packets_again_after_garbage(junk):
    samples_uv = full_range(10, 8)
    rows = CytonDecoder().feed(encode(samples_uv[:5]) + junk + b"\xa0" + encode(samples_uv[5:], 5))
    np.testing.assert_array_equal(rows[:5, 1:], samples_uv[:5])
    np.testing.assert_array_equal(rows[-3:, 1:], samples_uv[-3:])


@pytest.mark.parametrize("lost", [[2], [3], [3, 4]])
def test_half_a_daisy_sample_is_never_joined_to_another(lost):
    samples_uv = full_range(5, 16)
    packets = np.frombuffer(encode(samples_uv), np.uint8).reshape(10, -1)
    rows = CytonDecoder(daisy=True).feed(np.delete(packets, lost, axis=0).tobytes())
    whole = sorted(set(range(5)) - {packet // 2 for packet in lost})
    np.testing.assert_array_equal(rows[:, 1:], samples_uv[whole])


@needs_brainflow
@pytest.mark.parametrize(("board", "width"), [("cyton", 8), ("cyton-daisy", 16)])
def test_both_drivers_give_the_same_microvolts_on_the_same_bytes(board, width):
    samples_uv, got = full_range(600, width), {}
    for driver in ("brainflow", "serial"):
        with (
            EmulatedCyton(samples_uv, daisy=width == 16, speed=10) as cyton,
            open_board(board, serial_port=cyton.port, driver=driver) as source,
        ):
            assert driver in source.driver.lower()
            got[driver] = joined(collect(source, lambda chunks: n_samples(chunks) >= 600))
    np.testing.assert_array_equal(got["serial"], samples_uv)
    np.testing.assert_allclose(got["serial"], got["brainflow"], rtol=1e-12, atol=0)
