import subprocess
import sys
import time

import numpy as np

from edge.sources.headsets.live import open_board
from edge.sources.simulated.cyton import EmulatedCyton
from tests.support.live import collect, gaps, n_samples


def test_it_keeps_the_boards_pace_and_reports_each_send():
    sent_s = {}
    with (
        EmulatedCyton(np.zeros((100, 8)), on_send=sent_s.__setitem__) as cyton,
        open_board("cyton", serial_port=cyton.port, driver="serial") as source,
    ):
        began_s = time.monotonic()
        collect(source, lambda chunks: n_samples(chunks) == 100)
        assert cyton.finished.wait(60)
    assert list(sent_s) == list(range(100))
    assert all(at_s >= began_s + number / 250 for number, at_s in sent_s.items())


def test_the_emulator_is_a_program_too(tmp_path):
    np.save(tmp_path / "eeg.npy", np.ones((5000, 2)))
    link = tmp_path / "port"
    options = ["--link", link, "--samples", tmp_path / "eeg.npy", "--speed", "4", "--fault", "lose@1:7"]
    with subprocess.Popen(
        [sys.executable, "-m", "edge.sources.emulator", *options], stdout=subprocess.PIPE
    ) as emulator:
        try:
            assert emulator.stdout.readline().decode().strip() == str(link)
            with open_board("cyton", serial_port=str(link), driver="serial") as source:
                assert gaps(collect(source, gaps)) == [7]
        finally:
            emulator.terminate()
    assert emulator.returncode == 0 and not link.is_symlink()
