"""What a result was measured on. A value that this machine does not tell is None."""

import os
import platform
import re
import shutil
import subprocess
from contextlib import suppress
from importlib import metadata
from pathlib import Path
from typing import Any

from edge.base.version import __version__

PACKAGES = (
    "numpy",
    "numba",
    "onnxruntime",
    "brainflow",
    "scipy",
    "scikit-learn",
    "lightgbm",
    "tl2cgen",
    "torch",
)
# A Raspberry Pi's firmware flags: the low bits are now, and the same bits from 16 up are since boot.
_PI_FLAGS = ("under-voltage", "frequency capped", "throttled", "soft temperature limit")
_CPU = "sys/devices/system/cpu"


def describe(root: Path = Path("/")) -> dict[str, Any]:
    """Call it after the work, so that the throttling and the load are those of the run."""
    cpuinfo, machine = _read(root / "proc/cpuinfo") or "", platform.machine()
    board = _read(root / "proc/device-tree/model") or _read(root / "sys/class/dmi/id/product_name")
    governors = {_read(path) for path in root.glob(f"{_CPU}/cpu[0-9]*/cpufreq/scaling_governor")}
    temperatures = [_read(path) or "" for path in root.glob("sys/class/thermal/thermal_zone*/temp")]
    part = _field(cpuinfo, "CPU part")
    return {
        "cpu": _field(cpuinfo, "model name")
        or (f"ARM part {part}" if part else platform.processor() or machine),
        "board": board,
        "architecture": machine,
        "cores": len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count(),
        "virtual_machine": "hypervisor" in (_field(cpuinfo, "flags") or "").split(),
        "emulation": emulation(machine, cpuinfo, board, _read(root / "proc/sys/kernel/arch")),
        "governor": ", ".join(sorted(filter(None, governors))) or None,
        "throttling": _throttling(root),
        "temperature_c": max((int(t) / 1000 for t in temperatures if t.isdecimal()), default=None),
        "load": round(os.getloadavg()[0], 2) if hasattr(os, "getloadavg") else None,
        "system": f"{platform.system()} {platform.release()}",
        "versions": _versions(),
    }


def emulation(machine: str, cpuinfo: str, board: str | None, kernel_arch: str | None) -> str | None:
    """Why this looks like an emulated processor, whose times say nothing of any real one."""
    says_arm = machine.lower().startswith(("aarch64", "arm"))
    if kernel_arch and says_arm != kernel_arch.startswith(("aarch64", "arm")):
        return f"{machine} emulated on {kernel_arch}"
    if says_arm and _field(cpuinfo, "vendor_id"):
        return f"{machine} emulated on x86"
    if "QEMU TCG" in cpuinfo or _field(cpuinfo, "CPU implementer") == "0x00":
        return "QEMU's software processor"
    if says_arm and board and re.search("dummy-virt|QEMU", board):
        return "a QEMU machine, which may be emulated"
    return None


def summary(hardware: dict[str, Any]) -> str:
    """One line, for beneath a table."""
    versions = ", ".join(f"{name} {version}" for name, version in hardware["versions"].items())
    kind = "a virtual machine" if hardware["virtual_machine"] else hardware["board"]
    kind = f", {kind}" if kind else ""
    parts = [
        hardware["emulation"] and f"EMULATED ({hardware['emulation']}), so no real processor's times",
        f"{hardware['cpu']} ({hardware['architecture']}, {hardware['cores']} cores{kind})",
        f"governor {hardware['governor'] or 'not exposed'}",
        f"throttling {hardware['throttling'] or 'not exposed'}",
        hardware["load"] is not None and f"load {hardware['load']:g}",
    ]
    return f"{'; '.join(part for part in parts if part)}; {versions}."


def _throttling(root: Path) -> str | None:
    flags = None
    if root == Path("/") and (tool := shutil.which("vcgencmd")):
        with suppress(OSError, subprocess.SubprocessError):
            done = subprocess.run(
                [tool, "get_throttled"], capture_output=True, text=True, timeout=5, check=True
            )
            flags = done.stdout.strip().partition("=")[2]
    flags = flags or _read(root / "sys/devices/platform/soc/soc:firmware/get_throttled")  # deprecated
    if flags and re.fullmatch("(0x)?[0-9a-fA-F]+", flags):
        bits = int(flags, 16)
        raised = [
            f"{name} {'now' if bits >> bit & 1 else 'since boot'}"
            for bit, name in enumerate(_PI_FLAGS)
            if bits >> bit & 0x10001
        ]
        return ", ".join(raised) or "none"
    counts = [
        _read(path) or "" for path in root.glob(f"{_CPU}/cpu[0-9]*/thermal_throttle/core_throttle_count")
    ]
    if counts:
        events = sum(int(count) for count in counts if count.isdecimal())
        return f"{events} events since boot" if events else "none"
    coolers = [  # a Jetson, like most ARM boards, slows its clock through these
        _read(path / "cur_state")
        for path in root.glob("sys/class/thermal/cooling_device*")
        if "cpu" in (_read(path / "type") or "").lower()
    ]
    if coolers:
        return "none now" if set(coolers) <= {"0", None} else "clock lowered for heat now"
    return None


def _versions() -> dict[str, str]:
    versions = {"wakeline": __version__, "python": platform.python_version()}
    for package in PACKAGES:
        with suppress(metadata.PackageNotFoundError):
            versions[package] = metadata.version(package)
    return versions


def _field(cpuinfo: str, name: str) -> str | None:
    found = re.search(rf"^{name}[ \t]*:[ \t]*(.+)$", cpuinfo, re.MULTILINE)
    return found[1].strip() if found else None


def _read(path: Path) -> str | None:
    try:
        return path.read_bytes().decode(errors="replace").strip("\0\n ") or None
    except (OSError, AttributeError):  # a sensor that is not ready reads as None
        return None
