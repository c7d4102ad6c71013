"""Where a compiled kernel comes from: those shipped with the runtime, and then numba's disk cache.

numba itself raises on a file that was cut short, and would run machine code with a hole in it. Here such an
entry is a miss: the kernel is compiled again and the entry replaced.
"""

import logging
import pickle
import zlib
from contextlib import suppress
from functools import cached_property
from typing import Any

from numba.core.caching import FunctionCache, IndexDataCacheFile, NullCache
from numba.core.compiler import CompileResult
from numba.core.serialize import dumps

from edge.base.once import say_once
from edge.dsp import shipped
from edge.dsp.stamp import stamp

log = logging.getLogger(__name__)

# Symbols that exist only once numba has loaded its compiler. Kernels that allocate or hash would use them.
_LATE_SYMBOLS = (b"NRT_", b"_numba_hashsecret")
_CHECKSUM_BYTES = 4


def seal(value: Any) -> bytes:
    content = dumps(value)
    return zlib.crc32(content).to_bytes(_CHECKSUM_BYTES, "little") + content


def _unseal(sealed: bytes, target_context: Any) -> Any:
    content = sealed[_CHECKSUM_BYTES:]
    if zlib.crc32(content) != int.from_bytes(sealed[:_CHECKSUM_BYTES], "little"):
        raise ValueError("wrong checksum")
    if target_context is not None and any(symbol in content for symbol in _LATE_SYMBOLS):
        target_context.refresh()
    return pickle.loads(content)


class _CheckedFiles(IndexDataCacheFile):
    """Each entry carries a checksum and says what it is for: numba writes the index before the entry."""

    def save(self, key: Any, data: Any) -> None:
        super().save(key, seal((self._source_stamp, key, data)))

    def load(self, key: Any, target_context: Any = None) -> Any:
        entry = super().load(key)
        if entry is None:
            return None
        saved_stamp, saved_key, data = _unseal(entry, target_context)
        return data if (saved_stamp, saved_key) == (self._source_stamp, key) else None


class ForgivingCache(FunctionCache):
    """Raises RuntimeError, as numba's does, where no folder is writable."""

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        self._cache_file = _CheckedFiles(self.cache_path, self._impl.filename_base, stamp(function))

    def entry(self, sig: Any, target_context: Any) -> Any:
        try:
            return self._cache_file.load(self._index_key(sig, target_context.codegen()), target_context)
        except Exception:  # unpickling damaged bytes can raise anything
            say_once(log, "the kernel cache is damaged; compiling again, which slows this start")
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            super().save_overload(sig, data)
        except Exception as error:  # a full disk, or a damaged index that could not be replaced
            cause = getattr(error, "strerror", None) or type(error).__name__
            say_once(log, f"cannot write the kernel cache ({cause}); the next start will be slow too")


class KernelCache(NullCache):
    """Unlike numba's, a hit does not load the compiler, which takes 35 MB that it never uses."""

    def __init__(self, function: Any) -> None:
        self._function = function

    @cached_property
    def _disk(self) -> ForgivingCache | None:
        """Made on first use, when all that the kernel calls is defined."""
        try:
            return ForgivingCache(self._function)
        except (RuntimeError, OSError):  # no writable folder, or no source: compile at every start instead
            return None

    def entry(self, sig: Any, target_context: Any) -> Any:
        """The kernel as numba stores it, or None."""
        if shipped.usable():
            with suppress(Exception):  # absent, or damaged
                file = shipped.FOLDER / shipped.file_name(self._function, sig)
                return _unseal(file.read_bytes(), target_context)
        return self._disk and self._disk.entry(sig, target_context)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        if (entry := self.entry(sig, target_context)) is not None:
            return CompileResult._rebuild(target_context, *entry)
        if shipped.FOLDER.exists():
            cause = shipped.problem(shipped.FOLDER) or "one is missing or damaged"
            say_once(log, f"compiling kernels, which slows this start; some were shipped, but {cause}")
        return None

    def save_overload(self, sig: Any, cres: Any) -> None:
        if self._disk:
            self._disk.save_overload(sig, cres)
