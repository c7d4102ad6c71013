import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edge.base.errors import InputError
from edge.sources.headsets.boards import (
    CounterRule,
    LossCounter,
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


@pytest.mark.parametrize("rule", [CounterRule(256), CounterRule(256, step=2), CounterRule(2**16, samples=12)])
@given(
    steps=st.lists(st.integers(1, 100), min_size=1, max_size=30),
    first=st.integers(0, 2**16),
    cut=st.integers(0, 99),
)
def test_the_counter_gives_every_loss_however_it_is_cut(rule, steps, first, cut):
    packets = first + np.cumsum([0, *steps])
    counters = np.repeat(packets * rule.step % rule.modulus, rule.samples).astype(float)
    numbers = (packets[:, None] * rule.samples + np.arange(rule.samples)).ravel()
    losses = LossCounter(rule)
    lost = np.concatenate([losses.lost_before(counters[:cut]), losses.lost_before(counters[cut:])])
    assert lost.tolist() == [0, *(np.diff(numbers) - 1)]


def test_an_unknown_counter_is_believed_only_when_it_counts_samples():
    assert LossCounter(None).lost_before(np.r_[0:50, 0:10, 13:20]).tolist() == [0] * 60 + [3] + [0] * 6
    assert not LossCounter(None).lost_before(np.repeat(np.r_[0:100, 150:160], 2)).any()
    assert not LossCounter(None).lost_before(np.arange(0, 500, 5)).any()


def test_a_counter_that_stands_still_or_is_no_number_shows_no_loss():
    assert not LossCounter(CounterRule(256)).lost_before(np.array([0, 0, 0, np.nan, 9, np.inf])).any()
