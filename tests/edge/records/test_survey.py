import numpy as np

from edge import Chunk, StreamInfo
from edge.records.survey import survey
from tests.support.eeg import eeg


class Made(list):
    info, format, notes = StreamInfo(128, ("Fp1", "Fp2")), "table", ()


def test_losses_that_are_bridged_are_still_shown():
    samples = eeg(10, 2)
    samples[300:306, 1] = np.nan
    found = survey(Made([Chunk(0, samples[:640]), Chunk(641, samples[641:])]))
    assert found["gaps"] == [{"start_s": 5.0, "duration_s": 0.008}]
    assert found["notes"] == ["some values are missing: 6 in Fp2"]
    assert found["quality"]["Fp2"]["good"] == 1


def test_a_level_spectrum_is_noted():
    samples = eeg(60, 2)
    samples[:, 0] = np.random.default_rng(0).normal(0, 5, len(samples))
    (note,) = survey(Made([Chunk(0, samples)]))["notes"]
    words, seconds = note.removesuffix(" s in Fp1").split(": ")
    assert "level spectrum" in words and 40 < int(seconds) < 60
