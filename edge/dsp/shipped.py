"""The kernels that an installed runtime carries already compiled. A checkout has none.

They lie inside the copy of the package that they were made from, and are replaced with it. So, unlike numba's
cache, they go by no path, time stamp or Python version, and on ARM by no processor model.
"""

import hashlib
import json
import platform
import sys
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite.binding as llvm
import numba

from edge.base.version import __version__

FOLDER = Path(__file__).with_name("compiled")
LABEL = "label.json"
ANY_ARM = "linux aarch64, any processor"


def label(machine: str) -> dict[str, str]:
    return {"wakeline": __version__, "numba": numba.__version__, "machine": machine}


def this_machine() -> str:
    """What kernels compiled here are good for."""
    chosen = f"{numba.config.CPU_NAME} {numba.config.CPU_FEATURES}"
    try:
        features = llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot tell, so numba uses none
        features = ""
    digest = hashlib.sha256(f"{chosen} {features}".encode()).hexdigest()[:8]
    return f"{sys.platform} {platform.machine()}, {llvm.get_host_cpu_name()} {digest}"


def problem(folder: Path) -> str | None:
    """Why the kernels in ``folder`` cannot run in this process, or None."""
    try:
        theirs = dict(json.loads((folder / LABEL).read_bytes()))
    except (OSError, ValueError, TypeError):
        return "their label is missing or damaged"
    is_arm = (sys.platform, platform.machine()) == ("linux", "aarch64")
    ours = label(ANY_ARM if is_arm and theirs.get("machine") == ANY_ARM else this_machine())
    for key, value in ours.items():
        if theirs.get(key) != value:
            return f"they are for {key} {theirs.get(key)}, not {value}"
    return None


@cache
def usable() -> bool:
    return problem(FOLDER) is None


def file_name(function: Any, signature: Any) -> str:
    types = hashlib.sha256(", ".join(map(str, signature)).encode()).hexdigest()[:12]
    return f"{function.__module__}.{function.__qualname__}-{types}.kernel"
