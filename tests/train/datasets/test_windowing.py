import edfio
import numpy as np
import pytest

from edge.base.errors import InputError
from edge.dsp.spec import SignalSpec
from edge.dsp.windowing import Windower
from edge.sources.simulated.simulator import SimulatedSource, simulate_drive
from train.datasets import load_dataset
from train.datasets.windowing import cut

SIGNAL = SignalSpec(128, (1, 40), 2, 0.5)


def write(path, channels=("Fp1", "Fp2"), rate_hz=250, flat=()):
    samples = simulate_drive(1, 0, 20, channels, rate_hz).samples_uv
    for start_s, end_s in flat:
        samples[start_s * rate_hz : end_s * rate_hz] = 0
    signals = [
        edfio.EdfSignal(column, rate_hz, label=name, physical_dimension="uV", physical_range=(-2000, 2000))
        for name, column in zip(channels, (samples - np.median(samples, axis=0) * (not flat)).T, strict=True)
    ]
    edfio.Edf(signals).write(path)


def listing(folder, *rows):
    (folder / "dataset.csv").write_text("\n".join(["path,subject,label,start_s,end_s", *rows]) + "\n")
    return folder / "dataset.csv"


@pytest.mark.parametrize(
    "signal", [SIGNAL, SignalSpec(200, (1, 30), 0.5, 1), SignalSpec(256, (1, 40), 2, 0.2)]
)
def test_training_windows_are_the_runtimes_bit_for_bit(signal):
    source = SimulatedSource(1, 0, 40, ("Fp1", "Fp2"), dropouts_per_hour=300)
    windower = Windower(source.info, [0, 1], signal)
    live = {
        hop.t_s: hop.window_uv.copy()
        for chunk in source
        for hop in windower.push(chunk)
        if not hop.quality.any()
    }
    part = cut(source, ["Fp1", "Fp2"], signal)
    assert list(source.gaps())
    assert part.t_s.tolist() == list(live)
    for start, window in zip(part.starts, live.values(), strict=True):
        np.testing.assert_array_equal(part.samples[start : start + signal.window_samples], window)


def test_no_window_spans_two_labels(tmp_path):
    write(tmp_path / "a.edf")
    windows = load_dataset(listing(tmp_path, "a.edf,p,awake,0,10", "a.edf,p,drowsy,10,"), SIGNAL)
    assert windows.t_s[windows.y == 0].max() == 10
    assert windows.t_s[windows.y == 1].min() == 12


def test_no_scored_window_shares_a_sample_with_calibration(tmp_path):
    for name in "abc":
        write(tmp_path / f"{name}.edf")
    rows = ("a.edf,p,awake,3,6", "a.edf,p,drowsy,6,", "b.edf,p,drowsy,,", "c.edf,q,awake,,")
    windows = load_dataset(listing(tmp_path, *rows), SIGNAL).with_calibration(8)
    for recording, end_s in ((0, 11), (2, 8)):
        theirs = windows[windows.recording == recording]
        assert theirs.t_s[theirs.calibration].max() == end_s
        assert theirs.t_s[~theirs.calibration].min() == end_s + 2
    assert not windows.calibration[windows.recording == 1].any()


def test_mixed_rates_and_channels_use_what_all_share(tmp_path, caplog):
    write(tmp_path / "a.edf", ("Fp1", "Fp2", "T3"), 250)
    write(tmp_path / "b.edf", ("T7", "Cz", "FP1"), 500)
    path = listing(tmp_path, "a.edf,p,awake,,", "b.edf,p,drowsy,,")
    windows = load_dataset(path, SIGNAL)
    assert windows.channels == ("Fp1", "T3")
    assert windows.stack().shape[1:] == (256, 2)
    assert "differ in their channels" in caplog.text
    with pytest.raises(InputError, match=r"missing channels Fp2.*b\.edf"):
        load_dataset(path, SIGNAL, channels=["Fp1", "Fp2"])


def test_recordings_with_no_channel_in_common_are_refused(tmp_path):
    write(tmp_path / "a.edf")
    write(tmp_path / "b.edf", ("O1", "O2"))
    with pytest.raises(InputError, match="a channel in common"):
        load_dataset(listing(tmp_path, "a.edf,p,awake,,", "b.edf,p,drowsy,,"), SIGNAL)


def test_a_class_with_only_poor_signal_is_refused(tmp_path):
    write(tmp_path / "a.edf")
    write(tmp_path / "b.edf", flat=[(0, 20)])
    with pytest.raises(InputError, match=r"no usable window is labelled drowsy .*poor signal"):
        load_dataset(listing(tmp_path, "a.edf,p,awake,,", "b.edf,p,drowsy,,"), SIGNAL)
