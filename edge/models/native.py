"""Building a bundle's C into a shared library, for this machine or another."""

import os
import platform
import shlex
import shutil
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path

from edge.base.errors import InputError, suggest

TARGETS = ("x86_64", "aarch64")
_ALIASES = {"amd64": "x86_64", "arm64": "aarch64"}


def this_target() -> str:
    """This machine's name among a bundle's libraries: the architecture, and the system unless it is Linux."""
    machine = platform.machine().lower()
    machine = _ALIASES.get(machine, machine)
    return machine if sys.platform == "linux" else f"{machine}-{sys.platform}"


def parse_target(name: str) -> str:
    target = _ALIASES.get(name.lower(), name.lower())
    if target not in (*TARGETS, this_target()):
        raise InputError(f"unknown target '{name}': {suggest(name, TARGETS)}")
    return target


def compiler(target: str) -> list[str]:
    """The command that compiles for ``target``. ``CC`` chooses this machine's own."""
    if target == this_target():
        candidates = [shlex.split(os.environ["CC"])] if os.environ.get("CC") else [["cc"], ["gcc"], ["clang"]]
        package = "gcc"
    else:
        candidates = [[f"{target}-linux-gnu-gcc"]]
        package = f"gcc-{target.replace('_', '-')}-linux-gnu"
    for command in candidates:
        if shutil.which(command[0]):
            return command
    raise InputError(f"no C compiler for {target} ({candidates[0][0]}): on Debian, apt install {package}")


def build_library(sources: Sequence[Path], library: Path, target: str) -> None:
    """No flag names a processor model, so the library runs on every machine of its architecture."""
    flags = ["-std=c99", "-O2", "-fPIC", "-shared", "-s"]
    command = [*compiler(target), *flags, "-o", str(library), *(str(s.absolute()) for s in sources), "-lm"]
    done = subprocess.run(command, capture_output=True, text=True, errors="replace", check=False)
    if done.returncode:
        said = done.stderr.strip().splitlines() or [f"exit code {done.returncode}"]
        cause = next((line for line in said if "error" in line), said[-1])
        raise InputError(f"{command[0]} could not build the model for {target}: {cause}")
