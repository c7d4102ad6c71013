"""Drives in another runtime, unlike those by which its kernels were found, and what they compiled."""

import json
import os
import subprocess

from tests.helpers import ROOT

FIXTURES = sorted((ROOT / "tests/fixtures").glob("bundle-v*"))
PROGRAM = """
import json, sys
from edge import Chunk, Detector, load_bundle
from edge.detect.warmup import warm_up
from edge.dsp.jit import KERNELS
from edge.sources.simulated.simulator import SimulatedSource

runs = [(None, 125.0, ("Fp1", "Fp2", "O1"), 140), (None, 500.0, ("Cz",), 8)]
runs += [(None, 256.0, ("TP9", "AF7", "AF8", "TP10"), 140)]
runs += [(bundle, 256.0, bundle.manifest.channels, 40) for bundle in map(load_bundle, sys.argv[1:])]
decisions = []
for bundle, rate_hz, channels, seconds in runs:
    plan = [("awake", 130), ("drowsy", 10)]
    source = SimulatedSource(3, 5, seconds, channels, rate_hz, plan=plan, chunk_s=0.37)
    detector = Detector(source.info, bundle)
    warm_up(source.info, bundle, detector.channels)
    for number, chunk in enumerate(source):
        lost = {7: 1, 11: 44}.get(number, 0)
        for made in detector.push(Chunk(chunk.start + lost, chunk.samples_uv[lost:].astype("float32"))):
            decisions.append([str(made.state), made.score])
compiled = [f"{k.__module__}.{k.__name__}{types}" for k in KERNELS for types in k.stats.cache_misses]
print(json.dumps({"compiled": compiled, "decisions": decisions}))
"""


def drive_in(python, site, scratch, bundles):
    """With numba's own cache empty, so that a kernel is either shipped in ``site`` or compiled."""
    env = os.environ | {"PYTHONPATH": str(site), "NUMBA_CACHE_DIR": str(scratch / "no-cache")}
    done = subprocess.run(
        [*python, "-c", PROGRAM, *bundles], cwd=site, env=env, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)
