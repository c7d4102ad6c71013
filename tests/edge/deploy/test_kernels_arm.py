"""The cross-compiled kernels, on Debian's arm64 Python under qemu-user."""

import shutil
import sys

import numpy as np
import pytest

from edge.deploy import debian, kernels, payload, tools
from edge.deploy.install import PYTHON
from tests.support.drives import FIXTURES, drive_in

pytestmark = pytest.mark.image
BASE_PYTHON = "3.11"
# onnxruntime crashes as it is imported unless it can read an ARM processor's, in full.
CPUINFO = (
    "processor\t: 0\nFeatures\t: fp asimd evtstrm crc32 cpuid\nCPU implementer\t: 0x41\n"
    "CPU architecture: 8\nCPU variant\t: 0x0\nCPU part\t: 0xd03\nCPU revision\t: 4\n"
)


def test_they_run_on_the_oldest_board_and_decide_as_this_machine_does(tmp_path):
    root, site, native = (tmp_path / name for name in ("root", "site", "native"))
    root.mkdir()
    wanted = ("./lib", "./usr/lib/aarch64-linux-gnu", "./usr/lib/ld-linux-aarch64.so.1")
    wanted += (f"./usr/lib/python{BASE_PYTHON}", f"./usr/bin/python{BASE_PYTHON}")
    tools.run("tar", "xf", debian.root_archive(), "-C", root, *wanted, doing="unpack Python")
    payload.write(root / "proc/cpuinfo", CPUINFO)
    dependencies = payload.dependencies(BASE_PYTHON, [sys.executable] if PYTHON == BASE_PYTHON else None)
    for copy in (site, native):
        payload.copy_project(copy)
    payload.compile_site(site, PYTHON, [sys.executable])
    kernels.add_for_arm(site, dependencies)
    kernels.add_for_this_machine(native)
    for package in dependencies.iterdir():
        (site / package.name).symlink_to(package)

    python = [tools.find("qemu-aarch64-static"), "-cpu", "cortex-a53", "-L", root]
    on_arm = drive_in([*python, root / f"usr/bin/python{BASE_PYTHON}", "-B"], site, tmp_path, FIXTURES)
    here = drive_in([sys.executable], native, tmp_path, FIXTURES)
    assert on_arm["compiled"] == []
    states, scores = zip(*on_arm["decisions"], strict=True)
    our_states, our_scores = zip(*here["decisions"], strict=True)
    assert states == our_states and len(set(states)) >= 3
    np.testing.assert_allclose(np.array(scores, float), np.array(our_scores, float), atol=1e-4)
    shutil.rmtree(root)
