import errno
import os

import edfio
import mne
import numpy as np
import pytest

from edge.base.errors import InputError
from edge.base.stream import Chunk, StreamInfo
from edge.records.recorder import Recorder, typed_commands
from edge.sources.files import open_recording
from edge.sources.headsets.boards import CYTON, CYTON_UV_PER_COUNT, describe_board
from tests.helpers import ROOT
from train.datasets.listing import read_listing

INFO = describe_board(CYTON).stream_info(["Fp1", "Fp2"], simulated=True)


def signal(seconds, rate=250):
    noise = np.random.default_rng(0).normal(0, 20, (round(seconds * rate), 2))
    return np.rint((noise + np.array([60_000, -45_000])) / CYTON_UV_PER_COUNT) * CYTON_UV_PER_COUNT


def recorder(folder, name="a.bdf", info=INFO, **options):
    return Recorder(folder / name, info, folder / "dataset.csv", "Anna", **options)


def read(path):
    raw = mne.io.read_raw(path, preload=True, verbose="warning")
    notes = raw.annotations
    return raw.get_data().T * 1e6, list(zip(notes.description, notes.onset, notes.duration, strict=True))


def rows(folder):
    return [(r.path.name, r.label, r.start_s or 0, r.end_s) for r in read_listing(folder / "dataset.csv")]


def label_in_turn(one, *labels, seconds=2.5):
    for label in labels:
        one.set_label(label)
        one.push(Chunk(one.file.position, signal(seconds)))


@pytest.mark.parametrize(("name", "error_uv"), [("a.bdf", 1e-6), ("a.edf", 0.0501)])
def test_a_60_mv_offset_keeps_its_resolution(tmp_path, name, error_uv):
    samples = signal(3)
    with recorder(tmp_path, name) as one:
        one.push(Chunk(400, samples[:0]))  # the wait for the headset is no part of the recording
        for start in range(0, 750, 37):
            one.push(Chunk(500 + start, samples[start : start + 37]))
    data, notes = read(tmp_path / name)
    assert np.abs(data - samples).max() < error_uv and notes == []
    other = (edfio.read_bdf if name.endswith("bdf") else edfio.read_edf)(tmp_path / name)
    assert other.labels == ("Fp1", "Fp2") and other.is_continuous
    assert [path.name for path in tmp_path.iterdir()] == [name]


@pytest.mark.parametrize("rate", [250, 256])
def test_lost_stretches_come_back_as_gaps(tmp_path, rate):
    samples = signal(6, rate)
    with recorder(tmp_path, info=StreamInfo(rate, INFO.channels)) as one:
        for start, end in ((0, 301), (304, 400), (1100, 1300)):
            one.push(Chunk(start, samples[start:end]))
    data, notes = read(tmp_path / "a.bdf")
    assert {note[0] for note in notes} == {"BAD_ACQ_SKIP"} and one.file.lost == 703
    assert np.abs(data[400:1100] - samples[399]).max() < 0.02
    with open_recording(tmp_path / "a.bdf") as recording:
        kept = np.concatenate([start + np.arange(len(part)) for start, part in recording])
    assert kept.tolist() == [*range(301), *range(304, 400), *range(1100, 1300)]


def test_a_very_lossy_second_is_still_all_marked(tmp_path):
    with recorder(tmp_path) as one:
        for start in range(0, 250, 2):
            one.push(Chunk(start, signal(0.004)))
    marked = np.zeros(250, bool)
    for _, onset, duration in read(tmp_path / "a.bdf")[1]:
        marked[round(onset * 250) : round((onset + duration) * 250)] = True
    assert marked[1::2].all()


def test_edf_follows_a_drifting_electrode(tmp_path):
    samples = signal(40) + np.linspace(0, 9000, 10_000)[:, None] * [1, 0]
    with recorder(tmp_path, "a.edf") as one:
        one.push(Chunk(0, samples))
    data, notes = read(tmp_path / "a.edf")
    shift_uv = np.zeros(len(data))
    for text, onset, _ in notes:
        shift_uv[round(onset * 250) :] = float(text.removeprefix("offset Fp1").removesuffix("uV"))
    assert len(notes) == 3 and np.abs(data[:, 0] + shift_uv - samples[:, 0]).max() < 0.0501


def test_file_and_list_are_right_after_every_chunk(tmp_path):
    one = recorder(tmp_path)
    one.set_label("awake")
    for start in range(0, 1500, 100):
        if start == 600:
            one.set_label("drowsy")
        one.push(Chunk(start, signal(0.4)))
        if start >= 200:
            assert len(read(tmp_path / "a.bdf")[0]) == (start + 100) // 250 * 250
            both = [("a.bdf", "awake", 0, 2.4), ("a.bdf", "drowsy", 2.4, None)]
            assert rows(tmp_path) == (both if start >= 700 else [("a.bdf", "awake", 0, None)])
    one.__exit__()
    assert rows(tmp_path)[-1] == ("a.bdf", "drowsy", 2.4, 6)


