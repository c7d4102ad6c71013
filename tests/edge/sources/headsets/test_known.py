import pytest

from edge.sources.headsets.boards import board_ids, describe_board
from edge.sources.headsets.known import HEADSETS, known_board
from tests.support.live import needs_brainflow


@pytest.mark.parametrize(
    ("board", "rail_uv", "high_pass_hz"),
    [("cyton", 187_500, 0), ("muse-2", 1000, 2), ("muse-s-athena", 725, 2), ("muse", 725, 2)],
)
def test_a_boards_stream_carries_its_rails_and_high_pass(board, rail_uv, high_pass_hz):
    info = describe_board(board).stream_info()
    assert set(info.rails_uv) == {(-rail_uv, rail_uv)} and info.high_pass_hz == high_pass_hz


def test_nothing_is_assumed_of_a_board_that_is_not_in_the_table():
    unknown = known_board("muse-3")
    assert (unknown.rail_uv, unknown.counter, unknown.high_pass_hz) == (None, None, None)


@needs_brainflow
def test_every_row_for_a_board_finds_one_and_agrees_with_brainflow():
    found = {known_board(name).name: name for name in reversed(board_ids())}  # the first of each
    for row in HEADSETS.values():
        if row.boards:
            board = describe_board(found[row.name])
            assert board.rate_hz == row.rate_hz, row.name
            assert row.eeg_names is None or board.eeg_names in (None, row.eeg_names), row.name
