import subprocess
import sys

import pytest

from edge.base.errors import InputError
from edge.sources.headsets.boards import (
    ask_brainflow,
    board_ids,
    describe_board,
    find_board,
)
from tests.support.live import needs_brainflow


@pytest.mark.parametrize(
    ("board_id", "spellings"),
    [
        (0, ["cyton", "CYTON_BOARD", "0", 0, " Cyton ", "BoardIds.CYTON_BOARD", "OpenBCI Cyton"]),
        (2, ["cyton-daisy", "Cyton+Daisy", "CYTON_DAISY_BOARD", "daisy", "2"]),
        (38, ["muse-2", "muse2", "Muse 2", "MUSE_2_BOARD", "38"]),
        (-1, ["synthetic", "-1"]),
        (-3, ["playback", "PLAYBACK_FILE_BOARD", "-3"]),
    ],
)
def test_a_board_answers_to_every_spelling(board_id, spellings):
    assert {find_board(spelling) for spelling in spellings} == {(board_id, spellings[0])}


@pytest.mark.parametrize(
    ("wrong", "remedy"), [("cytn", "did you mean 'cyton'"), ("999", "choose from"), ("", "choose")]
)
def test_an_unknown_board_gets_a_suggestion(wrong, remedy):
    with pytest.raises(InputError, match=remedy):
        find_board(wrong)


@needs_brainflow
@pytest.mark.parametrize("name", ["cyton", "cyton-daisy", "muse-2016", "muse-2", "muse-s", "muse-s-athena"])
def test_the_built_in_layouts_are_brainflows(name):
    assert describe_board(name) == ask_brainflow(*find_board(name))


@needs_brainflow
def test_every_board_is_described_or_refused_with_a_reason():
    for name, board_id in board_ids().items():
        assert find_board(name)[0] == board_id
        try:
            board = describe_board(name)
        except InputError as error:
            assert "no EEG" in str(error) or "relays" in str(error)
        else:
            names = board.eeg_names or [f"E{row}" for row in board.eeg_rows]
            assert len(board.stream_info(names).channels) == len(board.eeg_rows)


@needs_brainflow
def test_a_board_that_names_no_channels_needs_the_users_names():
    ganglion = describe_board("ganglion")
    with pytest.raises(InputError, match="--channel-names"):
        ganglion.stream_info()
    with pytest.raises(InputError, match="at most 4"):
        ganglion.stream_info(["a", "b", "c", "d", "e"])
    assert ganglion.stream_info(["Fp1", "Fp2"]).channels == ("Fp1", "Fp2")


@needs_brainflow
def test_brainflow_loads_without_pkg_resources_and_leaves_no_stand_in():
    code = (
        "import sys; from edge.sources.headsets.boards import describe_board\n"
        "describe_board('cyton'); describe_board('muse'); assert 'brainflow' not in sys.modules\n"
        "print(describe_board('muse-2-bled').eeg_names); assert 'pkg_resources' not in sys.modules"
    )
    done = subprocess.run([sys.executable, "-W", "error", "-c", code], capture_output=True, text=True)
    assert "AF7" in done.stdout and done.returncode == 0, done.stderr
