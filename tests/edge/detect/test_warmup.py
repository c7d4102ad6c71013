import subprocess
import sys

import pytest

from tests.support.running import BUNDLE

PROGRAM = """
import sys
from edge import Detector, load_bundle
from edge.sources.simulated.simulator import SimulatedSource
from edge.detect.warmup import warm_up

def loaded():
    modules = [module for name, module in list(sys.modules.items()) if name.startswith("edge.")]
    kernels = [item for module in modules for item in vars(module).values() if hasattr(item, "overloads")]
    return {(kernel.__name__, signature) for kernel in kernels for signature in kernel.overloads}

source = SimulatedSource(duration_s=400, dropouts_per_hour=40, chunk_s=0.13)
bundle = load_bundle(sys.argv[1]) if sys.argv[1:] else None
detector = Detector(source.info, bundle)
warm_up(source.info, bundle, detector.channels)
warm = loaded()
states = {decision.state for chunk in source for decision in detector.push(chunk)}
assert {"no_signal", "drowsy"} <= states, states
assert warm and loaded() == warm, loaded() - warm
"""


@pytest.mark.parametrize("model", [[], [BUNDLE]], ids=["built in", "trained"])
def test_no_kernel_is_left_to_compile_during_a_drive(model):
    done = subprocess.run([sys.executable, "-c", PROGRAM, *model], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
