"""Loading BrainFlow, or saying why it does not load. The BrainFlow child imports this too: keep it light."""

import functools
import importlib
import platform
import re
import sys
from pathlib import Path
from types import ModuleType

from edge.base.errors import InputError

BUILD_GUIDE = "https://brainflow.readthedocs.io/en/stable/BuildBrainFlow.html"


def _resource_filename(module: str, name: str) -> str:
    return str(Path(sys.modules[module].__file__ or "").parent / name)


@functools.cache
def _load() -> ModuleType | str:
    # Before Python 3.12 BrainFlow finds its library through pkg_resources, which setuptools no longer has.
    stand_in = ModuleType("pkg_resources")
    stand_in.resource_filename = _resource_filename  # type: ignore[attr-defined]
    lent = sys.modules.setdefault("pkg_resources", stand_in) is stand_in
    try:
        shim = importlib.import_module("brainflow.board_shim")
        shim.BoardShim.disable_board_logger()  # the first call loads the library
    except ImportError as error:
        return f"BrainFlow cannot be imported ({error}); run pip install brainflow"
    except (OSError, AttributeError) as error:
        machine = platform.machine()
        x86 = machine.lower() in ("x86_64", "amd64")
        cause = str(error) if x86 else "the published wheel holds x86-64 libraries only"
        return (
            f"BrainFlow's library does not load on this {machine} machine ({cause}); build its wheel by "
            f"{BUILD_GUIDE} and install it, or give it to 'wakeline install --brainflow-wheel'"
        )
    finally:
        if lent:
            del sys.modules["pkg_resources"]
    return shim


def brainflow_problem() -> str | None:
    """Why BrainFlow cannot be used here, with the remedy; None when it can."""
    loaded = _load()
    return loaded if isinstance(loaded, str) else None


def brainflow_version() -> tuple[int, int] | None:
    """Its major and minor version; None for a build from source, which calls itself 0.0.1."""
    found = re.match(r"([1-9]\d*)\.(\d+)", load_brainflow().BoardShim.get_version())
    return (int(found[1]), int(found[2])) if found else None


def load_brainflow() -> ModuleType:
    """``brainflow.board_shim``, with its library loaded."""
    loaded = _load()
    if isinstance(loaded, str):
        raise InputError(loaded)
    return loaded