def test_a_full_disk_leaves_a_whole_file(tmp_path, monkeypatch):
    write = os.write

    def half(descriptor, data):
        write(descriptor, data[: len(data) // 2])
        raise OSError(errno.ENOSPC, "No space left on device")

    with pytest.raises(OSError, match="No space"), recorder(tmp_path) as one, monkeypatch.context() as patch:
        label_in_turn(one, "awake")
        patch.setattr(os, "write", half)
        label_in_turn(one, "drowsy")
    assert len(read(tmp_path / "a.bdf")[0]) == 500 and rows(tmp_path) == [("a.bdf", "awake", 0, 2)]


@pytest.mark.parametrize("has_links", [True, False])
def test_a_file_that_appears_meanwhile_is_not_overwritten(tmp_path, monkeypatch, has_links):
    if not has_links:
        monkeypatch.setattr(os, "link", lambda *_: os.close(-1))
    with pytest.raises(InputError, match="never overwritten"), recorder(tmp_path) as one:
        (tmp_path / "a.bdf").write_text("mine")
        one.push(Chunk(0, signal(2)))
    assert (tmp_path / "a.bdf").read_text() == "mine"
    with recorder(tmp_path, "b.bdf", duration_s=2) as one:
        one.push(Chunk(0, signal(3)))
    assert len(read(tmp_path / "b.bdf")[0]) == 500


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("path,subject,label\nold.edf,Zoë,awake", "utf-8"),
        ("My drives\r\nLabel;Subject;Path;Notes\r\n\r\nawake;Zoë;old.edf;x\r\n", "cp1252"),
        ("path;subject;label;start_s;end_s\r\nold.edf;Zoë;awake;0;1,5\r\n", "utf-8-sig"),
        ("File\tPerson\tLabel\r\nold.edf\tZoë\tawake\r\n", "utf-16"),
        ("path,subject,label,end_s\rold.edf,Zoë,awake,9\r\0\0", "utf-8"),
    ],
)
def test_rows_join_a_list_in_its_own_dialect(tmp_path, text, encoding):
    (tmp_path / "old.edf").touch()
    (tmp_path / "dataset.csv").write_bytes(text.encode(encoding))
    before = read_listing(tmp_path / "dataset.csv")
    with recorder(tmp_path) as one:
        label_in_turn(one, "awake", None, "drowsy")
    assert read_listing(tmp_path / "dataset.csv")[:1] == before
    assert rows(tmp_path)[1:] == [("a.bdf", "awake", 0, 2.5), ("a.bdf", "drowsy", 5, 7.5)]
    saved = (tmp_path / "dataset.csv").read_bytes().decode(encoding)
    assert ("7,50" if ";" in text else "7.50") in saved and saved.count("\r") >= 4 * ("\r" in text)


def test_two_recorders_share_a_list(tmp_path):
    with recorder(tmp_path) as one, recorder(tmp_path, "b.bdf") as other:
        for label in ("awake", "drowsy"):
            label_in_turn(one, label)
            label_in_turn(other, label)
    assert [row[0] + row[1] for row in rows(tmp_path)] == [
        name + label for name in ("a.bdf", "b.bdf") for label in ("awake", "drowsy")
    ]


def test_a_list_never_mixes_ratings_and_states(tmp_path):
    with recorder(tmp_path) as one:
        label_in_turn(one, "awake", "5", "7", "8")
    assert [row[1] for row in rows(tmp_path)] == ["awake", "neutral", "drowsy"]
    assert "KSS 7" in [note[0] for note in read(tmp_path / "a.bdf")[1]]
    with Recorder(tmp_path / "b.bdf", INFO, tmp_path / "ratings.csv", "Anna") as one:
        one.set_label("3")
        with pytest.raises(InputError, match="holds ratings"):
            one.set_label("awake")


def test_a_wrong_key_leaves_no_row(tmp_path):
    with recorder(tmp_path) as one:
        label_in_turn(one, "drowsy", seconds=0.4)
        label_in_turn(one, "awake")
    assert rows(tmp_path) == [("a.bdf", "awake", 0.4, 2.9)]


@pytest.mark.parametrize(
    ("text", "cause"),
    [("path,subject\n", "no 'label'"), ("path,subject,label\n./a.bdf,x,awake\n", "already")],
)
def test_an_unfit_list_is_refused_before_recording(tmp_path, text, cause):
    (tmp_path / "dataset.csv").write_text(text)
    with pytest.raises(InputError, match=cause):
        recorder(tmp_path)


def test_keys():
    assert typed_commands("a\x1b[DD7 neutral\nwhat 0q") == ["awake", "drowsy", "7", "neutral", "0", "q"]


def test_the_first_recordings_still_open():
    path = ROOT / "tests/fixtures/recording-v1.bdf"
    with open_recording(path) as recording:
        assert recording.info.simulated and recording.info.channels == INFO.channels
        chunks = [chunk for chunk in recording if len(chunk.samples_uv)]
    assert [(start, len(part)) for start, part in chunks] == [(0, 200), (300, 200)]
    assert np.abs(chunks[0].samples_uv - signal(0.8)).max() < 1e-6
    assert read(path)[1][0] == ("awake", 0, 0)


def test_names_that_look_like_formulas_are_listed_as_text(tmp_path):
    with Recorder(tmp_path / "=a.bdf", INFO, tmp_path / "dataset.csv", "=1+1") as one:
        label_in_turn(one, "@rest")
    assert (tmp_path / "dataset.csv").read_text().splitlines()[1].startswith("./=a.bdf,'=1+1,'@rest,")
    (row,) = read_listing(tmp_path / "dataset.csv")
    assert (row.path, row.subject, row.label) == (tmp_path / "=a.bdf", "=1+1", "@rest")


@pytest.mark.parametrize("board", ["cyton", "muse-2", "muse-s-athena"])
def test_a_recording_reads_back_with_its_headsets_facts_and_its_shortest_gap(tmp_path, board):
    info = describe_board(board).stream_info(["Fp1", "Fp2"])
    samples = np.random.default_rng(0).normal(0, 20, (300, 2))
    with recorder(tmp_path, info=info) as one:
        one.push(Chunk(0, samples))
        one.push(Chunk(301, samples))
    got = open_recording(tmp_path / "a.bdf")
    assert (got.info.rails_uv, got.info.high_pass_hz) == (info.rails_uv, info.high_pass_hz)
    assert [(chunk.start, len(chunk.samples_uv)) for chunk in got] == [(0, 300), (301, 300)]
