"""EDF and BDF, written by edfio and then damaged as recorders damage them."""

import tracemalloc

import edfio
import numpy as np
import pytest

from edge.base.errors import InputError
from edge.sources.files import edf, open_recording
from tests.support.recordings import eeg, read

VALUES = eeg(1000, 2)


def written(path, signals=None, **keywords):
    file, signal = (edfio.Bdf, edfio.BdfSignal) if path.suffix == ".bdf" else (edfio.Edf, edfio.EdfSignal)
    signals = signals or [("EEG Fp1", VALUES[:, 0], 100, "uV"), ("Fp2", VALUES[:, 1], 100, "uV")]
    made = [
        signal(data, rate_hz, label=label, physical_dimension=unit, physical_range=_range(data))
        for label, data, rate_hz, unit in signals
    ]
    file(made, **keywords).write(path)
    return path


def _range(data):
    top = float(f"1e{np.ceil(np.log10(np.abs(data).max() + 1e-9)):.0f}")
    return -top, top


def edited(path, change):
    path.write_bytes(change(path.read_bytes()))
    return path


@pytest.fixture(params=["drive.edf", "drive.bdf"])
def path(request, tmp_path, monkeypatch):
    monkeypatch.setattr(edf, "BLOCK_VALUES", 700)  # several blocks, even in a short file
    return tmp_path / request.param


def test_the_eeg_is_found_and_converted(path):
    signals = [
        ("ECG", VALUES[:, 0], 100, "mV"),
        ("EEG Fp1-REF", VALUES[:, 0] / 1e3, 100, "mV"),
        ("SpO2", np.full(10, 97.0), 1, "%"),
        ("EEG Fp2-REF", VALUES[:, 1] / 1e6, 100, "V"),
        ("EEG Cz", VALUES[::2, 1], 50, "uV"),
    ]
    got = read(written(path, signals))
    assert (got.rate_hz, got.channels, got.gaps) == (100, ("Fp1-REF", "Fp2-REF"), [])
    assert "another rate than the rest: EEG Cz" in got.notes
    np.testing.assert_allclose(got.samples_uv, VALUES, atol=0.002)
    np.testing.assert_allclose(got.info.rails_uv, [(-100, 100)] * 2)


@pytest.mark.parametrize("stated", [b"-1", b"3", b"10"])
def test_a_killed_writers_whole_records_are_read(path, stated):
    got = read(edited(written(path), lambda data: data[:236] + stated.ljust(8) + data[244:-50]))
    np.testing.assert_allclose(got.samples_uv, VALUES[:900], atol=0.002)
    assert "records" in got.notes or "cut short" in got.notes


def test_padded_stretches_are_gaps(path):
    spans = [(2.5, 3.25, "BAD_ACQ_SKIP"), (7, 1, "drowsy"), (9.6, 0.4, "BAD_ACQ_SKIP")]
    got = read(written(path, annotations=[edfio.EdfAnnotation(*span) for span in spans]))
    assert got.gaps == [(250, 325)]
    np.testing.assert_allclose(got.samples_uv, VALUES[np.r_[:250, 575:960]], atol=0.002)


def test_a_recording_that_ends_in_a_long_loss_ends_in_a_gap(path):
    *_, last = open_recording(written(path, annotations=[edfio.EdfAnnotation(6, 4, "BAD_ACQ_SKIP")]))
    assert (last.start, len(last.samples_uv)) == (1000, 0)


def test_a_discontinuous_file_goes_by_its_records_onsets(path):
    def discontinuous(onset):
        written(path, annotations=[edfio.EdfAnnotation(0, None, "room for longer onsets")])
        old = b"+9\x14\x14" + bytes(len(onset) - 1)
        return edited(path, lambda data: data.replace(b"DF+C", b"DF+D").replace(old, b"+%b\x14\x14" % onset))

    assert read(discontinuous(b"21.5")).gaps == [(900, 1250)]
    with pytest.raises(InputError, match="an earlier one"):
        read(discontinuous(b"2"))


def test_emotivs_counter_and_clock_show_its_gaps(tmp_path):
    kept = np.delete(np.arange(1280 + 261), np.r_[300:305, 800:1056])
    columns = {"TIME_STAMP_s": kept // 128, "TIME_STAMP_ms": kept % 128 * 1000 // 128, "COUNTER": kept % 128}
    columns |= {"INTERPOLATED": 0 * kept, "AF3": 4200 + eeg(1280, 1)[:, 0], "CQ_AF3": 0 * kept}
    ranges = {"physical_range": (0, 16000), "digital_range": (0, 32000), "physical_dimension": "uV"}
    signals = [edfio.EdfSignal(data * 1.0, 128, label=label, **ranges) for label, data in columns.items()]
    edfio.Edf(signals).write(tmp_path / "epoc.edf")
    got = read(tmp_path / "epoc.edf")
    assert (got.channels, got.gaps, got.info.rails_uv) == (("AF3",), [(300, 5), (800, 256)], None)


def test_emotivs_old_header_has_a_date_for_its_version_and_zeros_for_spaces(tmp_path):
    path = written(tmp_path / "epoc.edf")
    got = read(edited(path, lambda data: b"20160817" + data[8:768].replace(b" ", b"\0") + data[768:]))
    assert (got.rate_hz, got.channels) == (100, ("Fp1", "Fp2"))
    np.testing.assert_allclose(got.samples_uv, VALUES, atol=0.002)


def test_biosemis_sockets_are_all_eeg(tmp_path):
    labels = ["A1", "A2", "A3", "B1", "C3", "EXG1", "GSR1", "Status"]
    got = read(written(tmp_path / "cap.bdf", [(label, VALUES[:, 0], 100, "uV") for label in labels]))
    assert got.channels == tuple(labels[:5])


def test_simulated_signal_is_marked_by_its_header_or_its_name(tmp_path):
    assert not read(written(tmp_path / "drive.edf")).info.simulated
    assert read(written(tmp_path / "Simulated_1.edf")).info.simulated
    assert read(
        written(tmp_path / "a.edf", recording=edfio.Recording(additional=["simulated"]))
    ).info.simulated


DAMAGE = {
    "cut short inside its header": lambda data: data[:400],
    "holds no samples": lambda data: data[:800],
    "the record duration is 'soon'": lambda data: data[:244] + b"soon    " + data[252:],
    "no duration": lambda data: data[:244] + b"0       " + data[252:],
    "outside 48 to 32768": lambda data: data[:244] + b"1e-300  " + data[252:],
    "does not fit": lambda data: data[:252] + b"3   " + data[256:],
    "over the limit": lambda data: data.replace(
        b"100     100     " + b" " * 64, b"9" * 16 + b" " * 64
    ).replace(b"1       2   ", b"999999  2   "),
    "none of its signals is EEG": lambda data: data.replace(b"EEG Fp1", b"ECG    ").replace(b"Fp2", b"EMG"),
}


@pytest.mark.parametrize("cause", DAMAGE)
def test_damage_is_named(path, cause):
    with pytest.raises(InputError, match=cause):
        read(edited(written(path), DAMAGE[cause]))


def test_another_rate_than_the_headers_is_refused(path):
    with pytest.raises(InputError, match="100 Hz, not 250"):
        open_recording(written(path), rate_hz=250)


def test_ten_hours_take_little_memory(tmp_path):
    path = edited(written(tmp_path / "long.bdf"), lambda data: data + data[768:] * 3599)
    tracemalloc.start()
    samples = sum(len(chunk.samples_uv) for chunk in open_recording(path))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert samples == 36_000 * 100
    assert peak < samples * 2 * 8 / 3
