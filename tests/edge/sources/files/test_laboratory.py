import mne
import numpy as np
import pytest

from edge.base.errors import InputError
from edge.sources.files import laboratory
from tests.support.recordings import eeg, read, write_cnt


@pytest.mark.parametrize("stated_samples", [0, 2000, 536_870_426])
@pytest.mark.parametrize("bits", [16, 32])
def test_a_cnts_sample_width_is_told_from_its_samples(tmp_path, bits, stated_samples):
    names = ["HEOL", "FP1", "FP2", "A1", "CZ", "VEOU"]
    values = write_cnt(tmp_path / "drive.cnt", eeg(2000, 6) + 900, names, 1000, bits, stated_samples)
    got = read(tmp_path / "drive.cnt")
    assert (got.rate_hz, got.channels) == (1000, ("FP1", "FP2", "CZ"))
    np.testing.assert_allclose(got.samples_uv, values[:, [1, 2, 4]], rtol=1e-6)


def test_a_fifs_seams_and_skips_are_gaps(tmp_path, monkeypatch):
    monkeypatch.setattr(laboratory, "BLOCK_VALUES", 900)
    values = eeg(1000, 3)
    info = mne.create_info(["Fp1", "Fp2", "Cz"], 100, ["eeg", "eeg", "eog"])
    halves = [mne.io.RawArray(half.T * 1e-6, info, 700, verbose="error") for half in np.split(values, 2)]
    halves[0].set_annotations(mne.Annotations(1.0, 0.5, "BAD_ACQ_SKIP"))
    mne.concatenate_raws(halves).save(tmp_path / "drive_raw.fif", verbose="error")
    got = read(tmp_path / "drive_raw.fif")
    assert (got.channels, got.gaps) == (("Fp1", "Fp2"), [(100, 50), (500, 1)])
    np.testing.assert_allclose(got.samples_uv, np.delete(values, np.s_[100:150], axis=0)[:, :2], atol=1e-4)


def test_brainvision_by_any_of_its_files(tmp_path):
    values = eeg(1000, 2)
    values.astype("<f4").tofile(tmp_path / "drive.eeg")
    (tmp_path / "drive.vhdr").write_text(
        "Brain Vision Data Exchange Header File Version 1.0\n[Common Infos]\nDataFile=drive.eeg\n"
        "MarkerFile=drive.vmrk\nDataFormat=BINARY\nDataOrientation=MULTIPLEXED\nNumberOfChannels=2\n"
        "SamplingInterval=4000\n[Binary Infos]\nBinaryFormat=IEEE_FLOAT_32\n"
        "[Channel Infos]\nCh1=Fp1,,1,uV\nCh2=ECG,,1,uV\n"
    )
    (tmp_path / "drive.vmrk").write_text(
        "Brain Vision Data Exchange Marker File, Version 1.0\n[Marker Infos]\n"
        "Mk1=New Segment,,1,1,0\nMk2=New Segment,,401,1,0\n"
    )
    for name in ("drive.vhdr", "drive.eeg"):
        got = read(tmp_path / name)
        assert (got.rate_hz, got.channels, got.gaps) == (250, ("Fp1",), [(400, 1)])
        np.testing.assert_allclose(got.samples_uv, values[:, :1], atol=1e-4)
    (tmp_path / "drive.eeg").unlink()
    with pytest.raises(InputError, match=r"is missing.*drive\.eeg"):
        read(tmp_path / "drive.vhdr")


@pytest.mark.filterwarnings("ignore::pytest.PytestUnraisableExceptionWarning")  # MNE leaves a bad file open
@pytest.mark.parametrize("name", ["junk.cnt", "junk.set", "junk.vhdr", "junk.fif"])
def test_junk_is_refused_in_one_line(tmp_path, name):
    (tmp_path / name).write_bytes(np.random.default_rng(0).bytes(5000))
    with pytest.raises(InputError, match="export it again"):
        read(tmp_path / name)
