"""Keeping out of memory the libraries that others load wherever they are installed, and a run never uses."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from typing import Any

SCIPY = ("scipy",)  # numba loads it and its BLAS


def openssl() -> tuple[str, ...]:
    """asyncio and hashlib load it, at 4 to 6 MB. Some Pythons are built with no hashes of their own."""
    return ("ssl", "_hashlib") if find_spec("_md5") and find_spec("_sha1") else ("ssl",)


class _Hider:
    def __init__(self, names: tuple[str, ...]) -> None:
        self._names = names

    def find_spec(self, name: str, *_: object) -> None:
        if name in self._names:
            raise ModuleNotFoundError(f"{name} is hidden while Wakeline runs", name=name)


@contextmanager
def without(names: tuple[str, ...]) -> Iterator[None]:
    """Meanwhile, these modules seem not to be installed."""
    finder: Any = _Hider(names)
    sys.meta_path.insert(0, finder)
    try:
        yield
    finally:
        sys.meta_path.remove(finder)
