"""What the public sets' loaders share: MATLAB files, and the order of numbered names."""

import re
from pathlib import Path

import numpy as np

from edge.base.errors import InputError, require
from edge.base.stream import Floats
from edge.base.text import first_bytes


def read_arrays(path: Path, *names: str) -> list[Floats]:
    """The named numeric variables of a ``.mat`` file."""
    if first_bytes(path, 10) == b"MATLAB 7.3":
        raise InputError(f"{path} is a MATLAB 7.3 file; use the published one, or save it again with -v7")
    scipy_io = require("scipy.io")
    try:
        found = scipy_io.loadmat(path, variable_names=names)
        arrays = [np.asarray(found[name], np.float64) for name in names if name in found]
    except Exception as error:  # SciPy has no one type for a damaged file
        raise InputError(f"{path} cannot be read as a MATLAB file ({error}); download it again") from error
    if missing := [name for name in names if name not in found]:
        raise InputError(f"{path} has no variable {', '.join(missing)}; check --dataset and the folder")
    return arrays


def in_number_order(name: str) -> list[str | int]:
    """A sort key that puts ``2`` before ``10``."""
    return [int(part) if part.isdecimal() else part for part in re.split(r"(\d+)", name)]
