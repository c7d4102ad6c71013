"""Labelled data, as windows: a dataset list, or a public set's folder."""

import importlib
from collections.abc import Sequence
from pathlib import Path

from edge.base.errors import InputError, suggest
from edge.dsp.spec import SignalSpec
from train.windows import Windows

PUBLIC_SETS = ("seed-vig", "min2017", "cao2019")


def load_dataset(
    path: Path,
    signal: SignalSpec,
    *,
    dataset: str | None = None,
    channels: Sequence[str] | None = None,
    label_column: str = "label",
    classes: Sequence[str] | None = None,
) -> Windows:
    """Windows of good signal, on ``channels`` or else on all the EEG that the recordings share.

    ``dataset`` is a public set's name, with any variants after colons. Its module has either
    ``rows(folder)``, or ``load(folder, signal, channels, variants)`` where it holds no plain recordings.
    """
    from train.datasets.listing import read_listing
    from train.datasets.windowing import from_rows

    if dataset is None:
        if path.is_dir() and not (path / "dataset.csv").is_file():
            raise InputError(
                f"{path} is a folder with no dataset.csv; for a public set, name it with --dataset"
            )
        rows = read_listing(path / "dataset.csv" if path.is_dir() else path, label_column)
        return from_rows(rows, signal, channels, classes)
    name, *variants = dataset.lower().split(":")
    if name not in PUBLIC_SETS:
        raise InputError(f"unknown dataset '{name}': {suggest(name, PUBLIC_SETS)}")
    module = importlib.import_module(f"{__name__}.{name.replace('-', '_')}")
    if hasattr(module, "load"):
        return module.load(path, signal, channels, variants)
    if variants:
        raise InputError(f"{name} has no variants; use --dataset {name}")
    return from_rows(module.rows(path), signal, channels, classes)
