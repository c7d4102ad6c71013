"""Making numba, in this process, compile for ARM boards. No kernel can run here afterwards.

llvmlite's LLVM has every target, and numba takes its own from the two calls that are replaced below. Its
code reaches Python and NumPy only through named functions and layouts that all 64-bit systems share.
"""

import os
import sys

import llvmlite.binding as llvm

TRIPLE = "aarch64-unknown-linux-gnu"
# Plain ARMv8.0 with NEON. LLVM's "cortex-a53" would add the AES instructions, which a Pi 3 or 4 lacks.
PROCESSOR = "generic"
FEATURES = "+neon,+fix-cortex-a53-835769"


def aim_at_arm() -> None:
    assert "numba" not in sys.modules
    os.environ.update(NUMBA_CPU_NAME=PROCESSOR, NUMBA_CPU_FEATURES=FEATURES, NUMBA_DISABLE_INTEL_SVML="1")
    llvm.initialize_all_targets()
    llvm.initialize_all_asmprinters()
    llvm.get_process_triple = lambda: TRIPLE
    llvm.Target.from_default_triple = lambda: llvm.Target.from_triple(TRIPLE)
