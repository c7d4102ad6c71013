"""Simulated drives as files: EDF+ with a dataset list, or what BrainFlow's playback board reads."""

import csv
import io
import itertools
import math
from collections.abc import Sequence
from pathlib import Path

import edfio
import numpy as np

from edge.base.atomic import write_atomic
from edge.sources.simulated.simulator import Drive

EQUIPMENT = "wakeline-simulated"
EDF_RANGE_UV = 3276.7  # 0.1 µV a count
ROW_S = 30  # the dataset list gives eye closure as a mean over about this long
DATASET_COLUMNS = ("path", "subject", "label", "start_s", "end_s", "eye_closure")
EVENT_COLUMNS = ("path", "event", "start_s", "end_s")

# BrainFlow's rows for a Cyton.
CYTON_RATE_HZ = 250
CYTON_ROWS, CYTON_COUNTER_ROW, CYTON_EEG_ROWS, CYTON_TIMESTAMP_ROW = 24, 0, slice(1, 9), 22
CYTON_OFFSETS_UV = np.linspace(-40_000.0, 60_000.0, 8)  # its amplifier has no high-pass filter
START_UNIX_S = 1_700_000_000.0  # fixed, so that a seed always gives the same file

Row = tuple[str, str, str, float, float, float]


def write_edf(drive: Drive, path: Path) -> None:
    """EDF+ with the labels as annotations. A dropout is a flat stretch, annotated as a gap."""
    rate_hz = drive.info.rate_hz
    samples_uv = np.clip(drive.samples_uv, -EDF_RANGE_UV, EDF_RANGE_UV)
    notes = [edfio.EdfAnnotation(start_s, end_s - start_s, label) for label, start_s, end_s in drive.segments]
    for start, end in drive.gaps:
        samples_uv[start:end] = samples_uv[start - 1]
        notes.append(
            edfio.EdfAnnotation(round(start / rate_hz, 4), round((end - start) / rate_hz, 4), "BAD_ACQ_SKIP")
        )
    signals = [
        edfio.EdfSignal(
            column,
            rate_hz,
            label=f"EEG {name}"[:16] if not name.upper().startswith("EEG") else name[:16],
            physical_dimension="uV",
            physical_range=(-EDF_RANGE_UV, EDF_RANGE_UV),
            digital_range=(-32767, 32767),
            prefiltering=f"HP:{drive.info.high_pass_hz:g}Hz" if drive.info.high_pass_hz else "",
        )
        for name, column in zip(drive.info.channels, samples_uv.T, strict=True)
    ]
    edf = edfio.Edf(
        signals,
        patient=edfio.Patient(code=f"simulated-driver-{drive.driver.number}"),
        recording=edfio.Recording(equipment_code=EQUIPMENT),
        annotations=notes,
    )
    write_atomic(path, edf.to_bytes())


def write_playback(drive: Drive, path: Path) -> None:
    """A Cyton's 24 rows as a headerless TSV. A dropout is missing lines, with a jump in counter and time."""
    text = io.BytesIO()
    formats = ["%d"] * CYTON_ROWS
    formats[CYTON_EEG_ROWS] = ["%.2f"] * len(CYTON_OFFSETS_UV)
    formats[CYTON_TIMESTAMP_ROW] = "%.3f"
    for start, samples_uv in drive.chunks():
        index = np.arange(start, start + len(samples_uv))
        table = np.zeros((len(index), CYTON_ROWS))
        table[:, CYTON_COUNTER_ROW] = index % 256
        table[:, CYTON_EEG_ROWS] = samples_uv + CYTON_OFFSETS_UV
        table[:, CYTON_TIMESTAMP_ROW] = START_UNIX_S + index / CYTON_RATE_HZ
        np.savetxt(text, table, formats, delimiter="\t")
    write_atomic(path, text.getvalue())


def dataset_rows(drive: Drive, name: str) -> list[Row]:
    """The drive's labels in stretches of about ``ROW_S``, each with its mean eye closure."""
    rows = []
    for label, start_s, end_s in drive.segments:
        edges_s = np.linspace(start_s, end_s, max(round((end_s - start_s) / ROW_S), 1) + 1).round(2).tolist()
        for low_s, high_s in itertools.pairwise(edges_s):
            closure = float(drive.eye_closure[int(low_s) : math.ceil(high_s)].mean())
            rows.append(
                (name, f"simulated-{drive.driver.number:02}", label, low_s, high_s, round(closure, 3))
            )
    return rows


def event_rows(drive: Drive, name: str) -> list[tuple[str, str, float, float]]:
    return [(name, event.kind, round(event.start_s, 3), round(event.end_s, 3)) for event in drive.events]


def write_table(columns: Sequence[str], rows: Sequence[Sequence[object]], path: Path) -> None:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([columns, *rows])
    write_atomic(path, text.getvalue().encode())
