"""The aarch64 build, numba's kernels too, gives this machine's decisions. It runs under qemu-user."""

import json
import os
import shutil
import subprocess
import sys

import numpy as np
import pytest

from edge.deploy import debian, payload, tools
from edge.sources.simulated.simulator import simulate_drive
from tests.helpers import ROOT
from tests.support.models import CAP, bundle_of, make_windows
from train.catalogue import create

NEEDED = ("qemu-aarch64-static", "aarch64-linux-gnu-gcc", "mmdebstrap")
pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(not all(map(shutil.which, NEEDED)), reason=f"needs {', '.join(NEEDED)}"),
]

PYTHON = "3.11"  # Debian 12's
METHODS = {
    "lightfd": "lightfd:trees=60",
    "mvar": "mvar",
    "fda": "fda",
    "spectral": "spectral:rounds=40",
    "eegnet": "eegnet:iterations=60",
    "la-msda": "la-msda:iterations=60",
}
# onnxruntime crashes on the host's own. This is a Cortex-A53's, as in a Pi Zero 2.
CPUINFO = """processor\t: 0
Features\t: fp asimd evtstrm crc32 cpuid
CPU implementer\t: 0x41
CPU architecture: 8
CPU variant\t: 0x0
CPU part\t: 0xd03
CPU revision\t: 4
"""
DECIDE = """
import json, pathlib, sys
import numpy as np
from benchmarks.hardware import describe
from edge import Chunk, Detector, StreamInfo, load_bundle

folder = pathlib.Path(sys.argv[1])
samples = np.load(folder / "drive.npy")
found = {"hardware": describe()}
for path in (None, *folder.glob("*/manifest.json")):
    bundle = path and load_bundle(path.parent)
    detector = Detector(StreamInfo(250.0, tuple(sys.argv[2:])), bundle)
    decisions = detector.push(Chunk(0, samples[:33_000])) + detector.push(Chunk(33_500, samples[33_500:]))
    found[bundle.manifest.method if bundle else "built-in"] = {
        "backend": bundle and bundle.backend,
        "words": [(d.t, d.state, d.warning, d.label, list(d.quality.values())) for d in decisions],
        "numbers": [x for d in decisions for x in (d.score or 0, *(d.probabilities or {}).values())],
    }
print(json.dumps(found))
"""


def arm_python():
    """The command, and the folder of the board's packages. The first call fetches them."""

    def unpack(root):
        flags = ["--variant=extract", "--architectures=arm64", "--include=python3,libstdc++6"]
        archive = root.with_suffix(".tar")
        tools.run("mmdebstrap", *flags, debian.SUITE, archive, debian.host_mirror(), doing="fetch Python")
        root.mkdir()
        tools.run("tar", "-xf", archive, "-C", root, "--exclude=./dev/*", doing="unpack Python")
        (root / "proc").mkdir(exist_ok=True)
        (root / "proc/cpuinfo").write_text(CPUINFO)

    root = tools.cached("arm64-python", (debian.SUITE, CPUINFO), unpack)
    command = [NEEDED[0], "-cpu", "cortex-a53", "-L", str(root), str(root / f"usr/bin/python{PYTHON}")]
    return command, payload.dependencies(PYTHON, command)


@pytest.fixture(scope="module")
def both(tmp_path_factory):
    pytest.importorskip("torch")
    folder = tmp_path_factory.mktemp("aarch64")
    for name, spec in METHODS.items():
        method = create(spec)
        windows = make_windows(method.signal, CAP, classes=3, seconds=90.0).with_calibration(10)
        bundle_of(method, windows, folder / name, targets=["aarch64"], calibration_s=10)
    samples = simulate_drive(9, 3, 220, CAP, plan=[("awake", 150), ("drowsy", 70)]).samples_uv + 30_000
    samples[35_000:36_000] = 0.0
    np.save(folder / "drive.npy", samples)

    def decide(python, **environment):
        command = [*python, "-B", "-c", DECIDE, folder, *CAP]
        done = subprocess.run(command, capture_output=True, text=True, cwd=ROOT, env=os.environ | environment)
        assert done.returncode == 0, done.stderr
        return json.loads(done.stdout)

    command, site = arm_python()
    there = decide(command, PYTHONPATH=str(site), NUMBA_CACHE_DIR=str(folder / "kernels"))
    return decide([sys.executable]), there


@pytest.mark.parametrize("method", ["built-in", *METHODS])
def test_the_same_decisions(both, method):
    here, there = (side[method] for side in both)
    assert {"no_signal", "poor_signal"} < {words[1] for words in here["words"]}
    assert len(set(here["numbers"])) > 10
    assert there["words"] == here["words"]
    np.testing.assert_allclose(there["numbers"], here["numbers"], rtol=0, atol=1e-5)


def test_it_really_was_arm_code(both):
    there = both[1]
    assert there["hardware"]["architecture"] == "aarch64"
    assert there["hardware"]["emulation"] or both[0]["hardware"]["architecture"] == "aarch64"
    assert there["lightfd"]["backend"] == "compiled C for aarch64"
    assert any(words[2] for words in there["built-in"]["words"])
