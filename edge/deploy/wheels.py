"""The runtime's dependencies: fetched for an ARM board, or copied from this environment."""

import logging
import re
import shutil
import sys
import tempfile
import zipfile
import zlib
from importlib import metadata
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from edge.base.errors import InputError
from edge.deploy import tools
from edge.models import native
from edge.sources.headsets.brainflow_loader import BUILD_GUIDE

log = logging.getLogger(__name__)

# JetPack 6 has glibc 2.35, the oldest of the supported systems. pip does not infer older tags from a newer.
PLATFORMS = ("manylinux2014_aarch64", *(f"manylinux_2_{minor}_aarch64" for minor in range(17, 36)))
BRAINFLOW_LIBRARY = "brainflow/lib/libBoardController.so"
ELF_HEADER_BYTES = 20
_MACHINES = {3: "x86", 40: "32-bit ARM", 62: "x86_64", 183: "aarch64"}


def elf_machine(header: bytes) -> str:
    """What a program or library was built for, from its first bytes."""
    code = int.from_bytes(header[18:ELF_HEADER_BYTES], "little") if header[:4] == b"\x7fELF" else 0
    return _MACHINES.get(code, "an unknown machine")


def check_brainflow(wheel: Path, target: str) -> None:
    """Its name proves nothing: the published wheel claims to suit every machine."""
    remedy = f"build it on the board by {BUILD_GUIDE}"
    try:
        with zipfile.ZipFile(wheel) as archive:
            machine = elf_machine(archive.read(BRAINFLOW_LIBRARY))
            if machine != target:
                raise InputError(f"{wheel} holds libraries for {machine}, not {target}; {remedy}")
            if archive.testzip():
                raise zipfile.BadZipFile
    except KeyError:
        raise InputError(f"{wheel} has no {BRAINFLOW_LIBRARY}; {remedy}") from None
    except (zipfile.BadZipFile, zlib.error, EOFError):
        raise InputError(f"{wheel} is not a whole wheel; copy the .whl file again") from None


def unpack_brainflow(wheel: Path, site: Path) -> None:
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(site, [name for name in archive.namelist() if name.startswith("brainflow")])


def _requirements(distribution: metadata.Distribution, machine: dict[str, str]) -> list[Requirement]:
    """What it needs on ``machine``, without markers. BrainFlow is handled apart."""
    needed = []
    for requirement in map(Requirement, distribution.requires or ()):
        applies = not requirement.marker or requirement.marker.evaluate({**machine, "extra": ""})
        if applies and requirement.name != "brainflow":
            requirement.marker = None
            needed.append(requirement)
    return needed


def _installed(name: str) -> metadata.Distribution:
    if name == "onnxruntime":  # a Jetson's GPU build is the same module under another name
        for distribution in metadata.distributions(name="onnxruntime-gpu"):
            return distribution
    try:
        return metadata.distribution(name)
    except metadata.PackageNotFoundError:
        raise InputError(
            f"{name} is not installed here; in the Wakeline checkout, run pip install ."
        ) from None


def _board(python: str) -> dict[str, str]:
    return {
        "python_version": python,
        "python_full_version": f"{python}.9",
        "os_name": "posix",
        "sys_platform": "linux",
        "platform_system": "Linux",
        "platform_machine": "aarch64",
    }


def wanted(python: str) -> tuple[list[str], list[str]]:
    """The board's requirements, and their versions here, which are the ones that made the user's models."""
    needed = _requirements(_installed("wakeline"), _board(python))
    here = {canonicalize_name(found.name): found.version for found in metadata.distributions() if found.name}
    names = [canonicalize_name(requirement.name) for requirement in needed]
    return sorted(map(str, needed)), sorted(f"{name}=={here[name]}" for name in names if name in here)


def download(python: str, site: Path) -> None:
    """Unpack aarch64 wheels for ``python`` into ``site``, through pip and this machine's settings for it."""
    log.info("Fetching aarch64 wheels for Python %s", python)
    requirements, pins = wanted(python)
    while True:
        try:
            _pip(python, requirements + pins, site)
        except InputError as error:
            if not pins or not re.search("No matching distribution|ResolutionImpossible", str(error)):
                raise
            log.info("Not all versions in use here are offered for Python %s; taking the newest", python)
            numba = [pin for pin in pins if pin.startswith("numba==")]  # the shipped kernels suit no other
            pins = [] if pins == numba else numba
            continue
        # pip judges markers by this Python, not the board's, and so can leave a dependency out.
        present = list(metadata.distributions(path=[str(site)]))
        versions = {canonicalize_name(found.name): found.version for found in present}
        unmet = {
            str(requirement)
            for found in present
            for requirement in _requirements(found, _board(python))
            if (version := versions.get(canonicalize_name(requirement.name))) is None
            or not requirement.specifier.contains(version, prereleases=True)
        }
        if unmet <= set(requirements):
            shutil.rmtree(site / "bin", ignore_errors=True)  # these scripts name this machine's Python
            return
        requirements += sorted(unmet)
        shutil.rmtree(site)


def _pip(python: str, requirements: list[str], site: Path) -> None:
    flags = ["--only-binary=:all:", "--no-compile", "--no-input", "--implementation=cp"]
    flags += [f"--python-version={python}", *(f"--platform={platform}" for platform in PLATFORMS)]
    with tempfile.TemporaryDirectory() as elsewhere:  # so that no folder here passes for a package
        command = ["-m", "pip", "install", "--target", site.absolute(), *flags, *requirements]
        tools.run(sys.executable, *command, doing=f"fetch wheels for Python {python}", cwd=elsewhere)


def copy_installed(site: Path) -> None:
    """Copy the dependencies of this environment's Wakeline, and nothing else in it, into ``site``."""
    pending, seen = _requirements(_installed("wakeline"), {}), set()
    while pending:
        if (name := canonicalize_name(pending.pop().name)) not in seen:
            seen.add(name)
            distribution = _installed(name)
            pending += _requirements(distribution, {})
            _copy(distribution, site)


def copy_brainflow(site: Path, places: list[str]) -> bool:
    """Copy the first BrainFlow in ``places`` that was built for this machine, if there is one."""
    for distribution in metadata.distributions(name="brainflow", path=places):
        library = Path(str(distribution.locate_file(BRAINFLOW_LIBRARY)))
        if library.is_file() and elf_machine(library.read_bytes()) == native.this_target():
            _copy(distribution, site)
            return True
    return False


def _copy(distribution: metadata.Distribution, site: Path) -> None:
    if distribution.read_text("RECORD") is None:
        raise InputError(
            f"{distribution.name} was not installed by pip, so its files are unknown; "
            "install Wakeline in a virtual environment of its own"
        )
    for file in distribution.files or ():
        source = Path(str(file.locate()))
        if ".." not in file.parts and source.is_file():
            (site / file).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy2(source, site / file)
