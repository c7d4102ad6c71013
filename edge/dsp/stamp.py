"""What a kernel is made from. numba stamps it with its own file only, and misses a change in any other."""

import hashlib
import sys
from collections.abc import Iterator
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

_CONSTANTS = (int, float, complex, str, bytes, tuple, np.generic, np.ndarray)


def stamp(function: FunctionType) -> str:
    """A digest of its file, the files of all that it calls, and the constants that they freeze."""
    ours = {function.__module__.partition(".")[0], "edge"}
    files, constants = set(), set()
    pending, seen = [function], {function}
    while pending:
        current = pending.pop()
        files.add(current.__code__.co_filename)
        for name, value in _used_by(current, ours):
            value = getattr(value, "__wrapped__", value)  # a kernel's or an intrinsic's own function
            if isinstance(value, _CONSTANTS):
                shown = value.tolist() if isinstance(value, np.ndarray) else value
                constants.add(f"{current.__qualname__}.{name} = {shown!r}")
            elif isinstance(value, type) and value.__module__.partition(".")[0] in ours:  # such as an enum
                files.add(sys.modules[value.__module__].__file__ or "")
            elif isinstance(value, FunctionType) and value not in seen:
                seen.add(value)
                pending += [value] if value.__module__.partition(".")[0] in ours else []
    parts = sorted([Path(file).read_bytes() for file in files] + [line.encode() for line in constants])
    return hashlib.sha256(b"\0".join(parts)).hexdigest()


def _used_by(function: FunctionType, ours: set[str]) -> Iterator[tuple[str, Any]]:
    code = function.__code__
    names = set(_names(code))
    yield from zip(code.co_freevars, (cell.cell_contents for cell in function.__closure__ or ()), strict=True)
    for name in names & function.__globals__.keys():
        value = function.__globals__[name]
        if not isinstance(value, ModuleType):
            yield name, value
        elif value.__name__.partition(".")[0] in ours:
            yield from ((f"{name}.{member}", vars(value)[member]) for member in names & vars(value).keys())


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _names(inner)
