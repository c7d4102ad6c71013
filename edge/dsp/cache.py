"""numba's disk cache, made safe against power loss and a full disk.

numba itself raises on a file that was cut short, and would run machine code with a hole in it. Here such an
entry is a miss: the kernel is compiled again and the entry replaced.
"""

import logging
import pickle
import zlib
from contextlib import suppress
from typing import Any

from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.serialize import dumps

from edge.base.once import say_once
from edge.base.version import __version__

log = logging.getLogger(__name__)

# Symbols that exist only once numba has loaded its compiler. Kernels that allocate or hash would use them.
_LATE_SYMBOLS = (b"NRT_", b"_numba_hashsecret")


class _CheckedFiles(IndexDataCacheFile):
    """Each entry carries a checksum and says what it is for: numba writes the index before the entry."""

    def save(self, key: Any, data: Any) -> None:
        content = dumps((self._source_stamp, key, data))
        super().save(key, (zlib.crc32(content), content))

    def load(self, key: Any, target_context: Any = None) -> Any:
        entry = super().load(key)
        if entry is None:
            return None
        checksum, content = entry
        if zlib.crc32(content) != checksum:
            raise ValueError("wrong checksum")
        if target_context is not None and any(symbol in content for symbol in _LATE_SYMBOLS):
            target_context.refresh()
        stamp, saved_key, data = pickle.loads(content)
        return data if (stamp, saved_key) == (self._source_stamp, key) else None


class ForgivingCache(FunctionCache):
    """Raises RuntimeError, as numba's does, where no folder is writable."""

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        # numba stamps a kernel with its own file only; an upgrade may change a kernel that it calls.
        stamp = (self._impl.locator.get_source_stamp(), __version__)
        self._cache_file = _CheckedFiles(self.cache_path, self._impl.filename_base, stamp)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """Unlike numba's, this does not load the compiler, which takes 35 MB that a hit never uses."""
        try:
            data = self._cache_file.load(self._index_key(sig, target_context.codegen()), target_context)
            return None if data is None else self._impl.rebuild(target_context, data)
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
